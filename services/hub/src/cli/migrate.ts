import type { Settings } from '../settings.ts';
import { openDatabase } from '../store/open-database.ts';
import { createLogger } from '../telemetry/logger.ts';

export async function migrate(settings: Settings): Promise<void> {
  const { database, applied } = await openDatabase(settings, createLogger(settings.logLevel));
  await database.close();
  for (const name of applied) console.log(`Applied ${name}`);
  console.log(`The schema of ${database.place} is up to date.`);
}
