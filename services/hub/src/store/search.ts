import type { DocumentKey } from './address.ts';
import type { Database, Sql } from './database.ts';
import { IN_SCOPE, type Scope, scopeValues } from './scope.ts';
import { storable, wordsOf } from './words.ts';

export interface Hit {
  readonly id: string;
  readonly title: string;
  readonly type: string;
  readonly updatedAt: Date;
  readonly snippet: string;
}

/** Ranking reads each match, so only so many are ranked: by title, and by content. */
const RANKED = 1000;
const TERMS = 16;
const BATCH = 50;
const INDEXING_LOCK = 0x77656676;
const SNIPPET = { before: 40, length: 160 };

/** Notes, in the caller's transaction, that a document's title has changed. A snapshot does the same for its text. */
export async function reindex(sql: Sql, key: DocumentKey): Promise<void> {
  await sql.query('insert into weft.unindexed (document) values ($1)', [key]);
}

/** All terms must be there. Quotes make a phrase, a minus excludes, and the last word may be unfinished. */
function parseQuery(typed: string): { query: string; sought: string[] } {
  const terms = [...typed.matchAll(/(-?)(?:["“]([^"”]*)["”]?|(\S+))/g)]
    .flatMap(([, minus, phrase, loose = '']) => {
      const words = wordsOf(phrase ?? loose).slice(0, TERMS);
      return words.length > 0 ? { minus, phrase, words, text: phrase ?? loose } : [];
    })
    .slice(0, TERMS);
  const query = terms.map(({ minus, phrase, words }, index) => {
    const open =
      index === terms.length - 1 && !minus && phrase === undefined && (words.at(-1) as string).length > 2;
    return `${minus && '!'}(${words.join(phrase === undefined ? ' & ' : ' <-> ')}${open ? ':*' : ''})`;
  });
  const sought = terms.flatMap(({ minus, words, text }) =>
    minus ? [] : [storable(text).toLowerCase(), words[0] as string],
  );
  return { query: query.join(' & '), sought };
}

const QUERY = "to_tsquery('simple', $4)";

/** A small scope is read through. In a large one the index leads: left to choose, Postgres may read all of it. */
const MATCHES = `
  scoped as materialized (select key from weft.documents where ${IN_SCOPE} limit ${RANKED + 1}),
  size as (select count(*) > ${RANKED} as large from scoped),
  found as (
    select key, words from scoped, lateral (select words from weft.search where document = key offset 0) as entry
    where not (select large from size)
    ${['title', 'words']
      .map(
        (column) => `union all (
        select document, words from weft.search where (select large from size) and ${column} @@ ${QUERY}
          and exists (select from weft.documents where key = document and ${IN_SCOPE} offset 0) limit ${RANKED})`,
      )
      .join(' ')})`;

/** Full-text search over titles and content. */
export class Search {
  readonly #database: Database;

  constructor(database: Database) {
    this.#database = database;
  }

  async find(scope: Scope, typed: string, limit: number, offset: number): Promise<Hit[]> {
    const { query, sought } = parseQuery(typed);
    if (sought.length === 0) return [];
    return this.#database.transaction(async (sql) => {
      // The plan must suit this scope. A scan that hopes to meet its limit early may read everything.
      await sql.script(
        'set local plan_cache_mode = force_custom_plan; set local enable_seqscan = off; set local jit = off',
      );
      return sql.query<Hit>(
        `with ${MATCHES},
         ranked as (
           select key, max(ts_rank(words, ${QUERY}, 1)) as rank from found
           where words @@ ${QUERY} group by key order by rank desc, key limit $5 offset $6)
         select id, documents.title, type, updated_at as "updatedAt",
           case when start > 1 then '…' || regexp_replace(piece, '^\\S{0,20} ', '') else piece end as snippet
         from ranked join weft.documents using (key) join weft.search on document = key,
           lateral (select lower(body) as lowered offset 0) as text,
           lateral (select greatest(1, min(nullif(strpos(lowered, term), 0)) - ${SNIPPET.before}) as start
             from unnest($7::text[]) as term) as place,
           substr(body, start, ${SNIPPET.length}) as piece
         order by rank desc, key`,
        [...scopeValues(scope), query, limit, offset, sought],
      );
    });
  }

  /** Indexes some of what waits. Gives whether there may be more. One hub does so at a time, so the latest text wins. */
  async index(): Promise<boolean> {
    if ((await this.#database.query('select from weft.unindexed order by seq limit 1')).length === 0)
      return false;
    return this.#database.transaction(async (sql) => {
      const waiting = await sql.query<{ seq: number; document: number; title: string | null }>(
        `select seq, document, title from (select seq, document from weft.unindexed order by seq limit ${BATCH}) as first
         left join weft.documents on key = document where (select pg_try_advisory_xact_lock(${INDEXING_LOCK}))`,
      );
      const titles = new Map(
        waiting.map(({ document, title }) => [document, wordsOf(title ?? '').join(' ')]),
      );
      await sql.query(
        `with taken as (delete from weft.unindexed where seq = any($1::bigint[]) returning *),
           latest as (select distinct on (document) * from taken order by document, body is null, seq desc)
         insert into weft.search (document, body, title, words)
         select document, coalesce(latest.body, old.body, ''), heading,
           heading || coalesce(to_tsvector('simple', latest.words), ts_filter(old.words, '{d}'), '')
         from latest join unnest($2::bigint[], $3::text[]) as named (document, title) using (document)
           join weft.documents on key = document and not purged left join weft.search as old using (document),
           setweight(to_tsvector('simple', named.title), 'A') as heading
         on conflict (document) do update set body = excluded.body, title = excluded.title, words = excluded.words`,
        [waiting.map(({ seq }) => seq), [...titles.keys()], [...titles.values()]],
      );
      return waiting.length === BATCH;
    });
  }
}
