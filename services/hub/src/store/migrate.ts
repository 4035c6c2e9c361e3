import { readdir, readFile } from 'node:fs/promises';
import { packageFile } from '../package-files.ts';
import type { Database, Sql, Transaction } from './database.ts';

/** "weft" in ASCII. */
const LOCK = 0x77656674;

/**
 * Applies the migrations that are missing, all or none, and returns their names.
 * Those of a newer release are left alone, so that old and new hubs can overlap in a rolling deploy.
 */
export function migrate(database: Database): Promise<string[]> {
  return database.transaction(async (transaction) => {
    // Long enough for Postgres to cancel an autovacuum that is in the way. After that, the migration starts again.
    await transaction.script("set local lock_timeout = '3s'");
    await transaction.query('select pg_advisory_xact_lock($1)', [LOCK]);
    const { schema, ledger } = await inspect(transaction);
    // "if not exists" would need the right to create, even when there is nothing to do.
    if (!schema) await transaction.script('create schema weft');
    if (!ledger) {
      await transaction.script(
        'create table weft.migrations (name text primary key, at timestamptz default now())',
      );
    }

    const done = await transaction.query<{ name: string }>('select name from weft.migrations');
    const missing = (await readdir(packageFile('migrations')))
      .filter((name) => name.endsWith('.sql') && !done.some((row) => row.name === name))
      .sort();
    if (missing.length > 0) await lockTables(transaction);
    for (const name of missing) {
      await transaction.script(await readFile(packageFile('migrations', name), 'utf8'));
      await transaction.query('insert into weft.migrations (name) values ($1)', [name]);
    }
    return missing;
  });
}

/**
 * Running hubs lock the same tables in other orders. So all are locked first, with a wait that is shorter than the
 * second after which Postgres looks for a deadlock. The migration then gives way and starts again, and no hub fails.
 */
async function lockTables(transaction: Transaction): Promise<void> {
  const found = await transaction.query<{ name: string }>(
    "select format('weft.%I', tablename) as name from pg_tables where schemaname = 'weft' order by 1",
  );
  const tables = found.map(({ name }) => name).join(', ');
  // The first lock keeps out only autovacuum, which may take the longer wait.
  await transaction.script(`lock ${tables} in share update exclusive mode;
    set local lock_timeout = '400ms';
    lock ${tables} in access exclusive mode`);
}

async function inspect(sql: Sql): Promise<{ schema: boolean; ledger: boolean }> {
  const [found] = await sql.query<{ schema: boolean; ledger: boolean }>(
    `select exists (select from pg_namespace where nspname = 'weft') as schema,
       exists (select from pg_tables where schemaname = 'weft' and tablename = 'migrations') as ledger`,
  );
  return found as NonNullable<typeof found>;
}
