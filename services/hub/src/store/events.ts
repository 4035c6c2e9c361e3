import { coalesce } from '../timing/coalesce.ts';
import type { DocumentKey } from './address.ts';
import { type Database, LockTimeout, type Sql } from './database.ts';
import { skipLostNumbers } from './failover.ts';
import type { HubEvent } from './hub-event.ts';
import { TEST_WORKSPACE } from './load-tests.ts';
import { COVERED, type Scope, scopeValues } from './scope.ts';
import { asJson, decodeUser, decodeUsers, encodeUsers, union } from './users.ts';

export interface Change {
  readonly key: DocumentKey;
  readonly users: Iterable<string | undefined>;
  readonly lastUser?: string | undefined;
}

interface Row extends Omit<HubEvent['data'], 'document_id' | 'last_user'> {
  last_user: string | null;
  position: number;
  type: HubEvent['type'];
  id: string;
  detail: object;
  at: Date;
}

export const EVENTS_KEPT_MS = 7 * 24 * 3600_000;
const NUMBERING_LOCK = 0x77656675;
const COLUMNS = 'position, type, workspace_id, id, version, users, last_user, detail, at';
const ABOUT_EDITS = ['document.updated', 'document.idle'];

function present({ position, type, workspace_id, id, version, users, last_user, detail, at }: Row): HubEvent {
  const last = ABOUT_EDITS.includes(type) && { last_user: decodeUser(last_user) ?? null };
  const data = { workspace_id, document_id: id, version, users: decodeUsers(users), ...last, ...detail };
  return { id: position, type, timestamp: at.toISOString(), data };
}

/** The events of documents, for the API, the webhook and the Redis stream. */
export class Events {
  readonly #database: Database;
  readonly #gatherMs: number;
  readonly #posted: boolean;

  constructor(database: Database, gatherMs: number, posted: boolean) {
    this.#database = database;
    this.#gatherMs = gatherMs;
    this.#posted = posted;
  }

  /** Call it in the transaction of the change, after the change. */
  async record(sql: Sql, type: HubEvent['type'], changes: readonly Change[], detail = {}): Promise<void> {
    const rows = changes.map(({ key, users, lastUser }) => ({
      key,
      users: encodeUsers(users),
      last_user: asJson(lastUser),
    }));
    await sql.query(
      `insert into weft.events as old (type, document, workspace_id, id, version, users, last_user, detail, due_at)
       select $1, key, workspace_id, id, version, users, last_user, $3::text::json, case when $4 then now() end
       from json_to_recordset($2::text::json) as change (key bigint, users text[], last_user text) join weft.documents using (key)
       where workspace_id <> '${TEST_WORKSPACE}' and (deleted_at is null or not $5)
       on conflict (document) where position is null and type = 'document.updated'
         do update set version = excluded.version, users = ${union('old.users', 'excluded.users')},
           last_user = coalesce(excluded.last_user, old.last_user)`,
      [type, JSON.stringify(rows), JSON.stringify(detail), this.#posted, ABOUT_EDITS.includes(type)],
    );
  }

  /** Takes the users out of all events of these documents. */
  async eraseUsers(sql: Sql, keys: readonly DocumentKey[]): Promise<void> {
    await sql.query(
      `update weft.events set users = '{}' where document = any($1::bigint[]) and users <> '{}'`,
      [keys],
    );
  }

  /**
   * Numbers the events that are complete, which makes them visible. If a silent hub holds the lock, a later call does
   * it.
   */
  readonly publish = coalesce(async (): Promise<void> => {
    const ready = `from weft.events where position is null and (type <> 'document.updated'
      or at <= now() - $1 * interval '1 ms'
      or document in (select document from weft.events where position is null and type <> 'document.updated'
        and type <> 'document.created'))`;
    if ((await this.#database.query(`select ${ready} limit 1`, [this.#gatherMs])).length === 0) return;
    const number = async (sql: Sql): Promise<void> => {
      await sql.query(`select pg_advisory_xact_lock(${NUMBERING_LOCK})`);
      if (this.#database.shared) await skipLostNumbers(sql);
      await sql.query(
        `with held as materialized (select seq ${ready} order by seq for update skip locked),
           numbered as materialized (select seq, nextval('weft.event_positions') as position from held)
         update weft.events set position = numbered.position from numbered where events.seq = numbered.seq`,
        [this.#gatherMs],
      );
    };
    await this.#database.transaction(number, { forRead: true }).catch((error: unknown) => {
      if (!(error instanceof LockTimeout)) throw error;
    });
  });

  async list(scope: Scope, after: number, limit: number): Promise<HubEvent[]> {
    await this.publish();
    return this.#read(`where ${COVERED} and position > $4 order by position limit $5`, [
      ...scopeValues(scope),
      after,
      limit,
    ]);
  }

  /** The events of all workspaces after a position. If there are more than `limit`, returns the latest. */
  async latest(after: number, limit: number): Promise<HubEvent[]> {
    return (
      await this.#read('where position > $1 order by position desc limit $2', [after, limit])
    ).reverse();
  }

  /** The events that the app has not accepted yet, and that are due to be sent. */
  due(limit: number): Promise<HubEvent[]> {
    return this.#read('where due_at <= now() and position is not null order by due_at, position limit $1', [
      limit,
    ]);
  }

  /**
   * Records an attempt to send events. Those not `taken` are retried with exponential backoff, from a second to ten
   * minutes.
   */
  async attempted(all: readonly number[], taken: readonly number[]): Promise<void> {
    await this.#database.query(
      `update weft.events set attempts = attempts + 1, due_at = case when position <> all($2::bigint[])
         then now() + least(600, 2 ^ least(attempts, 10)) * interval '1 s' end
       where position = any($1::bigint[])`,
      [all, taken],
    );
  }

  /** Takes or renews the lease for sending events. An `ms` of 0 ends it. Returns whether this hub has the lease. */
  async lease(node: number, ms: number): Promise<boolean> {
    const won = await this.#database.query(
      `update weft.installation set poster = $1, poster_until = now() + $2 * interval '1 ms'
       where poster = $1 or not $3 or (poster_until > now()) is not true returning poster`,
      [node, ms, this.#database.shared],
    );
    return won.length > 0;
  }

  /** Deletes old events. Returns how many of them the app never accepted. */
  async prune(): Promise<number> {
    const untaken = await this.#database.query(
      `with gone as (delete from weft.events where at < now() - interval '${EVENTS_KEPT_MS} ms'
         and seq in (select seq from weft.events order by seq limit 100000) returning due_at)
       select from gone where due_at is not null`,
    );
    return untaken.length;
  }

  async #read(clauses: string, values: unknown[]): Promise<HubEvent[]> {
    return (await this.#database.query<Row>(`select ${COLUMNS} from weft.events ${clauses}`, values)).map(
      present,
    );
  }
}
