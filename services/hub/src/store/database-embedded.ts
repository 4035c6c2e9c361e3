import { once } from 'node:events';
import { resolve } from 'node:path';
import { Worker } from 'node:worker_threads';
import { WeftError } from '@weft/protocol';
import { packageFile } from '../package-files.ts';
import { serial } from '../timing/coalesce.ts';
import { type Database, type Sql, type Transaction, transact } from './database.ts';
import { preparePostgresFolder } from './embedded-folder.ts';
import type { Answer, Call } from './embedded-thread.ts';
import { lockFolder } from './folder-lock.ts';

/** PGlite, in a thread of its own. It has one session, so calls and transactions run one at a time. */
export class EmbeddedDatabase implements Database {
  readonly shared = false;
  readonly express: Sql = {
    query: (text, values) => this.#oneAtATime(() => this.#session.query(text, values)),
  };
  readonly place: string;
  failure: string | undefined;
  readonly #thread: Worker;
  readonly #unlock: () => Promise<void>;
  readonly #oneAtATime = serial();
  /** Ordinary calls queue here first, so an express call waits behind one of them at most. */
  readonly #inLine = serial();
  readonly #session: Transaction = {
    query: (text, values = []) => this.#call({ kind: 'query', text, values: values.map(trimmed) }),
    script: async (text) => void (await this.#call({ kind: 'script', text })),
  };

  static async open(dataDir: string): Promise<Database> {
    const folder = resolve(dataDir);
    const unlock = await lockFolder(folder);
    let database: EmbeddedDatabase | undefined;
    try {
      database = new EmbeddedDatabase(folder, await preparePostgresFolder(folder), unlock);
      await database.query('select');
      return database;
    } catch (error) {
      await (database ? database.close() : unlock());
      const cause = ((error as Error).cause ?? error) as Error;
      throw new Error(
        `Cannot open the database in ${folder}: ${cause.message}. Restore it from a backup, or set another DATA_DIR.`,
        { cause },
      );
    }
  }

  private constructor(folder: string, postgresFolder: string, unlock: () => Promise<void>) {
    this.place = `embedded Postgres in ${folder}`;
    this.#unlock = unlock;
    this.#thread = new Worker(packageFile('dist', 'embedded-thread.js'), {
      workerData: postgresFolder,
      execArgv: [],
    });
    this.#thread.on('error', () => {
      this.failure = 'crashed';
    });
  }

  query<Row>(text: string, values?: readonly unknown[]): Promise<Row[]> {
    return this.#inLine(() => this.express.query(text, values));
  }

  transaction<Result>(work: (transaction: Transaction) => Promise<Result>): Promise<Result> {
    return this.#inLine(() => this.#oneAtATime(() => transact(this.#session, work)));
  }

  async close(): Promise<void> {
    // If this fails, it only means that the next start replays the write-ahead log.
    await this.#inLine(() => this.#oneAtATime(() => this.#call({ kind: 'close' }))).catch(() => {});
    this.failure = 'closed';
    await this.#thread.terminate();
    await this.#unlock();
  }

  async #call<Row>(call: Call): Promise<Row[]> {
    let answer: Answer;
    try {
      if (this.failure) throw new Error(`It has ${this.failure}`);
      this.#thread.postMessage(call);
      [answer] = await once(this.#thread, 'message');
    } catch (cause) {
      throw new WeftError('SERVICE_UNAVAILABLE', 'The embedded database has stopped.', { cause });
    }
    if ('error' in answer) throw new Error(answer.error);
    return answer.rows as Row[];
  }
}

/** Copies a view's own bytes. Otherwise postMessage would copy the whole buffer behind the view. */
function trimmed(value: unknown): unknown {
  return value instanceof Uint8Array && value.length < value.buffer.byteLength
    ? new Uint8Array(value)
    : value;
}
