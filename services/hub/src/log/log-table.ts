import type { DocumentKey } from '../store/address.ts';
import type { Database, Sql } from '../store/database.ts';
import type { Feed } from '../store/feed.ts';
import { FORMAT, joinSlices, SLICES, type SliceRow } from '../store/slices.ts';
import type { Backlog, Entry, Log, LogListener } from './log.ts';

/** The log as a table in Postgres. */
export class TableLog implements Log {
  readonly deaf = false;
  readonly relaying = false;
  readonly #database: Database;
  readonly #feed: Feed;

  constructor(database: Database, feed: Feed) {
    this.#database = database;
    this.#feed = feed;
  }

  listen(listener: LogListener): void {
    this.#feed.on('update', (key, bytes) => (bytes ? listener.heard(key, bytes) : listener.missed(key)));
    this.#feed.on('document', (key) => listener.missed(Number(key) as DocumentKey));
    // A new snapshot may hold entries that were trimmed before the feed came to them.
    this.#feed.on('snapshot', (key) => listener.missed(Number(key) as DocumentKey, 'routine'));
    this.#feed.on('gap', () => listener.missed());
  }

  /** The feed tells of every document, so there is nothing to follow. */
  async hold(): Promise<void> {}

  release(): void {}

  async append(entries: readonly Entry[], sql: Sql = this.#database.express): Promise<void> {
    // One binary value and offsets into it, because an array of bytea would travel as hex.
    let end = 1;
    const ends = entries.map(({ bytes }) => (end += bytes.length));
    await sql.query(
      `insert into weft.updates (document, format, data, node)
       select document, ${FORMAT}, substring($1::bytea from stop - size for size), $2
       from unnest($3::bigint[], $4::int[], $5::int[]) as entry (document, stop, size)`,
      [
        entries.length === 1 ? entries[0]?.bytes : Buffer.concat(entries.map(({ bytes }) => bytes)),
        this.#feed.node,
        entries.map(({ key }) => key),
        ends,
        entries.map(({ bytes }) => bytes.length),
      ],
    );
  }

  appendIf(entry: Entry, claim: (sql: Sql) => Promise<boolean>): Promise<boolean> {
    return this.#database.transaction(async (sql) => {
      const won = await claim(sql);
      if (won) await this.append([entry], sql);
      return won;
    });
  }

  async read(key: DocumentKey): Promise<Backlog> {
    const rows = await this.#database.query<SliceRow & { seq: number; at: number }>(
      `select seq, (extract(epoch from at) * 1000)::bigint as at, format, start, slice
       from weft.updates, ${SLICES} where document = $1 order by seq, start`,
      [key],
    );
    // Not "up to the last": a lower number may yet commit.
    const read = rows.map(({ seq }) => seq);
    return {
      updates: joinSlices(rows),
      editedAt: new Date(rows.at(-1)?.at ?? 0),
      trim: async () => {
        if (read.length === 0) return;
        await this.#database.query(
          'delete from weft.updates where document = $1 and seq in (select unnest($2::bigint[]))',
          [key, read],
        );
      },
    };
  }

  catchUp(): Promise<void> {
    return this.#feed.catchUp();
  }

  async neglected(ageMs: number): Promise<DocumentKey[]> {
    const rows = await this.#database.query<{ document: DocumentKey }>(
      `select document from weft.updates where at <= now() - $1 * interval '1 ms'
       group by document order by random() limit 200`,
      [ageMs],
    );
    return rows.map(({ document }) => document);
  }
}
