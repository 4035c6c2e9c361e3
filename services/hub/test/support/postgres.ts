import { startPgBouncer } from '@weft/testbed/servers/pgbouncer';
import pg from 'pg';
import { pino } from 'pino';
import { inject, onTestFinished } from 'vitest';
import { openDatabase } from '../../src/store/open-database.ts';
import { newDatabase, sql } from './hub.ts';

/** The URL of the same database, through PgBouncer in transaction mode. */
export async function pooled(databaseUrl, backends) {
  const pooler = await startPgBouncer(databaseUrl, backends);
  onTestFinished(() => pooler.remove());
  return pooler.url;
}

/** The two ways to a database, for `test.each`. */
export const ROUTES = [
  ['directly', async (databaseUrl) => databaseUrl],
  ['through PgBouncer', pooled],
];

/** The hub's own access to a database, migrated. It is closed when the test ends. */
export async function opened(databaseUrl) {
  const { database } = await openDatabase({ databaseUrl }, pino({ level: 'silent' }));
  onTestFinished(() => database.close());
  return database;
}

/** One session, as another program would have. It is closed when the test ends. */
export async function session(databaseUrl, options) {
  const client = new pg.Client({ connectionString: databaseUrl, ...options }).on('error', () => {});
  await client.connect();
  onTestFinished(() => client.end());
  return client;
}

export const nameOf = (databaseUrl) => new URL(databaseUrl).pathname.slice(1);

/** Runs a statement from outside the tests' databases, so that their defaults do not apply. */
export const administer = (text, values) => sql(inject('postgresUrl'), text, values);

/** The URL of an empty database with these defaults. */
export async function databaseWith(defaults) {
  const url = await newDatabase();
  for (const [name, value] of Object.entries(defaults))
    await administer(`alter database ${nameOf(url)} set ${name} = ${value}`);
  return url;
}
