import type { Database } from './database.ts';
import type { DocumentKey, Documents } from './documents.ts';
import type { Feed } from './feed.ts';
import { reindex } from './search.ts';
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
  readonly #documents: Documents;

  constructor(database: Database, feed: Feed, documents: Documents) {
    this.#documents = documents;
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
  replace(key: DocumentKey, { over, bytes, setAside, editedAt, text }: Replacement): Promise<boolean> {
    return this.#database.transaction(async (sql) => {
      const [won] = await sql.query<{ uncounted: boolean }>(
        `update weft.documents set revision = revision + 1, size = $3
         where key = $1 and revision = $2 and not purged returning updated_at < $4 as uncounted`,
        [key, over, bytes.length, editedAt],
      );
      if (!won) return false;
      // The hub that logged them may have died before it could count them.
      if (won.uncounted) await this.#documents.touch([{ key, size: bytes.length, users: [] }], sql);
      if (text) await reindex(sql, key, text);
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
