import { Socket } from 'node:net';
import pg from 'pg';
import type { Logger } from 'pino';
import { Breaker } from '../timing/breaker.ts';
import { within } from '../timing/deadline.ts';
import { repeat } from '../timing/repeat.ts';
import { type Database, type Sql, type Transaction, transact } from './database.ts';

const PROBE_PAUSE_MS = 500;
const PROBE_DEADLINE_MS = 5000;
const QUERY_DEADLINE_MS = 60_000;

/** SQLSTATEs that blame the server or the link: connection, resources, shutdown, I/O, a read-only standby. */
const OUTAGE = /^(08|53|57P|58|25006)/;

export class PostgresDatabase implements Database {
  readonly shared = true;
  readonly place: string;
  readonly express: Sql = {
    query: (text, values) => this.#withClient((client) => client.query(text, values), this.#expressPool),
  };
  readonly #pool: pg.Pool;
  readonly #expressPool: pg.Pool;
  /** A link of its own, so that a busy pool is not taken for a dead server. */
  readonly #probes: pg.Pool;
  readonly #sockets = new Set<Socket>();
  readonly #statements = new Map<string, string>();
  readonly #breaker: Breaker;
  #stopProbing = (): void => {};

  static async open(url: string, logger: Logger): Promise<Database> {
    const database = new PostgresDatabase(url, logger);
    try {
      await database.#probes.query('select');
    } catch (cause) {
      await database.close();
      const { message, code } = cause as NodeJS.ErrnoException;
      throw new Error(
        `Cannot connect to ${database.place}: ${message || code}. Start it, or correct DATABASE_URL.`,
        { cause },
      );
    }
    database.#stopProbing = repeat(PROBE_PAUSE_MS, () => database.#probe());
    return database;
  }

  private constructor(url: string, logger: Logger) {
    this.place = describe(url);
    this.#breaker = new Breaker('The database', logger);
    this.#pool = this.#createPool(url, 8);
    // One for small edits and one for large.
    this.#expressPool = this.#createPool(url, 2);
    this.#probes = this.#createPool(url, 1);
  }

  get failure(): string | undefined {
    return this.#breaker.failure;
  }

  query<Row>(text: string, values: readonly unknown[] = []): Promise<Row[]> {
    return this.#withClient((client) => client.query<Row>(text, values));
  }

  transaction<Result>(work: (transaction: Transaction) => Promise<Result>): Promise<Result> {
    return this.#withClient((client) => transact(client, work));
  }

  async close(): Promise<void> {
    this.#stopProbing();
    const ended = Promise.all([this.#pool.end(), this.#expressPool.end(), this.#probes.end()]);
    await within(500, ended, 'Postgres is not answering.').catch(() => this.#dropLinks());
  }

  #createPool(connectionString: string, max: number): pg.Pool {
    const types = new pg.TypeOverrides();
    types.setTypeParser(pg.types.builtins.INT8, Number);
    const pool = new pg.Pool({
      connectionString,
      max,
      types,
      application_name: 'weft',
      connectionTimeoutMillis: 10_000,
      query_timeout: QUERY_DEADLINE_MS,
      stream: () => {
        const socket = new Socket().once('close', () => this.#sockets.delete(socket));
        this.#sockets.add(socket);
        return socket;
      },
    });
    // A broken link fails its query, or the next probe. Without listeners it would also end the process.
    return pool.on('error', () => {}).on('connect', (client) => client.on('error', () => {}));
  }

  async #withClient<Result>(
    work: (client: Transaction) => Promise<Result>,
    pool = this.#pool,
  ): Promise<Result> {
    if (this.failure) throw this.#breaker.refusal();
    let broken = false;
    const translate = (error: unknown): never => {
      if (error instanceof pg.DatabaseError && !OUTAGE.test(error.code ?? '')) throw error;
      broken = true;
      throw this.#breaker.refusal(error);
    };
    const client = await pool.connect().catch(translate);
    try {
      return await work({
        query: async (text, values = []) =>
          (await client.query({ name: this.#nameOf(text), text, values: [...values] }).catch(translate)).rows,
        script: async (text) => void (await client.query(text).catch(translate)),
      });
    } finally {
      client.release(broken);
    }
  }

  /** A named statement is parsed once for each link. */
  #nameOf(text: string): string {
    if (!this.#statements.has(text)) this.#statements.set(text, `weft_${this.#statements.size}`);
    return this.#statements.get(text) as string;
  }

  async #probe(): Promise<void> {
    try {
      await within(PROBE_DEADLINE_MS, this.#probes.query('select'), 'Postgres did not answer a probe.');
      this.#breaker.reset();
    } catch (error) {
      // A server with no room for one more link still serves those that it has.
      if (error instanceof pg.DatabaseError && error.code === '53300') return;
      this.#breaker.trip(error);
      this.#dropLinks();
    }
  }

  /** Fails every query that waits on a silent server. */
  #dropLinks(): void {
    for (const socket of this.#sockets) socket.destroy();
  }
}

function describe(url: string): string {
  try {
    const { host, port, database } = new pg.Client(url);
    return `Postgres at ${host}:${port}/${database}`;
  } catch {
    throw new Error('DATABASE_URL is not a valid URL. Percent-encode any "#", "/" or "?" in its password.');
  }
}
