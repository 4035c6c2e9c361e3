import { MERGED_BYTES } from '@weft/protocol';
import type { DocumentKey } from '../store/address.ts';
import type { Database, Sql } from '../store/database.ts';
import { SERVER } from '../store/failover.ts';
import type { Feed } from '../store/feed.ts';
import { FORMAT, joinSlices, SLICES, type SliceRow } from '../store/slices.ts';
import { type Checkpoint, checkpointsOf } from './checkpoint.ts';
import type { Backlog, Entry, Log, LogListener, Place } from './log.ts';

/** Fewer rows of a document than this are not worth merging. */
const MERGED_ROWS = 8;
const DOCUMENTS_AT_ONCE = 100;

const EDITED_AT = '(extract(epoch from at) * 1000)::bigint as at';

/**
 * SQL that selects the `document`, `data` and `credits` of entries. The statement's first five values are
 * `entryValues`.
 */
const ENTRIES = `select document, substring($1::bytea from start for size) as data,
    nullif(substring($1::bytea from start + size for credits_size), '') as credits, position
  from unnest($2::bigint[], $3::int[], $4::int[], $5::int[]) with ordinality
    as entry (document, start, size, credits_size, position)`;

/** Packs entries as one binary value and offsets into it, because an array of bytea would be sent as hex. */
function entryValues(entries: readonly Entry[]): unknown[] {
  let next = 1;
  const starts = entries.map(({ bytes, credits }) => {
    const start = next;
    next += bytes.length + (credits?.length ?? 0);
    return start;
  });
  return [
    Buffer.concat(entries.flatMap(({ bytes, credits }) => (credits ? [bytes, credits] : [bytes]))),
    entries.map(({ key }) => key),
    starts,
    entries.map(({ bytes }) => bytes.length),
    entries.map(({ credits }) => credits?.length ?? 0),
  ];
}

interface Credited {
  readonly credits: Uint8Array | null;
}

const creditsOf = (rows: readonly Credited[]): Uint8Array[] => rows.flatMap(({ credits }) => credits ?? []);

const lastOf = (rows: readonly { at: number }[]): Date =>
  new Date(rows.reduce((last, { at }) => Math.max(last, at), 0));

/** The log as a table in Postgres. */
export class TableLog implements Log {
  readonly deaf = false;
  readonly relaying = false;
  readonly #database: Database;
  readonly #feed: Feed;
  /** For each document that this hub has open, how many rows the hub has written since it last merged them. */
  readonly #rowCounts = new Map<DocumentKey, number>();
  #listener: LogListener | undefined;

  constructor(database: Database, feed: Feed) {
    this.#database = database;
    this.#feed = feed;
  }

  listen(listener: LogListener): void {
    this.#listener = listener;
    this.#feed.on('update', (key, bytes, credits) =>
      bytes ? listener.heard({ key, bytes, credits }, 'postgres') : listener.missed(key),
    );
    // Checkpoints and snapshots usually hold only edits that this hub already has. But an edit may have been trimmed
    // before the feed reached it.
    this.#feed.on('checkpoint', (key, bytes, credits) =>
      bytes ? listener.heard({ key, bytes, credits }, 'postgres') : listener.missed(key, 'routine'),
    );
    this.#feed.on('snapshot', (key) => listener.missed(Number(key) as DocumentKey, 'routine'));
    this.#feed.on('document', (key) => listener.missed(Number(key) as DocumentKey));
    this.#feed.on('gap', () => listener.missed());
  }

  /** The feed covers every document, so there is nothing to subscribe to. */
  async hold(key: DocumentKey): Promise<void> {
    this.#rowCounts.set(key, 0);
  }

  release(key: DocumentKey): void {
    this.#rowCounts.delete(key);
  }

  async append(entries: readonly Entry[], sql: Sql = this.#database.express): Promise<Place> {
    await sql.query(
      `insert into weft.updates (document, format, data, credits, node)
       select document, ${FORMAT}, data, credits, $6 from (${ENTRIES}) as entry`,
      [...entryValues(entries), this.#feed.node],
    );
    for (const { key } of entries) {
      const count = this.#rowCounts.get(key);
      if (count !== undefined) this.#rowCounts.set(key, count + 1);
    }
    return 'postgres';
  }

  appendIf(entry: Entry, claim: (sql: Sql) => Promise<boolean>): Promise<boolean> {
    return this.#database.transaction(async (sql) => {
      const won = await claim(sql);
      if (won) await this.append([entry], sql);
      return won;
    });
  }

  /** Stores checkpoints of any number of documents in one statement. Those of a purged document are dropped. */
  async store(checkpoints: readonly Checkpoint[], sql: Sql = this.#database): Promise<void> {
    await sql.query(
      `insert into weft.updates (document, format, data, credits, node, checkpoint, at)
       select document, ${FORMAT}, data, credits, $6, true, to_timestamp(($7::bigint[])[position] / 1000.0)
       from (${ENTRIES}) as entry where exists (select from weft.documents where key = document and not purged)
       order by position`,
      [...entryValues(checkpoints), this.#feed.node, checkpoints.map(({ editedAt }) => editedAt.getTime())],
    );
  }

  /** All entries are in Postgres already, so this only merges the small rows that this hub wrote. */
  async checkpoint(): Promise<void> {
    const keys = [...this.#rowCounts].flatMap(([key, count]) => (count >= MERGED_ROWS ? key : []));
    while (keys.length > 0) {
      // A compaction that read the small rows will not trim the merged row, so the room must be told about that row.
      for (const merged of await this.#mergeRows(keys.splice(0, DOCUMENTS_AT_ONCE)))
        this.#listener?.heard(merged, 'postgres');
    }
  }

  async read(key: DocumentKey): Promise<Backlog> {
    // After a failover the same `seq` numbers may mean other entries, so the trim runs only on the server that was
    // read.
    const { server } = this.#feed.timeline;
    const rows = await this.#database.query<SliceRow & Credited & { seq: number; at: number }>(
      `select seq, ${EDITED_AT}, format, start, slice, case when start = 1 then credits end as credits
       from weft.updates, ${SLICES} where document = $1 order by seq, start`,
      [key],
    );
    // Trim exactly these rows, not all up to the last: a row with a lower `seq` may still commit.
    const read = rows.map(({ seq }) => seq);
    return {
      entries: joinSlices(rows).map((bytes) => ({ bytes, place: 'postgres' })),
      credits: creditsOf(rows),
      editedAt: lastOf(rows),
      trim: async () => {
        if (read.length === 0) return;
        await this.#database.query(
          `delete from weft.updates where (document, seq) in (
             select document, seq from weft.updates where document = $1 and seq in (select unnest($2::bigint[]))
               and ${SERVER} = $3 order by seq for update)`,
          [key, read, server],
        );
      },
    };
  }

  catchUp(): Promise<void> {
    return this.#feed.catchUp();
  }

  async neglected(ageMs: number): Promise<DocumentKey[]> {
    const rows = await this.#database.query<{ document: DocumentKey }>(
      `select document from weft.updates group by document having max(at) <= now() - $1 * interval '1 ms'
       order by random() limit $2`,
      [ageMs, this.#rowCounts.size + 200],
    );
    return rows.map(({ document }) => document).filter((key) => !this.#rowCounts.has(key));
  }

  #mergeRows(keys: readonly DocumentKey[]): Promise<Checkpoint[]> {
    for (const key of keys) if (this.#rowCounts.has(key)) this.#rowCounts.set(key, 0);
    return this.#database.transaction(async (sql) => {
      // A row that is locked is being trimmed or purged.
      const rows = await sql.query<Credited & { document: DocumentKey; data: Uint8Array; at: number }>(
        `with taken as (
           delete from weft.updates where (document, seq) in (
             select document, seq from weft.updates where document = any($1::bigint[]) and node = $2
               and not checkpoint and length(data) < ${MERGED_BYTES} for update skip locked)
           returning *)
         select document, data, credits, ${EDITED_AT} from taken order by seq`,
        [keys, this.#feed.node],
      );
      const byDocument = new Map<DocumentKey, typeof rows>();
      for (const row of rows)
        if (!byDocument.get(row.document)?.push(row)) byDocument.set(row.document, [row]);
      const checkpoints = [...byDocument].flatMap(([key, own]) =>
        checkpointsOf(key, { updates: own.map(({ data }) => data), credits: creditsOf(own) }, lastOf(own)),
      );
      await this.store(checkpoints, sql);
      return checkpoints;
    });
  }
}
