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

/** Makes the commit of each write to the log wait, after Postgres has received it. */
export async function blockCommits(server) {
  const client = new pg.Client(server.databaseUrl);
  await client.connect();
  onTestFinished(() => client.end());
  await client.query(`
    select pg_advisory_lock(1);
    create function wait() returns trigger set lock_timeout = 0 language plpgsql
      as 'begin perform pg_advisory_xact_lock(1); return null; end';
    create constraint trigger wait after insert on weft.updates initially deferred
      for each row execute function wait()`);
  return {
    reached: () => expect.poll(() => server.sql(WAITING)).not.toEqual([]),
    abort: () => client.query(WAITING.replace('select', 'select pg_terminate_backend(pid, 5000)')),
    remove: () => client.query('select pg_advisory_unlock(1)'),
  };
}
