import { createHash } from 'node:crypto';
import type pg from 'pg';
import { type Transaction, transact } from './database.ts';

export const QUERY_DEADLINE_MS = 60_000;
/** Postgres ends a transaction whose hub has been silent for this long, which frees its locks. */
export const SILENCE_MS = 8000;
/**
 * A statement waits only this long for a lock, and is then retried. So waiting statements do not fill the pool. And the
 * waiting statements of a silent hub do not take the lock one after another, each for another SILENCE_MS.
 */
const LOCK_WAIT_MS = 250;

/** What the hub relies on, whatever the defaults of the server, database or user. `since` is a version of Postgres. */
const SETTINGS: readonly { name: string; value: string | number; since?: number }[] = [
  { name: 'statement_timeout', value: QUERY_DEADLINE_MS },
  { name: 'lock_timeout', value: LOCK_WAIT_MS },
  { name: 'idle_in_transaction_session_timeout', value: SILENCE_MS },
  { name: 'idle_session_timeout', value: 0, since: 14 },
  { name: 'transaction_timeout', value: 0, since: 17 },
  { name: 'search_path', value: 'pg_catalog' },
  { name: 'standard_conforming_strings', value: 'on' },
  { name: 'array_nulls', value: 'on' },
  { name: 'DateStyle', value: 'ISO' },
  { name: 'IntervalStyle', value: 'postgres' },
  { name: 'TimeZone', value: 'UTC' },
  { name: 'bytea_output', value: 'hex' },
  { name: 'extra_float_digits', value: 1 },
];

/**
 * A confirmed edit must be on disk. Every value but `off` ensures that, so any other value that the operator chose is
 * kept.
 */
const durableCommit = (local: boolean): string => `select set_config('synchronous_commit',
  coalesce(nullif(current_setting('synchronous_commit'), 'off'), 'on'), ${local})`;

const names = new Map<string, string>();

/**
 * A prepared statement is named by a hash of its text, so that one name never means two statements, even across hubs.
 */
function nameOf(text: string): string {
  if (!names.has(text))
    names.set(text, `weft_${createHash('sha256').update(text).digest('hex').slice(0, 32)}`);
  return names.get(text) as string;
}

/**
 * One connection, with the settings that the hub relies on.
 *
 * A direct connection is set up once, and names its statements so that each is parsed once. A pooler may give each
 * transaction another backend, which it shares with other programs. There, every transaction brings its own
 * settings, and leaves nothing behind.
 */
export class Session {
  readonly pooled: boolean;
  readonly #client: pg.ClientBase;
  readonly #begin: string;
  readonly #statements: Transaction = {
    query: async (text, values = []) => {
      const name = this.pooled ? '' : nameOf(text);
      return (await this.#client.query({ name, text, values: [...values] })).rows;
    },
    script: async (text) => void (await this.#client.query(text)),
  };

  /** The client must be in pipeline mode. */
  static async open(client: pg.ClientBase): Promise<Session> {
    const { rows } = await client.query<{ pid: number; version: number }>(
      `select pg_catalog.pg_backend_pid() as pid,
         pg_catalog.current_setting('server_version_num')::int / 10000 as version`,
    );
    const { pid, version } = rows[0] as (typeof rows)[number];
    // A pooler makes up the process id that it tells a new connection, since no one backend is behind it.
    const pooled = pid !== (client as pg.ClientBase & { processID: number }).processID;
    const setup = [
      ...SETTINGS.filter(({ since = 0 }) => version >= since).map(
        ({ name, value }) => `set ${pooled ? 'local ' : ''}${name} = '${value}'`,
      ),
      durableCommit(pooled),
    ].join('; ');
    if (pooled) return new Session(client, pooled, `begin isolation level read committed; ${setup}`);
    await client.query(`${setup}; set default_transaction_isolation = 'read committed'`);
    return new Session(client, pooled, 'begin');
  }

  private constructor(client: pg.ClientBase, pooled: boolean, begin: string) {
    this.#client = client;
    this.pooled = pooled;
    this.#begin = begin;
  }

  query<Row>(text: string, values?: readonly unknown[]): Promise<Row[]> {
    return this.pooled ? this.#queryInTransaction(text, values) : this.#statements.query(text, values);
  }

  /** Errors of Postgres and of the link go through `translate`. Those that `work` itself throws do not. */
  transaction<Result>(
    work: (transaction: Transaction) => Promise<Result>,
    translate: (error: unknown) => never,
  ): Promise<Result> {
    const translated: Transaction = {
      query: <Row>(text: string, values?: readonly unknown[]) =>
        this.#statements.query<Row>(text, values).catch(translate),
      script: (text) => this.#statements.script(text).catch(translate),
    };
    return transact(translated, work, this.#begin);
  }

  /** All three are sent at once, so this is still one round trip. After an error, the commit is a rollback. */
  async #queryInTransaction<Row>(text: string, values?: readonly unknown[]): Promise<Row[]> {
    const { query, script } = this.#statements;
    const steps = [script(this.#begin), query<Row>(text, values), script('commit')] as const;
    for (const step of await Promise.allSettled(steps)) if (step.status === 'rejected') throw step.reason;
    return steps[1];
  }
}
