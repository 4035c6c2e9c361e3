import type { Logger } from 'pino';
import { SETTINGS, type Settings } from '../settings.ts';
import type { Database } from './database.ts';
import { checkRights, checkServer, migrationRemedy } from './database-checks.ts';
import { EmbeddedDatabase } from './database-embedded.ts';
import { SQLSTATE, sqlstateOf } from './database-errors.ts';
import { PostgresDatabase } from './database-postgres.ts';
import { migrate } from './migrate.ts';

export type DatabaseSettings = Pick<Settings, 'databaseUrl' | 'dataDir'> &
  Partial<Pick<Settings, 'databasePoolSize'>>;

/** Opens the database that the settings name, checks it, and brings its schema up to date. */
export async function openDatabase(
  { databaseUrl, dataDir, databasePoolSize = SETTINGS.databasePoolSize.fallback }: DatabaseSettings,
  logger: Logger,
): Promise<{ database: Database; applied: string[] }> {
  const database = await (databaseUrl
    ? PostgresDatabase.open(databaseUrl, databasePoolSize, logger)
    : EmbeddedDatabase.open(dataDir));
  try {
    if (databaseUrl) await checkServer(database, logger);
    const applied = await migrate(database);
    if (databaseUrl) await checkRights(database);
    return { database, applied };
  } catch (cause) {
    const lacksRights = sqlstateOf(cause) === SQLSTATE.noPrivilege;
    const remedy = lacksRights ? await migrationRemedy(database).catch(() => undefined) : undefined;
    await database.close();
    const reason = [(cause as Error).message, remedy].filter(Boolean).join('. ');
    throw new Error(`Cannot set up ${database.place}: ${reason}`, { cause });
  }
}
