export interface Sql {
  query<Row>(text: string, values?: readonly unknown[]): Promise<Row[]>;
}

export interface Transaction extends Sql {
  /** Runs several statements that take no values. */
  script(text: string): Promise<void>;
}

/** Postgres, real or embedded. A call that fails because it is down throws SERVICE_UNAVAILABLE. */
export interface Database extends Sql {
  /** Where the data is, for people. Holds no password. */
  readonly place: string;
  /** Whether other hubs can be using it too. */
  readonly shared: boolean;
  /** Why it counts as down, if it does. */
  readonly failure: string | undefined;
  /** For logging edits, which must not wait behind a crowd's loads. */
  readonly express: Sql;
  transaction<Result>(work: (transaction: Transaction) => Promise<Result>): Promise<Result>;
  close(): Promise<void>;
}

export async function transact<Result>(
  transaction: Transaction,
  work: (transaction: Transaction) => Promise<Result>,
): Promise<Result> {
  await transaction.script('begin');
  try {
    const result = await work(transaction);
    await transaction.script('commit');
    return result;
  } catch (error) {
    // If this fails too, the link is gone, and the transaction with it.
    await transaction.script('rollback').catch(() => {});
    throw error;
  }
}
