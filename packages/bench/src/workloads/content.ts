import { create, real53 } from 'lib0/prng';
import pg from 'pg';
import { timed } from '../rest-call.ts';
import type { Stage } from '../stage.ts';
import { scaled, type Workload } from '../workload.ts';

const TEXT_BYTES = 1_000_000;
const DOCUMENTS = 100_000;
const VOCABULARY = 50_000;
/** In nearly every document; in about one of ten; rare; unfinished; a phrase; in none. */
const QUERIES = ['w1x', 'w150x', 'w30000x', 'w12', '"w1x w2x"', 'w3x w400x', 'absent'];

/** Words as frequent as in a language: the nth about 1/n as often as the first. */
function prose(seed: number): string {
  const random = create(seed);
  const line = (): string =>
    Array.from({ length: 12 }, () => `w${Math.floor(VOCABULARY ** real53(random))}x`).join(' ');
  let text = '';
  while (text.length < TEXT_BYTES) text += `${line()}\n`;
  return text;
}

/** The documents and their entries in the index are made in SQL. */
async function fillIndex(stage: Stage, count: number): Promise<void> {
  const database = new pg.Client(stage.deployment.postgres?.url);
  await database.connect();
  try {
    await database.query(
      `with made as (insert into weft.documents (workspace_id, id, title, type)
         select 'default', 'doc' || n, to_json('Note ' || n), 'text' from generate_series(1, $1) as n returning key, title)
       insert into weft.search (document, body, title, words)
       select key, text, heading, heading || to_tsvector('simple', text)
       from made, setweight(to_tsvector('simple', title #>> '{}'), 'A') as heading,
         lateral (select string_agg('w' || floor(${VOCABULARY} ^ random()) || 'x', ' ') as text
           from generate_series(1, 100 + key * 0)) as words`,
      [count],
    );
    // As autovacuum would within a minute.
    await database.query('vacuum analyze');
  } finally {
    await database.end();
  }
}

/** Replacing a 1 MB text through REST, and searching many documents of 100 words. */
export const content: Workload<'lineBytes' | 'lineMs' | 'rewriteMs' | 'searchMs'> = {
  figures: {
    lineBytes: { label: 'bytes sent for one line', orUnder: 1000 },
    lineMs: { label: 'ms for one line', orUnder: 1000 },
    rewriteMs: { label: 'ms for a total rewrite' },
    searchMs: { label: 'ms for the slowest search', orUnder: 100 },
  },
  cluster: { nodes: 1 },

  prepare({ scale }) {
    const [first, rewritten] = [prose(1), prose(2)];
    const changed = first.split('\n').with(5000, 'A new line in the middle').join('\n');
    return async (stage) => {
      const path = '/api/documents/long/content?root=text&format=text';
      async function put(body: string): Promise<number> {
        const [ms] = await timed(stage, path, { method: 'PUT', type: 'text/plain', body });
        if ((await timed(stage, path))[1] !== body) throw new Error('The text is not what was put.');
        return ms;
      }
      await put(first);
      const { received } = await stage.join('long');
      const before = received.length;
      const lineMs = await put(changed);
      await stage.until('the line to be delivered', () => received.length > before);
      const lineBytes = received.slice(before).reduce((sum, { update }) => sum + update.length, 0);
      const rewriteMs = await put(rewritten);

      await fillIndex(stage, scaled(DOCUMENTS, scale));
      let searchMs = 0;
      for (const q of QUERIES) {
        const [ms, answer] = await timed(stage, `/api/search?${new URLSearchParams({ q })}`);
        if ((JSON.parse(answer).data.length === 0) !== (q === 'absent') && scale >= 1)
          throw new Error(`${q} gave ${answer}`);
        searchMs = Math.max(searchMs, ms);
      }
      return { lineBytes, lineMs, rewriteMs, searchMs };
    };
  },
};
