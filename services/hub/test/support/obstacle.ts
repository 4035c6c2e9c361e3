import pg from 'pg';
import { expect, onTestFinished } from 'vitest';

const WAITING = `select from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'`;

/** Makes whoever creates this document wait, by inserting the same id in a transaction that stays open. */
export async function blockCreating(server, id) {
  const client = new pg.Client(server.databaseUrl);
  await client.connect();
  onTestFinished(() => client.end());
  await client.query('begin');
  await client.query(
    `insert into weft.documents (workspace_id, id, title, type) values ('default', $1, '""', '')`,
    [id],
  );
  return {
    reached: () => expect.poll(() => server.sql(WAITING)).not.toEqual([]),
    remove: () => client.query('rollback'),
  };
}
