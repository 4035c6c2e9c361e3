import { rootOf, WeftError } from '@weft/protocol';
import type { Address, DocumentKey } from './address.ts';
import type { Database, Sql } from './database.ts';
import { EditCounts } from './edit-counts.ts';
import type { Events } from './events.ts';
import type { Feed } from './feed.ts';
import { DELETED_IN_SCOPE, IN_SCOPE, type Scope, scopeValues } from './scope.ts';
import { FORMAT } from './slices.ts';
import { reindex } from './stale-marks.ts';
import { asJson } from './users.ts';

export interface StoredDocument extends Address {
  readonly key: DocumentKey;
  readonly title: string;
  readonly type: string;
  readonly owner: string | null;
  /** Rises by one for each batch of edits, which covers a few seconds. The API shows it. */
  readonly version: number;
  readonly size: number;
  readonly snapshotNumber: number;
  /** Counts the edits that were computed from the content, so that no two of them start from the same content. */
  readonly derivedWrites: number;
  /** How often the id was purged and then created again. */
  readonly reuses: number;
  /** The size of the updates that wait for a missing one, when that was last measured. */
  readonly waitingBytes: number;
  readonly locked: boolean;
  /** The app's own JSON. */
  readonly metadata: unknown;
  readonly createdAt: Date;
  readonly updatedAt: Date;
  readonly deleted: boolean;
  readonly purged: boolean;
}

export interface Draft {
  readonly title?: string | undefined;
  readonly type?: string | undefined;
  readonly owner?: string | undefined;
  readonly metadata?: unknown;
  readonly createdAt?: Date;
}

/** The `createdAt` of a document whose import is not finished. */
export const UNSETTLED = new Date(0);

export interface Page {
  readonly limit: number;
  readonly type?: string | undefined;
  /** Lists the deleted documents in place of the others. */
  readonly deleted?: boolean | undefined;
  readonly owner?: string | undefined;
  /** The last document of the page before. */
  readonly after?: Pick<StoredDocument, 'updatedAt' | 'key'> | undefined;
}

/** A document, followed by its subdocuments. Empty if the document has been purged. */
export type Family = StoredDocument[];

/**
 * Throws to refuse a change. It runs under a row lock, so nobody can lock the document between the check and the
 * change.
 */
export type Guard = (document: Pick<StoredDocument, 'locked'>) => void;

/** Locks a document's row until the transaction ends, and lets the guard refuse the change. */
export async function lockRow(sql: Sql, key: DocumentKey, guard: Guard | undefined): Promise<void> {
  const [held] = await sql.query<{ locked: boolean }>(
    'select locked from weft.documents where key = $1 for update',
    [key],
  );
  if (held) guard?.(held);
}

/** The keys of the family of the document $1. */
const FAMILY = `select $1::bigint union all select child.key
  from weft.documents as parent join weft.documents as child using (workspace_id)
  where parent.key = $1 and child.id >= parent.id || '#sub:' and child.id < parent.id || '#sub;'`;

const keysOf = (family: Family): DocumentKey[] => family.map(({ key }) => key);

const COLUMNS = `key, workspace_id as workspace, id, title, type, owner_id as owner, version, size, locked,
  revision as "snapshotNumber", turn as "derivedWrites", waiting_bytes as "waitingBytes", reuses,
  coalesce(metadata, '{}')::json as metadata, created_at as "createdAt", updated_at as "updatedAt", deleted_at is not null as deleted, purged`;

const encodeMetadata = (metadata: unknown): string | null => JSON.stringify(metadata) ?? null;

async function eraseContent(sql: Sql, keys: readonly DocumentKey[]): Promise<void> {
  // Delete the stale marks first. That waits for any indexing in progress, whose text is then erased too.
  await sql.query(
    `delete from weft.stale where document in (
       select document from weft.stale where document = any($1::bigint[]) order by document for update)`,
    [keys],
  );
  for (const table of ['snapshots', 'updates', 'set_aside_updates', 'versions', 'unindexed', 'search']) {
    await sql.query(`delete from weft.${table} where document = any($1::bigint[])`, [keys]);
  }
}

/** The documents' metadata. */
export class Documents {
  readonly edits: EditCounts;
  readonly #database: Database;
  readonly #feed: Feed;
  readonly #events: Events;

  constructor(database: Database, feed: Feed, events: Events) {
    this.edits = new EditCounts(database, events);
    this.#events = events;
    this.#database = database;
    this.#feed = feed;
  }

  async find({ workspace, id }: Address): Promise<StoredDocument | undefined> {
    const [found] = await this.#database.query<StoredDocument>(
      `select ${COLUMNS} from weft.documents where workspace_id = $1 and id = $2`,
      [workspace, id],
    );
    return found;
  }

  /** Returns undefined for a document that has been purged. */
  async get(key: DocumentKey): Promise<StoredDocument | undefined> {
    const [found] = await this.#database.query<StoredDocument>(
      `select ${COLUMNS} from weft.documents where key = $1 and not purged`,
      [key],
    );
    return found;
  }

  /** A document's subdocuments. */
  children(key: DocumentKey): Promise<StoredDocument[]> {
    return this.#database.query(
      `select ${COLUMNS} from weft.documents where key in (${FAMILY}) and key <> $1 and not purged`,
      [key],
    );
  }

  /** The documents of every workspace, including deleted ones. Each parent comes before its subdocuments. */
  async *all(): AsyncIterable<StoredDocument> {
    for (let after: { workspace: string; id: string } | undefined = { workspace: '', id: '' }; after; ) {
      const some: StoredDocument[] = await this.#database.query(
        `select ${COLUMNS} from weft.documents where (workspace_id, id) > ($1, $2) order by workspace_id, id limit 500`,
        [after.workspace, after.id],
      );
      yield* some;
      after = some.at(-1);
    }
  }

  list(scope: Scope, { limit, type, deleted, owner, after }: Page): Promise<StoredDocument[]> {
    return this.#database.query(
      `select ${COLUMNS} from weft.documents
       where ${deleted ? DELETED_IN_SCOPE : IN_SCOPE} and ($4::text is null or type = $4)
         and ($8::text is null or owner_id::text = $8) and (updated_at, key) < ($5::text::timestamptz, $6)
       order by updated_at desc, key desc limit $7`,
      [
        ...scopeValues(scope),
        type ?? null,
        after?.updatedAt.toISOString() ?? 'infinity',
        after?.key ?? 0,
        limit,
        asJson(owner),
      ],
    );
  }

  /** The titles of those of the documents that exist. */
  titles(addresses: readonly Address[]): Promise<(Address & { title: string })[]> {
    return this.#database.query(
      `select workspace_id as workspace, id, title from weft.documents
       where (workspace_id, id) in (select * from unnest($1::text[], $2::text[]))`,
      [addresses.map(({ workspace }) => workspace), addresses.map(({ id }) => id)],
    );
  }

  /**
   * Returns undefined if the id is taken. A purged id stays taken, unless `reuse` is set. A subdocument is created only
   * if its parent exists, and gets the parent's owner. Throws if the parent is locked.
   */
  async create(
    address: Address,
    draft: Draft,
    reuse = false,
    sql?: Sql,
  ): Promise<StoredDocument | undefined> {
    if (!sql) return this.#database.transaction((within) => this.create(address, draft, reuse, within));
    const created = await this.#insert(address, draft, reuse, sql);
    if (created?.locked)
      throw new WeftError(
        'DOCUMENT_LOCKED',
        'The parent document is locked, so no subdocument can be created in it.',
      );
    return created;
  }

  async #insert(
    address: Address,
    draft: Draft,
    reuse: boolean,
    sql: Sql,
  ): Promise<StoredDocument | undefined> {
    const { workspace, id } = address;
    const { title = id, type = 'text', owner, metadata, createdAt = null } = draft;
    const [created] = await sql.query<StoredDocument>(
      `with parent as (
           select owner_id, locked from weft.documents
           where workspace_id = $1 and id = $7 and id <> $2 and deleted_at is null for share)
         insert into weft.documents as old (workspace_id, id, title, type, owner_id, locked, created_at, metadata)
         select $1, $2, $3::text::json, $4, coalesce(owner_id, $5::text::json), coalesce(locked, false), coalesce($8, now()), $9::text
         from (select) as always left join parent on true where $2 = $7 or locked is not null
         on conflict (workspace_id, id) do update
           set key = excluded.key, title = excluded.title, type = excluded.type, owner_id = excluded.owner_id,
             locked = excluded.locked, version = 0, revision = 0, created_at = now(), updated_at = now(),
             deleted_at = null, purged = false, metadata = excluded.metadata
           where old.purged and ($6 or $2 <> $7)
         returning ${COLUMNS}`,
      [
        workspace,
        id,
        asJson(title),
        type,
        asJson(owner),
        reuse,
        rootOf(id),
        createdAt,
        encodeMetadata(metadata),
      ],
    );
    if (!created) return undefined;
    await reindex(sql, [created.key]);
    await this.#events.record(sql, 'document.created', [{ key: created.key, users: [owner] }]);
    return created;
  }

  /** Creates a document with its first snapshot, in one transaction. That counts as no edit, so a lock does not stop it. */
  createFilled(
    address: Address,
    draft: Draft,
    snapshot: Uint8Array | undefined,
    reuse = false,
  ): Promise<StoredDocument | undefined> {
    return this.#database.transaction(async (sql) => {
      const created = await this.#insert(address, draft, reuse, sql);
      if (!created || !snapshot) return created;
      const [filled] = await sql.query<StoredDocument>(
        `with stored as (insert into weft.snapshots (document, format, data) values ($1, ${FORMAT}, $2))
         update weft.documents set revision = 1, size = length($2::bytea) where key = $1 returning ${COLUMNS}`,
        [created.key, snapshot],
      );
      return filled;
    });
  }

  amend(
    key: DocumentKey,
    {
      title,
      type,
      locked,
      metadata,
    }: { title?: string; type?: string; locked?: boolean; metadata?: unknown },
    user?: string,
    guard?: Guard,
  ): Promise<Family> {
    const changes = `title = coalesce(case when key = $1 then $2::text::json end, title),
      type = coalesce(case when key = $1 then $4::text end, type), locked = coalesce($3, locked),
      metadata = coalesce(case when key = $1 then $5::text end, metadata), updated_at = now()`;
    const values = [asJson(title), locked ?? null, type ?? null, encodeMetadata(metadata)];
    return this.#change(key, changes, values, guard, async (sql) => {
      if (title !== undefined) await reindex(sql, [key]);
      await this.#events.record(sql, 'document.updated', [{ key, users: [user], lastUser: user }]);
    });
  }

  setDeleted(key: DocumentKey, deleted: boolean, user?: string, guard?: Guard): Promise<Family> {
    return this.#change(key, 'deleted_at = case when $2 then now() end', [deleted], guard, (sql) =>
      this.#events.record(sql, deleted ? 'document.deleted' : 'document.restored', [{ key, users: [user] }]),
    );
  }

  /** Erases a document. Only its id stays, so that a client that was offline cannot bring the document back. */
  purge(key: DocumentKey, user?: string): Promise<Family> {
    const changes = `purged = true, deleted_at = now(), title = '""', type = '', owner_id = null, size = 0,
      locked = false, editors = '{}', unversioned_since = null, uncounted_since = null`;
    return this.#change(key, changes, [], undefined, async (sql, family) => {
      await eraseContent(sql, keysOf(family));
      await this.#events.eraseUsers(sql, keysOf(family));
      await this.#events.record(sql, 'document.deleted', [{ key, users: [user] }], { purged: true });
    });
  }

  /** Leaves nothing of a workspace's documents, not even their ids. Returns their keys. */
  erase(workspace: string): Promise<DocumentKey[]> {
    return this.#database.transaction(async (sql) => {
      const gone = await sql.query<StoredDocument>(
        'delete from weft.documents where key in (select key from weft.documents where workspace_id = $1 order by key for update) returning key',
        [workspace],
      );
      await eraseContent(sql, keysOf(gone));
      return keysOf(gone);
    });
  }

  /** Sets the rest of an imported document's metadata, once. */
  async settle(
    key: DocumentKey,
    from: Pick<StoredDocument, 'version' | 'locked' | 'deleted' | 'purged' | 'createdAt' | 'updatedAt'>,
  ): Promise<void> {
    await this.#database.transaction(async (sql) => {
      await sql.query(
        `update weft.documents set version = $3, locked = $4, deleted_at = case when $5 then now() end, purged = $6,
           created_at = $7, updated_at = $8, unversioned_since = null, uncounted_since = null,
           uncounted_users = null
         where key = $1 and created_at = $2`,
        [
          key,
          UNSETTLED,
          from.version,
          from.locked,
          from.deleted,
          from.purged,
          from.createdAt,
          from.updatedAt,
        ],
      );
      await this.#feed.post(sql, 'document', String(key));
    });
  }

  /**
   * Claims the right to store an edit that was computed from the document as `seen`. The claim fails if another such
   * edit was stored since. If `strict`, it also fails if any edit was counted since.
   */
  async claim(sql: Sql, seen: StoredDocument, strict: boolean): Promise<boolean> {
    const won = await sql.query(
      `update weft.documents set turn = turn + 1
       where key = $1 and turn = $2 and (version = $3 or not $4) and deleted_at is null and not locked returning key`,
      [seen.key, seen.derivedWrites, seen.version, strict],
    );
    return won.length > 0;
  }

  #change(
    key: DocumentKey,
    changes: string,
    values: unknown[],
    guard: Guard | undefined,
    also: (sql: Sql, family: Family) => Promise<void>,
  ): Promise<Family> {
    return this.#database.transaction(async (sql) => {
      // Lock the parent first, so that the next statement sees every subdocument that was being created.
      await lockRow(sql, key, guard);
      const family = await sql.query<StoredDocument>(
        `with changed as (
           update weft.documents set ${changes}
           where key in (select key from weft.documents where key in (${FAMILY}) order by key for update) and not purged
           returning ${COLUMNS})
         select * from changed order by id`,
        [key, ...values],
      );
      if (family.length > 0) await also(sql, family);
      await this.#feed.post(sql, 'document', ...keysOf(family).map(String));
      return family;
    });
  }
}
