import { coalesce } from '../timing/coalesce.ts';
import type { DocumentKey } from './address.ts';
import type { Database } from './database.ts';
import type { Events } from './events.ts';
import type { Feed } from './feed.ts';
import { decodeUser, decodeUsers } from './users.ts';

const RENEW_MS = 4000;
/** The clients of a hub that has been silent for this long count as gone. */
const LEASE_MS = 15_000;

/** Which documents have clients, on any hub. It is in Postgres, because a cluster need not have Redis. */
export class Occupants {
  readonly #database: Database;
  readonly #events: Events;
  readonly #node: number;
  readonly #occupied = new Set<DocumentKey>();
  /** The documents whose rows are out of date. */
  #unsaved: Set<DocumentKey> | 'all' = new Set();
  #renewAt = 0;

  constructor(database: Database, feed: Feed, events: Events) {
    this.#database = database;
    this.#events = events;
    this.#node = feed.node;
    feed.on('gap', () => {
      this.#unsaved = 'all';
      this.#renewAt = 0;
    });
  }

  /** The documents that this hub has clients in. */
  get here(): DocumentKey[] {
    return [...this.#occupied];
  }

  occupy(key: DocumentKey): void {
    if (!this.#occupied.has(key) && this.#unsaved !== 'all') this.#unsaved.add(key);
    this.#occupied.add(key);
  }

  vacate(key: DocumentKey): void {
    if (this.#occupied.delete(key) && this.#unsaved !== 'all') this.#unsaved.add(key);
  }

  /** Brings this hub's rows up to date. It asks nothing of the database if they are. */
  readonly save = coalesce(async (): Promise<void> => {
    if (this.#occupied.size > 0 && Date.now() >= this.#renewAt) await this.#renew();
    const unsaved = this.#unsaved;
    if (unsaved !== 'all' && unsaved.size === 0) return;
    this.#unsaved = new Set();
    const changed = unsaved === 'all' ? null : [...unsaved];
    try {
      await this.#database.query(
        `with given (node, changed, occupied) as (values ($1::int, $2::bigint[], $3::bigint[])),
           vacated as (
             delete from weft.occupants using given where occupants.node = given.node
               and (changed is null or document = any($2)) and document not in (select unnest($3)))
         insert into weft.occupants select unnest(occupied), node from given on conflict do nothing`,
        [this.#node, changed, changed?.filter((key) => this.#occupied.has(key)) ?? this.here],
      );
    } catch (error) {
      this.#unsaved = 'all';
      throw error;
    }
  });

  /**
   * Records `document.idle` for each edited document that has no clients, among `keys` or among all. Returns how many.
   */
  async recordIdle(keys?: readonly DocumentKey[]): Promise<number> {
    const idle = `from weft.documents where recent_editors is not null ${keys ? 'and key = any($1::bigint[])' : ''}
      and not exists (select from weft.occupants where document = key)`;
    const values = keys ? [keys] : [];
    if ((await this.#database.query(`select ${idle} limit 1`, values)).length === 0) return 0;
    return this.#database.transaction(async (sql) => {
      const found = await sql.query<{ key: DocumentKey; users: string[]; last: string | null }>(
        `with held as (select key, recent_editors as users, last_editor as last ${idle} order by key for update)
         update weft.documents set recent_editors = null from held where documents.key = held.key returning held.*`,
        values,
      );
      const changes = found.map(({ key, users, last }) => ({
        key,
        users: decodeUsers(users),
        lastUser: users.length > 0 ? decodeUser(last) : undefined,
      }));
      await this.#events.record(sql, 'document.idle', changes);
      return found.length;
    });
  }

  async forgetDeadHubs(): Promise<void> {
    await this.#database.query(
      `with dead as (delete from weft.occupying_hubs where until < now() returning node)
       delete from weft.occupants where node in (select node from dead)`,
    );
  }

  async #renew(): Promise<void> {
    const until = `now() + interval '${LEASE_MS} ms'`;
    const renewed = await this.#database.query(
      `update weft.occupying_hubs set until = ${until} where node = $1 returning node`,
      [this.#node],
    );
    if (renewed.length === 0) {
      // Another hub may have taken this one for dead, and removed its rows.
      this.#unsaved = 'all';
      await this.#database.query(
        `insert into weft.occupying_hubs values ($1, ${until}) on conflict do nothing`,
        [this.#node],
      );
    }
    this.#renewAt = Date.now() + RENEW_MS;
  }
}
