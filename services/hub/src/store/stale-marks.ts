import type { DocumentKey } from './address.ts';
import type { Database, Sql } from './database.ts';
import { IN_SCOPE, type Scope, scopeValues } from './scope.ts';

/** A document that one hub may index until its claim ends. */
export interface Claim {
  readonly key: DocumentKey;
  /** When the claim ends, in Postgres's own text. This value also identifies the claim. */
  readonly until: string;
  /** Null if there is nothing to index, as for a subdocument or a purged document. */
  readonly title: string | null;
}

/** A batch has at most this many documents. It stops at the first document that takes it over this many bytes. */
const BATCH = { documents: 50, bytes: 256 * 1024 };
/** A search looks among this many of the latest marks for those of its own scope. */
const LATEST = 1000;
const UNCLAIMED = '(claimed_until > now()) is not true';

/** The statement that marks the documents whose keys a query gives. Rows are locked in order, or two hubs could deadlock. */
export const markStale = (keys: string, since = 'now()'): string =>
  `insert into weft.stale as old (document, since)
   select distinct key, ${since} from (${keys}) as changed (key) order by key
   on conflict (document) do update set changed_again = true where old.claimed_until is not null and not old.changed_again`;

/** Notes, in the caller's transaction, that the titles or the content of documents changed `agoMs` ago. */
export async function reindex(sql: Sql, keys: readonly DocumentKey[], agoMs = 0): Promise<void> {
  await sql.query(markStale('select unnest($1::bigint[])', `now() - $2 * interval '1 ms'`), [keys, agoMs]);
}

/** The documents that wait to be indexed. Each has one mark, however often it changes. Any hub may claim any mark. */
export class StaleMarks {
  readonly #database: Database;

  constructor(database: Database) {
    this.#database = database;
  }

  /** The age of the oldest mark, if there is one. */
  async lagMs(): Promise<number | undefined> {
    const [found] = await this.#database.query<{ lag: number | null; queued: boolean }>(
      `select (extract(epoch from now() - min(since)) * 1000)::bigint as lag,
         exists (select from weft.unindexed) as queued from weft.stale`,
    );
    if (!found?.queued) return found?.lag ?? undefined;
    // Hubs of the first release queue their text in `weft.unindexed`. Turn those rows into marks.
    await this.#database.query(
      `with taken as (delete from weft.unindexed where seq in (
         select seq from weft.unindexed order by seq limit 10000 for update skip locked) returning document)
       ${markStale('select document from taken')}`,
    );
    return found.lag ?? 0;
  }

  /** Claims the oldest of the marks that are at least this old. */
  claimOldest(ageMs: number): Promise<Claim[]> {
    return this.#claim(`since <= now() - $1 * interval '1 ms'`, 'since', [ageMs]);
  }

  /** Claims the latest marks of a scope: what someone searches for is often what they just wrote. */
  claimLatest(scope: Scope): Promise<Claim[]> {
    const latest = `select document from weft.stale order by since desc limit ${LATEST}`;
    const inScope = `document in (select key from weft.documents where key in (${latest}) and ${IN_SCOPE})`;
    return this.#claim(inScope, 'since desc', scopeValues(scope));
  }

  #claim(condition: string, order: string, values: unknown[]): Promise<Claim[]> {
    return this.#database.query(
      `with due as materialized (
         select document, since from weft.stale where ${condition} and ${UNCLAIMED}
         order by ${order} limit ${BATCH.documents} for update skip locked),
       batch as (
         select document, coalesce(size, 0) as size, sum(size) over (order by ${order}, document) - size as bytes_before,
           case when not purged and position('#sub:' in id) <= 1 then title end as title
         from due left join weft.documents on key = document)
       update weft.stale set changed_again = false,
         claimed_until = clock_timestamp() + interval '15 s' + size / 500 * interval '1 ms'
       from batch where stale.document = batch.document and coalesce(bytes_before, 0) < ${BATCH.bytes}
       returning stale.document as key, extract(epoch from claimed_until)::text as until, title`,
      values,
    );
  }
}
