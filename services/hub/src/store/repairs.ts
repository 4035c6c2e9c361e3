import { EMPTY_UPDATE } from '@weft/protocol';
import { coalesce } from '../timing/coalesce.ts';
import type { Address, DocumentKey } from './address.ts';
import type { Database } from './database.ts';
import type { Feed } from './feed.ts';
import { COVERED, type Scope, scopeValues } from './scope.ts';
import { FORMAT } from './slices.ts';

export interface SetAsideEntry {
  /** In hexadecimal. */
  readonly digest: string;
  readonly size: number;
  readonly reason: string;
  readonly at: Date;
}

export interface Damaged extends Address {
  readonly key: DocumentKey;
  readonly title: string;
  readonly waitingBytes: number;
  readonly setAside: number;
}

/** The updates that wait for a missing one or were set aside, and which of those admins have dropped. */
export class Repairs {
  readonly #database: Database;
  readonly #feed: Feed;
  #holes = 0;
  readonly #countHoles = coalesce(async () => {
    const [row] = await this.#database.query<{ count: number }>(
      'select count(*)::int from weft.documents where waiting_bytes > 0 and deleted_at is null',
    );
    this.#holes = row?.count ?? 0;
  });

  constructor(database: Database, feed: Feed) {
    this.#database = database;
    this.#feed = feed;
  }

  /** How many documents had a hole at the previous call. A scrape must not wait for the database. */
  get holes(): number {
    // A failure is an outage, which the database reports itself.
    this.#countHoles().catch(() => {});
    return this.#holes;
  }

  /** The documents that have a hole or set-aside updates, by key. Without a scope, those of all workspaces. */
  damaged(scope: Scope | undefined, after: number, limit: number): Promise<Damaged[]> {
    return this.#database.query(
      `with aside as (select document as key, count(*)::int from weft.set_aside_updates where not dropped group by 1)
       select key, workspace_id as workspace, id, title, waiting_bytes as "waitingBytes", coalesce(count, 0) as "setAside"
       from (select key from aside union select key from weft.documents where waiting_bytes > 0) as damaged
         join weft.documents using (key) left join aside using (key)
       where ($1::text is null or ${COVERED}) and deleted_at is null and key > $4::bigint order by key limit $5::int`,
      [...(scope ? scopeValues(scope) : [null, null, null]), after, limit],
    );
  }

  /** Records how many bytes wait for a missing update, and tells the other hubs if that changed. */
  async recordWaiting(key: DocumentKey, bytes: number): Promise<void> {
    const changed = await this.#database.query(
      'update weft.documents set waiting_bytes = $2::int where key = $1 and waiting_bytes <> $2::int returning key',
      [key, bytes],
    );
    if (changed.length > 0) await this.#feed.post(this.#database, 'snapshot', String(key));
  }

  async setAside(key: DocumentKey): Promise<SetAsideEntry[]> {
    const rows = await this.#database.query<SetAsideEntry>(
      `select encode(digest, 'hex') as digest, length(data) as size, reason, at
       from weft.set_aside_updates where document = $1 and not dropped order by at, digest limit 1000`,
      [key],
    );
    return rows.map((row) => ({ ...row, reason: JSON.parse(row.reason) }));
  }

  async readSetAside(key: DocumentKey, digest: string): Promise<Uint8Array | undefined> {
    const [row] = await this.#database.query<{ data: Uint8Array }>(
      `select data from weft.set_aside_updates where document = $1 and encode(digest, 'hex') = $2 and not dropped`,
      [key, digest],
    );
    return row?.data;
  }

  /** Erases one set-aside update, or all of a document's. Returns how many there were. */
  async dropSetAside(key: DocumentKey, digest?: string): Promise<number> {
    const rows = await this.#database.query(
      `update weft.set_aside_updates set dropped = true, data = $3
       where document = $1 and ($2::text is null or encode(digest, 'hex') = $2) and not dropped returning document`,
      [key, digest ?? null, EMPTY_UPDATE],
    );
    return rows.length;
  }

  /** Notes that the items and deletions with these ids are to be discarded whenever they are found waiting. */
  async dropWaiting(key: DocumentKey, ids: Uint8Array): Promise<void> {
    await this.#database.query(
      `insert into weft.set_aside_updates (document, digest, format, data, reason, dropped)
       select key, sha256($2::bytea), ${FORMAT}, $2::bytea, '"It was waiting"', true
       from weft.documents where key = $1 and not purged
       on conflict do nothing`,
      [key, ids],
    );
  }

  /** Returns placeholder updates, which have the ids of everything that admins dropped, but no content. */
  async dropped(key: DocumentKey): Promise<Uint8Array[]> {
    const rows = await this.#database.query<{ data: Uint8Array }>(
      'select data from weft.set_aside_updates where document = $1 and dropped and length(data) > 2',
      [key],
    );
    return rows.map(({ data }) => data);
  }
}
