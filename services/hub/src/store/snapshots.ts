import type { DocumentKey } from './address.ts';
import type { Database } from './database.ts';
import type { Feed } from './feed.ts';
import { FORMAT, joinSlices, SLICES, type SliceRow } from './slices.ts';
import type { Indexable } from './words.ts';

export interface SetAside {
  readonly bytes: Uint8Array;
  readonly reason: string;
}

export interface Replacement {
  /** The revision of the snapshot that this one was made from. */
  readonly over: number;
  readonly bytes: Uint8Array;
  readonly setAside: readonly SetAside[];
  /** When the latest edit in it was logged. */
  readonly editedAt: Date;
  readonly text?: Indexable | undefined;
}

export class Snapshots {
  readonly #database: Database;
  readonly #feed: Feed;

  constructor(database: Database, feed: Feed) {
    this.#database = database;
    this.#feed = feed;
  }

  async read(key: DocumentKey): Promise<{ revision: number; bytes: Uint8Array } | undefined> {
    const rows = await this.#database.query<SliceRow & { revision: number }>(
      `select revision, format, start, slice from weft.documents join weft.snapshots on document = key, ${SLICES}
       where key = $1`,
      [key],
    );
    const [bytes] = joinSlices(rows);
    return bytes && rows[0] && { revision: rows[0].revision, bytes };
  }

  /** Does nothing, and says so, if another hub stored a snapshot first or the document was purged. */
  async replace(key: DocumentKey, { over, bytes, setAside, editedAt, text }: Replacement): Promise<boolean> {
    // One statement, because a busy hub runs a hundred of these a second.
    const won = await this.#database.query(
      `with won as (
         update weft.documents set revision = revision + 1, size = length($3::bytea),
           uncounted_since = case when updated_at < $4 then now() else uncounted_since end
         where key = $1 and revision = $2 and not purged returning key),
       stored as (
         insert into weft.snapshots (document, format, data) select key, ${FORMAT}, $3 from won
         on conflict (document) do update set format = excluded.format, data = excluded.data),
       queued as (insert into weft.unindexed (document, body, words) select key, $5, $6 from won),
       aside as (
         insert into weft.set_aside_updates (document, digest, format, data, reason)
         select key, sha256(data), ${FORMAT}, data, reason
         from won, unnest($7::text[], $8::text[]) as given (encoded, reason), decode(encoded, 'base64') as data
         on conflict do nothing),
       told as (insert into weft.notices (topic, subject, node) select 'snapshot', key::text, $9 from won where $10)
       select from won`,
      [
        key,
        over,
        bytes,
        editedAt,
        text?.body ?? null,
        text?.words ?? null,
        setAside.map((update) => Buffer.from(update.bytes).toString('base64')),
        setAside.map(({ reason }) => JSON.stringify(reason)),
        this.#feed.node,
        this.#database.shared,
      ],
    );
    return won.length > 0;
  }
}
