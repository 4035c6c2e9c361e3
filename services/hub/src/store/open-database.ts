import type { Logger } from 'pino';
import type { Settings } from '../settings.ts';
import type { Database } from './database.ts';
import { EmbeddedDatabase } from './database-embedded.ts';
import { PostgresDatabase } from './database-postgres.ts';
import { migrate } from './migrate.ts';

/** Opens the database that the settings name, and brings its schema up to date. */
export async function openDatabase(
  { databaseUrl, dataDir }: Pick<Settings, 'databaseUrl' | 'dataDir'>,
  logger: Logger,
): Promise<{ database: Database; applied: string[] }> {
  const database = await (databaseUrl
    ? PostgresDatabase.open(databaseUrl, logger)
    : EmbeddedDatabase.open(dataDir));
  try {
    return { database, applied: await migrate(database) };
  } catch (cause) {
    await database.close();
    throw new Error(`Cannot set up ${database.place}: ${(cause as Error).message}`, { cause });
  }
}
