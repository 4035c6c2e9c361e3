import { type DocumentId, rootOf } from '@weft/protocol';
import type { Database, Sql } from './database.ts';
import type { Feed } from './feed.ts';
import { IN_SCOPE, type Scope, scopeValues } from './scope.ts';

declare const generated: unique symbol;

/** How the stores name a document. Never shown to users. */
export type DocumentKey = number & { readonly [generated]: true };

/** How users name a document. */
export interface Address {
  readonly workspace: string;
  readonly id: DocumentId;
}

export interface StoredDocument extends Address {
  readonly key: DocumentKey;
  readonly title: string;
  readonly type: string;
  readonly owner: string | null;
  readonly version: number;
  readonly size: number;
  readonly revision: number;
  readonly locked: boolean;
  readonly createdAt: Date;
  readonly updatedAt: Date;
  readonly deleted: boolean;
  readonly purged: boolean;
}

export interface Draft {
  readonly title?: string | undefined;
  readonly type?: string | undefined;
  readonly owner?: string | undefined;
}

export interface Page {
  readonly limit: number;
  readonly type?: string | undefined;
  /** The last document of the page before. */
  readonly after?: Pick<StoredDocument, 'updatedAt' | 'key'> | undefined;
}

/** A document and then its subdocuments; empty if it has been purged. */
export type Family = StoredDocument[];

/** The keys of the family of the document $1. */
const FAMILY = `select $1::bigint union all select child.key
  from weft.documents as parent join weft.documents as child using (workspace_id)
  where parent.key = $1 and child.id >= parent.id || '#sub:' and child.id < parent.id || '#sub;'`;

const keysOf = (family: Family): DocumentKey[] => family.map(({ key }) => key);

const COLUMNS = `key, workspace_id as workspace, id, title, type, owner_id as owner, version, size, revision, locked,
  created_at as "createdAt", updated_at as "updatedAt", deleted_at is not null as deleted, purged`;

const json = (text: string | undefined): string | null => (text === undefined ? null : JSON.stringify(text));

/** The documents' metadata. */
export class Documents {
  readonly #database: Database;
  readonly #feed: Feed;

  constructor(database: Database, feed: Feed) {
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

  /** Gives nothing for a document that has been purged. */
  async get(key: DocumentKey): Promise<StoredDocument | undefined> {
    const [found] = await this.#database.query<StoredDocument>(
      `select ${COLUMNS} from weft.documents where key = $1 and not purged`,
      [key],
    );
    return found;
  }

  list(scope: Scope, { limit, type, after }: Page): Promise<StoredDocument[]> {
    return this.#database.query(
      `select ${COLUMNS} from weft.documents
       where ${IN_SCOPE} and ($4::text is null or type = $4) and (updated_at, key) < ($5::text::timestamptz, $6)
       order by updated_at desc, key desc limit $7`,
      [
        ...scopeValues(scope),
        type ?? null,
        after?.updatedAt.toISOString() ?? 'infinity',
        after?.key ?? 0,
        limit,
      ],
    );
  }

  /**
   * Gives nothing if the id is taken. A purged id stays taken, unless `reuse` is set.
   * A subdocument is made only under a parent that is there, and takes its owner and its lock.
   */
  async create({ workspace, id }: Address, draft: Draft, reuse = false): Promise<StoredDocument | undefined> {
    const [created] = await this.#database.query<StoredDocument>(
      `with parent as (
         select owner_id, locked from weft.documents
         where workspace_id = $1 and id = $7 and id <> $2 and deleted_at is null for share)
       insert into weft.documents as old (workspace_id, id, title, type, owner_id, locked)
       select $1, $2, $3::text::json, $4, coalesce(owner_id, $5::text::json), coalesce(locked, false)
       from (select) as always left join parent on true where $2 = $7 or locked is not null
       on conflict (workspace_id, id) do update
         set key = excluded.key, title = excluded.title, type = excluded.type, owner_id = excluded.owner_id,
           locked = excluded.locked, version = 0, revision = 0, created_at = now(), updated_at = now(),
           deleted_at = null, purged = false
         where old.purged and ($6 or $2 <> $7)
       returning ${COLUMNS}`,
      [workspace, id, json(draft.title ?? id), draft.type ?? 'text', json(draft.owner), reuse, rootOf(id)],
    );
    return created;
  }

  amend(key: DocumentKey, { title, locked }: { title?: string; locked?: boolean }): Promise<Family> {
    const changes = `title = coalesce(case when key = $1 then $2::text::json end, title),
      locked = coalesce($3, locked), updated_at = now()`;
    return this.#change(key, changes, [json(title), locked ?? null]);
  }

  setDeleted(key: DocumentKey, deleted: boolean): Promise<Family> {
    return this.#change(key, 'deleted_at = case when $2 then now() end', [deleted]);
  }

  /** Only the id stays, so that a client that was offline cannot bring the document back. */
  purge(key: DocumentKey): Promise<Family> {
    const changes = `purged = true, deleted_at = now(), title = '""', type = '', owner_id = null, size = 0, locked = false`;
    return this.#change(key, changes, [], async (sql, family) => {
      for (const table of ['snapshots', 'updates', 'set_aside_updates']) {
        await sql.query(`delete from weft.${table} where document = any($1::bigint[])`, [keysOf(family)]);
      }
    });
  }

  /** Records that documents were edited, and their new sizes. */
  async touch(sizes: ReadonlyMap<DocumentKey, number>): Promise<void> {
    // Rows are locked in order, or two hubs could deadlock.
    await this.#database.query(
      `with held as (select key from weft.documents where key = any($1::bigint[]) and not purged order by key for update)
       update weft.documents set version = version + 1, size = edited.size, updated_at = now()
       from unnest($1::bigint[], $2::bigint[]) as edited (key, size) join held using (key)
       where documents.key = edited.key`,
      [[...sizes.keys()], [...sizes.values()]],
    );
  }

  #change(
    key: DocumentKey,
    changes: string,
    values: unknown[],
    also?: (sql: Sql, family: Family) => Promise<void>,
  ): Promise<Family> {
    return this.#database.transaction(async (sql) => {
      // First, so that the next statement sees every subdocument that was being made.
      await sql.query('select from weft.documents where key = $1 for update', [key]);
      const family = await sql.query<StoredDocument>(
        `with changed as (
           update weft.documents set ${changes}
           where key in (select key from weft.documents where key in (${FAMILY}) order by key for update) and not purged
           returning ${COLUMNS})
         select * from changed order by id`,
        [key, ...values],
      );
      await also?.(sql, family);
      await this.#feed.post(sql, 'document', ...keysOf(family).map(String));
      return family;
    });
  }
}
