import type { Database, Transaction } from './database.ts';
import { IN_SCOPE, type Scope, scopeValues } from './scope.ts';
import type { Claim } from './stale-marks.ts';
import { type Indexable, storable, wordsOf } from './words.ts';

export interface Hit {
  readonly id: string;
  readonly title: string;
  readonly type: string;
  readonly owner: string | null;
  readonly locked: boolean;
  readonly updatedAt: Date;
  readonly snippet: string;
}

export type IndexEntry = Claim & Indexable;

/** Ranking reads each match, so at most this many title matches and this many content matches are ranked. */
const RANKED = 1000;
const TERMS = 16;
const SNIPPET = { before: 40, length: 160 };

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

/**
 * A small scope is scanned. A large scope is searched through the index. Left to choose, Postgres may scan a large
 * scope too.
 */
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
    const search = async (sql: Transaction): Promise<Hit[]> => {
      // Plan for this scope. A sequential scan that hopes to reach its limit early may read the whole table.
      await sql.script(
        'set local plan_cache_mode = force_custom_plan; set local enable_seqscan = off; set local jit = off',
      );
      return sql.query<Hit>(
        `with ${MATCHES},
         ranked as (
           select key, max(ts_rank(words, ${QUERY}, 1)) as rank from found
           where words @@ ${QUERY} group by key order by rank desc, key limit $5 offset $6)
         select id, documents.title, type, owner_id as owner, locked, updated_at as "updatedAt",
           case when start > 1 then '…' || regexp_replace(piece, '^\\S{0,20} ', '') else piece end as snippet
         from ranked join weft.documents using (key) join weft.search on document = key,
           lateral (select lower(body) as lowered offset 0) as text,
           lateral (select greatest(1, min(nullif(strpos(lowered, term), 0)) - ${SNIPPET.before}) as start
             from unnest($7::text[]) as term) as place,
           substr(body, start, ${SNIPPET.length}) as piece
         order by rank desc, key`,
        [...scopeValues(scope), query, limit, offset, sought],
      );
    };
    return this.#database.transaction(search, { forRead: true });
  }

  /** Stores entries and ends their claims. An entry whose claim another hub has taken over is dropped, so the latest text wins. */
  async store(entries: readonly IndexEntry[]): Promise<void> {
    const rows = entries.map(({ title, ...entry }) => ({
      ...entry,
      title: title === null ? null : wordsOf(title).join(' '),
    }));
    await this.#database.query(
      `with given as (
         select * from json_to_recordset($1::text::json) as given (key bigint, until text, title text, body text, words text)),
       held as materialized (
         select document, changed_again from weft.stale join given on key = document
         where extract(epoch from claimed_until)::text = until order by document for update of stale),
       done as (delete from weft.stale where document in (select document from held where not changed_again)),
       again as (
         update weft.stale set since = now(), claimed_until = null, changed_again = false
         where document in (select document from held where changed_again))
       insert into weft.search as old (document, body, title, words)
       select key, body, heading, heading || to_tsvector('simple', words)
       from given join held on key = document, setweight(to_tsvector('simple', title), 'A') as heading
       where title is not null and key in (select key from weft.documents where not purged)
       on conflict (document) do update set body = excluded.body, title = excluded.title, words = excluded.words
         where (old.body, old.words) is distinct from (excluded.body, excluded.words)`,
      [JSON.stringify(rows)],
    );
  }
}
