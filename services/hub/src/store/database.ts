import { WeftError } from '@weft/protocol';

export interface Sql {
  query<Row>(text: string, values?: readonly unknown[]): Promise<Row[]>;
}

export interface Transaction extends Sql {
  /** Runs several statements that take no values. */
  script(text: string): Promise<void>;
}

export interface TransactionOptions {
  /**
   * Set this if a read waits for the transaction. It then skips the queue of writes, and throws LockTimeout instead of
   * waiting for a lock.
   */
  readonly forRead?: boolean;
}

/** Another transaction held a lock for too long, so this transaction was rolled back. */
export class LockTimeout extends WeftError {
  constructor(cause: unknown) {
    super('SERVICE_UNAVAILABLE', 'The database is busy. Try again shortly.', { cause });
  }
}

/** Postgres, real or embedded. A call that fails because it is down throws SERVICE_UNAVAILABLE. */
export interface Database extends Sql {
  /** Where the data is, for messages to people. It contains no password. */
  readonly place: string;
  /** Whether other hubs can be using it too. */
  readonly shared: boolean;
  /** Why it counts as down, if it does. */
  readonly failure: string | undefined;
  /** Whether a write has just failed for lack of space. Reads and deletions may still work. */
  readonly diskFull?: boolean;
  /** Reserved connections for storing edits, which must not wait behind the loading of many documents. */
  readonly express: Sql;
  /** `work` is retried after a lock timeout, so it must change nothing outside the transaction. */
  transaction<Result>(
    work: (transaction: Transaction) => Promise<Result>,
    options?: TransactionOptions,
  ): Promise<Result>;
  close(): Promise<void>;
}

export async function transact<Result>(
  transaction: Transaction,
  work: (transaction: Transaction) => Promise<Result>,
  begin = 'begin',
): Promise<Result> {
  try {
    await transaction.script(begin);
    const result = await work(transaction);
    await transaction.script('commit');
    return result;
  } catch (error) {
    // If the rollback fails too, the connection is gone, and the transaction with it.
    await transaction.script('rollback').catch(() => {});
    throw error;
  }
}
