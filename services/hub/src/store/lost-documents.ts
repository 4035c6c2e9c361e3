import { rootOf } from '@weft/protocol';
import type { DocumentKey } from './address.ts';
import type { Database, Sql } from './database.ts';
import type { Documents, StoredDocument } from './documents.ts';
import type { Events } from './events.ts';
import { TEST_WORKSPACE } from './load-tests.ts';
import { reindex } from './stale-marks.ts';
import { asJson } from './users.ts';

/** Puts back the rows of open documents that a failover lost. */
export class LostDocuments {
  readonly #database: Database;
  readonly #documents: Documents;
  readonly #events: Events;

  constructor(database: Database, documents: Documents, events: Events) {
    this.#database = database;
    this.#documents = documents;
    this.#events = events;
  }

  /**
   * Returns the current row of a document whose key no longer leads to it. That is the document's own row, inserted
   * again, or the row of a client that created the same id first. Returns undefined if the document was purged rather
   * than lost.
   */
  async recover(lost: StoredDocument): Promise<StoredDocument | undefined> {
    // The documents of a load test are erased without a trace.
    if (lost.workspace === TEST_WORKSPACE || (await this.#parentWasPurged(lost))) return undefined;
    let found = await this.#documents.find(lost);
    if (!found || found.reuses < lost.reuses) {
      // The id could only be reused after a purge, so the failover lost that purge too.
      if (found && !found.purged) await this.#documents.purge(found.key);
      await this.#insert(lost);
      found = await this.#documents.find(lost);
      if (!found) throw new Error(`Document ${lost.key} could not be stored again.`);
    }
    return found.purged || found.reuses > lost.reuses ? undefined : found;
  }

  /**
   * Counts content that is stored again as an edit, in its transaction. Returns false if the document has been purged.
   */
  async countRestored(sql: Sql, key: DocumentKey, size: number): Promise<boolean> {
    const rows = await sql.query('select from weft.documents where key = $1 and not purged for update', [
      key,
    ]);
    if (rows.length > 0) await this.#documents.edits.count([{ key, size, users: [] }], sql);
    return rows.length > 0;
  }

  async #parentWasPurged({ workspace, id, createdAt }: StoredDocument): Promise<boolean> {
    if (rootOf(id) === id) return false;
    const parent = await this.#documents.find({ workspace, id: rootOf(id) });
    return parent !== undefined && (parent.purged || (parent.reuses > 0 && parent.createdAt > createdAt));
  }

  /** The row keeps its key, unless another document has that. */
  #insert(lost: StoredDocument): Promise<void> {
    const { workspace, id, title, type, owner, locked, createdAt, deleted, version, reuses } = lost;
    const values = [workspace, id, asJson(title), type, asJson(owner ?? undefined), locked, createdAt];
    return this.#database.transaction(async (sql) => {
      const taken = await sql.query('select from weft.documents where key = $1', [lost.key]);
      const key = taken.length > 0 ? [] : [lost.key];
      const [row] = await sql.query<{ key: DocumentKey }>(
        `insert into weft.documents as old
           (workspace_id, id, title, type, owner_id, locked, created_at, deleted_at, version, reuses, metadata, key)
         values ($1, $2, $3::text::json, $4, $5::text::json, $6, $7, case when $8 then now() end, $9, $10, $11,
           ${key.length > 0 ? '$12' : 'default'})
         on conflict (workspace_id, id) do update
           set key = excluded.key, title = excluded.title, type = excluded.type, owner_id = excluded.owner_id,
             locked = excluded.locked, created_at = excluded.created_at, deleted_at = excluded.deleted_at,
             version = excluded.version, reuses = excluded.reuses, metadata = excluded.metadata,
             revision = 0, updated_at = now(), purged = false
           where old.purged and old.reuses < excluded.reuses
         returning key`,
        [...values, deleted, version, reuses, JSON.stringify(lost.metadata), ...key],
      );
      if (!row) return;
      await reindex(sql, [row.key]);
      await this.#events.record(sql, 'document.created', [{ key: row.key, users: [owner ?? undefined] }]);
    });
  }
}
