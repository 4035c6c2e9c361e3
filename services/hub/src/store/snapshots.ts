import type { Database } from './database.ts';
import type { DocumentKey } from './documents.ts';
import type { Feed } from './feed.ts';
import { FORMAT, joinSlices, SLICES, type SliceRow } from './slices.ts';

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
  replace(key: DocumentKey, { over, bytes, setAside, editedAt }: Replacement): Promise<boolean> {
    return this.#database.transaction(async (sql) => {
      // The version moves here only for edits whose hub died before it could count them.
      const won = await sql.query(
        `update weft.documents set revision = revision + 1, size = $3,
           version = version + (updated_at < $4)::int, updated_at = greatest(updated_at, $4)
         where key = $1 and revision = $2 and not purged returning key`,
        [key, over, bytes.length, editedAt],
      );
      if (won.length === 0) return false;
      await sql.query(
        `insert into weft.snapshots (document, format, data) values ($1, ${FORMAT}, $2)
         on conflict (document) do update set format = excluded.format, data = excluded.data`,
        [key, bytes],
      );
      for (const update of setAside) {
        await sql.query(
          `insert into weft.set_aside_updates (document, digest, format, data, reason)
           values ($1, sha256($2), ${FORMAT}, $2, $3) on conflict do nothing`,
          [key, update.bytes, JSON.stringify(update.reason)],
        );
      }
      await this.#feed.post(sql, 'document', String(key));
      return true;
    });
  }
}
