import type { Logger } from 'pino';
import type { Breaker } from '../timing/breaker.ts';
import { within } from '../timing/deadline.ts';
import { repeat } from '../timing/repeat.ts';
import { APPLICATION_NAME, type Connections } from './database-connections.ts';
import { explain, SQLSTATE, sqlstateOf } from './database-errors.ts';
import { type Session, SILENCE_MS } from './database-session.ts';

const PAUSE_MS = 500;
const DEADLINE_MS = 5000;
const FIRST_DEADLINE_MS = 15_000;

const READ_ONLY = {
  standby: 'read-only, because it is a standby. Point DATABASE_URL at the primary',
  setting: 'read-only. Turn default_transaction_read_only off, or point DATABASE_URL at a writable server',
};

/**
 * Ends the sessions of other hubs that hold locks while Postgres waits for their network. Postgres's own timeout does
 * not cover these: it applies only between statements, and hubs of the first release do not set it.
 */
const END_SILENT_TRANSACTIONS = `
  select pid, pg_terminate_backend(pid) from pg_stat_activity
  where datname = current_database() and usename = current_user and application_name = '${APPLICATION_NAME}'
    and wait_event_type = 'Client' and xact_start is not null and query_start < now() - interval '${SILENCE_MS + 2000} ms'
    and (backend_xid is not null or pid in (select pid from pg_locks where locktype = 'advisory'))`;

/** Finds out whether Postgres takes writes. It has a connection of its own, so that a busy pool is not taken for a dead server. */
export class Probe {
  /** Set when another connection could not be made. The next probe then connects afresh, to find out why. */
  reconnect = false;
  /** Set when a statement gave up on a lock. The next probe then looks for a silent hub that holds it. */
  blocked = false;
  readonly #connections: Connections;
  readonly #breaker: Breaker;
  readonly #logger: Logger;
  #stop = (): void => {};

  constructor(connections: Connections, breaker: Breaker, logger: Logger) {
    this.#connections = connections;
    this.#breaker = breaker;
    this.#logger = logger;
  }

  /** Throws, with the remedy, unless the server takes writes now. */
  async start(place: string): Promise<void> {
    const readOnly = await within(FIRST_DEADLINE_MS, this.#ask(), 'It did not answer').catch((cause) => {
      throw new Error(`Cannot connect to ${place}: ${explain(cause)}`, { cause });
    });
    if (readOnly) throw new Error(`${place} is ${readOnly}.`);
    this.#stop = repeat(PAUSE_MS, () => this.#run());
  }

  stop(): void {
    this.#stop();
  }

  /**
   * Call this when a write was refused as read-only. The probe's own connection may predate the change, and still be
   * writable.
   */
  foundReadOnly(cause: unknown): void {
    this.#trip(cause, 'read-only');
  }

  async #run(): Promise<void> {
    try {
      const readOnly = await within(DEADLINE_MS, this.#ask(), 'Postgres did not answer a probe.');
      if (readOnly) this.#trip(undefined, readOnly);
      else this.#breaker.reset();
    } catch (error) {
      // A server that refuses one more connection still serves the connections that it has.
      if (sqlstateOf(error) === SQLSTATE.tooManyConnections) return;
      this.#trip(error, sqlstateOf(error)?.startsWith('28') ? "refusing the hub's login" : undefined);
    }
  }

  #trip(cause: unknown, how: string | undefined): void {
    this.#breaker.trip(cause, how);
    this.#connections.drop();
  }

  /** Returns why the server is read-only, if it is. */
  async #ask(): Promise<string | undefined> {
    const { session, release } = await this.#connections.borrow('probe');
    let discard = true;
    try {
      const [server] = await session.query<{ standby: boolean; readOnly: boolean }>(
        `select pg_is_in_recovery() as standby, current_setting('transaction_read_only')::boolean as "readOnly"`,
      );
      if (server?.readOnly) return server.standby ? READ_ONLY.standby : READ_ONLY.setting;
      if (this.blocked) await this.#endSilentTransactions(session);
      discard = this.reconnect;
      return undefined;
    } finally {
      this.reconnect = false;
      release(discard);
    }
  }

  async #endSilentTransactions(session: Session): Promise<void> {
    this.blocked = false;
    try {
      for (const { pid } of await session.query<{ pid: number }>(END_SILENT_TRANSACTIONS))
        this.#logger.warn(
          { backend: pid },
          'Ended a transaction that held locks for a hub that has stopped responding',
        );
    } catch (error) {
      // Some hosts do not let a user end sessions. That is no outage.
      if (sqlstateOf(error) !== SQLSTATE.noPrivilege) throw error;
    }
  }
}
