import type { DocumentKey } from './address.ts';
import { type Database, LockTimeout, type Sql } from './database.ts';
import type { Change, Events } from './events.ts';
import { reindex } from './stale-marks.ts';
import { decodeUser, encodeUsers, union } from './users.ts';

/** A document that was edited, and its size afterwards. `users` are in the order of their edits. */
export interface Edited extends Omit<Change, 'lastUser'> {
  size: number;
  /** When the last of `users` edited, by `Date.now()`. Without it, that was just now. */
  lastAt?: number | undefined;
  /** When the first of these edits came, by `performance.now()`. Without it, that was just now. */
  readonly since?: number;
}

/** SQL for the editors that a dead hub could not count, and that the present count does not name either. */
const STILL_UNCOUNTED = 'array(select unnest(uncounted_users) except select unnest(editors || users))';

/** Counts a document's edits: raises its `version`, notes its editors, marks it for indexing, and records an event. */
export class EditCounts {
  readonly #database: Database;
  readonly #events: Events;

  constructor(database: Database, events: Events) {
    this.#database = database;
    this.#events = events;
  }

  async count(edited: readonly Edited[], within?: Sql): Promise<void> {
    if (!within) return this.#database.transaction((sql) => this.count(edited, sql));
    const rows = edited.map(({ key, size, users, lastAt = Date.now() }) => ({
      key,
      size,
      users: encodeUsers(users),
      at: lastAt,
    }));
    // Rows are locked in order, or two hubs could deadlock. Hubs count at different moments, so the last editor is
    // decided by the times of the edits.
    const counted = await within.query<{ key: DocumentKey; last: string | null }>(
      `with edited as (
           select key, size, users, users[cardinality(users)] as last_user,
             case when users <> '{}' then least(to_timestamp(at / 1000), statement_timestamp()) end as last_at
           from json_to_recordset($1::text::json) as given (key bigint, size bigint, users text[], at float8)),
         held as (select key from weft.documents where key = any(array(select key from edited)) and not purged order by key for update)
       update weft.documents set version = version + 1, size = edited.size, updated_at = now(),
         uncounted_users = nullif(${STILL_UNCOUNTED}, '{}'),
         uncounted_since = case when ${STILL_UNCOUNTED} <> '{}' then uncounted_since end,
         editors = ${union('editors', 'users')}, unversioned_since = coalesce(unversioned_since, now()),
         last_editor = case when last_at >= coalesce(last_edited_at, '-infinity') then last_user else last_editor end,
         last_edited_at = greatest(last_edited_at, last_at),
         recent_editors = case when users <@ recent_editors then recent_editors
           when exists (select from weft.occupants where document = documents.key) then ${union('recent_editors', 'users')}
           else recent_editors end
       from edited join held using (key) where documents.key = edited.key
       returning documents.key, case when users <> '{}' then last_editor end as last`,
      [JSON.stringify(rows)],
    );
    const lastUsers = new Map(counted.map(({ key, last }) => [key, decodeUser(last)]));
    const now = performance.now();
    const first = edited.reduce((earliest, { since = now }) => Math.min(earliest, since), now);
    await reindex(
      within,
      edited.map(({ key }) => key),
      now - first,
    );
    await this.#events.record(
      within,
      'document.updated',
      edited.map((each) => ({ ...each, lastUser: lastUsers.get(each.key) })),
    );
  }

  /**
   * Like `count`, for when a read is waiting. It counts nothing if another transaction holds one of the rows for long.
   */
  async tryCount(edited: readonly Edited[]): Promise<'counted' | 'blocked'> {
    try {
      await this.#database.transaction((sql) => this.count(edited, sql), { forRead: true });
      return 'counted';
    } catch (error) {
      if (error instanceof LockTimeout) return 'blocked';
      throw error;
    }
  }

  /** Counts the edits of hubs that died before they could. */
  async countUncounted(ageMs: number): Promise<void> {
    const found = await this.#database.query<Pick<Edited, 'key' | 'size'> & { users: string[]; at: Date }>(
      `select key, size, coalesce(uncounted_users, '{}') as users, updated_at as at from weft.documents
       where uncounted_since < now() - $1 * interval '1 ms' limit 1000`,
      [ageMs],
    );
    const edited = found.map(({ key, size, users, at }) => ({
      key,
      size,
      users: users.map(decodeUser),
      lastAt: +at,
    }));
    if (edited.length > 0) await this.count(edited);
  }
}
