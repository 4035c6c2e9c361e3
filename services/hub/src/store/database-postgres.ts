import type { Logger } from 'pino';
import { Breaker } from '../timing/breaker.ts';
import { limit } from '../timing/coalesce.ts';
import {
  type Database,
  LockTimeout,
  type Sql,
  type Transaction,
  type TransactionOptions,
} from './database.ts';
import { Connections, type Lane } from './database-connections.ts';
import { isOutage, mayDependOnTls, SQLSTATE, sqlstateOf } from './database-errors.ts';
import { Probe } from './database-probe.ts';
import { QUERY_DEADLINE_MS, type Session } from './database-session.ts';
import { readTarget, type Target } from './database-tls.ts';

/** The disk counts as full for this long after a write failed for lack of space. Such writes are retried sooner. */
const DISK_FULL_MS = 5000;

/** If in doubt this says no, which only makes a read queue with the writes. */
const isRead = (text: string): boolean => /^\s*select\b/.test(text) && !/\bfor (update|share)\b/.test(text);

type Work<Result> = (session: Session, translate: (error: unknown) => never) => Promise<Result>;
type Queue = ReturnType<typeof limit>;
const atOnce: Queue = (task) => task();

/** Postgres on a server, directly or through a connection pooler. */
export class PostgresDatabase implements Database {
  readonly shared = true;
  readonly place: string;
  readonly express: Sql = {
    query: <Row>(text: string, values?: readonly unknown[]) =>
      this.#outwaitLocks(atOnce, atOnce, () => this.#query<Row>('express', text, values)),
  };
  readonly #connections: Connections;
  readonly #breaker: Breaker;
  readonly #probe: Probe;
  /** Writes may take only some of the connections, so that reads always find one. */
  readonly #writes: Queue;
  /** Writes that timed out on a lock are retried one at a time, so that they leave connections for unrelated writes. */
  readonly #blockedWrites = limit(1);
  #diskFullUntil = 0;

  static async open(url: string, poolSize: number, logger: Logger): Promise<Database> {
    const database = new PostgresDatabase(readTarget(url), poolSize, logger);
    try {
      await database.#probe.start(database.place);
      return database;
    } catch (error) {
      await database.close();
      throw error;
    }
  }

  private constructor(target: Target, poolSize: number, logger: Logger) {
    this.place = target.place;
    this.#connections = new Connections(target, poolSize);
    this.#breaker = new Breaker('The database', logger);
    this.#probe = new Probe(this.#connections, this.#breaker, logger);
    this.#writes = limit(Math.floor(this.#connections.sizes.general * 0.75));
  }

  get failure(): string | undefined {
    return this.#breaker.failure;
  }

  get diskFull(): boolean {
    return performance.now() < this.#diskFullUntil;
  }

  query<Row>(text: string, values?: readonly unknown[]): Promise<Row[]> {
    const attempt = (): Promise<Row[]> => this.#query('general', text, values);
    return isRead(text) ? this.#outwaitLocks(atOnce, atOnce, attempt) : this.#write(attempt);
  }

  transaction<Result>(
    work: (transaction: Transaction) => Promise<Result>,
    { forRead }: TransactionOptions = {},
  ): Promise<Result> {
    const attempt = (): Promise<Result> =>
      this.#withSession('general', (session, translate) => session.transaction(work, translate));
    return forRead ? attempt() : this.#write(attempt);
  }

  async close(): Promise<void> {
    this.#probe.stop();
    await this.#connections.close();
  }

  #query<Row>(lane: Lane, text: string, values?: readonly unknown[]): Promise<Row[]> {
    return this.#withSession(lane, (session, translate) => session.query<Row>(text, values).catch(translate));
  }

  #write<Result>(attempt: () => Promise<Result>): Promise<Result> {
    return this.#outwaitLocks(this.#writes, (task) => this.#blockedWrites(() => this.#writes(task)), attempt);
  }

  /** Retries after lock timeouts. An attempt that timed out was rolled back, so it is safe to repeat. */
  async #outwaitLocks<Result>(first: Queue, later: Queue, attempt: () => Promise<Result>): Promise<Result> {
    const deadline = performance.now() + QUERY_DEADLINE_MS;
    const inTime = (): Promise<Result> =>
      performance.now() < deadline ? attempt() : Promise.reject(this.#breaker.refusal());
    for (let queue = first; ; queue = later) {
      try {
        return await queue(inTime);
      } catch (error) {
        if (!(error instanceof LockTimeout)) throw error;
      }
    }
  }

  async #withSession<Result>(lane: Lane, work: Work<Result>): Promise<Result> {
    if (this.failure) throw this.#breaker.refusal();
    const { session, release } = await this.#connections.borrow(lane).catch((error: unknown) => {
      if (sqlstateOf(error)?.startsWith('28') || mayDependOnTls(error)) this.#probe.reconnect = true;
      throw this.#breaker.refusal(error);
    });
    let broken = false;
    try {
      return await work(session, (error) => {
        broken ||= isOutage(error);
        throw this.#translate(error);
      });
    } finally {
      release(broken);
    }
  }

  #translate(error: unknown): unknown {
    switch (sqlstateOf(error)) {
      case SQLSTATE.deadlock:
        return new LockTimeout(error);
      case SQLSTATE.lockTimeout:
        this.#probe.blocked = true;
        return new LockTimeout(error);
      case SQLSTATE.readOnly:
        this.#probe.foundReadOnly(error);
        break;
      case SQLSTATE.diskFull:
        this.#diskFullUntil = performance.now() + DISK_FULL_MS;
        break;
    }
    return isOutage(error) ? this.#breaker.refusal(error) : error;
  }
}
