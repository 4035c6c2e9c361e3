import { startPostgres } from '@weft/testbed/servers/postgres';
import { expect, onTestFinished, test } from 'vitest';
import { editor } from '../support/clients.ts';
import { newRedis } from '../support/cluster.ts';
import { hub, newDatabase } from '../support/hub.ts';
import { administer, databaseWith, nameOf, opened } from '../support/postgres.ts';

const statusOf = async (server) => ({
  ...(await server.json('GET', '/health')),
  ready: (await server.request('GET', '/ready')).status,
});
const becomes = (server, status) => expect.poll(() => statusOf(server)).toMatchObject(status);
const because = (reason) => ({
  status: 'degraded',
  reasons: expect.arrayContaining([expect.stringMatching(reason)]),
});
const WELL = { status: 'ok', ready: 200 };

/** Postgres then answers each stored edit as it does when its disk is full. Gives the way to make room. */
async function fillDisk(server) {
  await server.sql(`create function public.no_space() returns trigger language plpgsql as
    $$ begin raise 'could not extend file' using errcode = 'disk_full'; end $$`);
  await server.sql(
    'create trigger no_space before insert on weft.updates execute function public.no_space()',
  );
  return () => server.sql('drop function public.no_space cascade');
}

test('a read-only database is refused at start', async () => {
  const url = await databaseWith({ default_transaction_read_only: 'on' });
  await expect(opened(url)).rejects.toThrow('is read-only. Turn default_transaction_read_only off');
});

test('a standby is refused at start', async () => {
  const primary = await startPostgres(['fsync=off']);
  onTestFinished(() => primary.remove());
  const standby = await primary.startStandby();
  onTestFinished(() => standby.remove());
  await expect(opened(standby.url)).rejects.toThrow('it is a standby. Point DATABASE_URL at the primary');
});

test('a database that turns read-only counts as down, and the edits of that time arrive afterwards', async () => {
  const server = await hub();
  const name = nameOf(server.databaseUrl);
  const [ann, bob] = [await editor(server, 'plan'), await editor(server, 'plan')];
  await administer(`alter database ${name} set default_transaction_read_only = on`);
  await administer('select pg_terminate_backend(pid) from pg_stat_activity where datname = $1', [name]);
  await becomes(server, {
    ...because(/read-only.*default_transaction_read_only/),
    database: 'down',
    ready: 503,
  });
  ann.type('kept');
  await administer(`alter database ${name} reset default_transaction_read_only`);
  await bob.sees('kept');
  await becomes(server, WELL);
});

test('a write that is refused as read-only counts, though the older connections can still write', async () => {
  const url = await newDatabase();
  const database = await opened(url);
  await administer(`alter database ${nameOf(url)} set default_transaction_read_only = on`);
  await expect(database.express.query('delete from weft.notices')).rejects.toThrow('unavailable');
  await expect.poll(() => database.failure).toMatch('default_transaction_read_only');
});

test('with a full disk the hub is not ready, and says why, until there is room', async () => {
  const server = await hub();
  const [ann, bob] = [await editor(server, 'plan'), await editor(server, 'plan')];
  const makeRoom = await fillDisk(server);
  ann.type('kept');
  await becomes(server, { ...because('out of disk space'), ready: 503 });
  await makeRoom();
  await bob.sees('kept');
  await becomes(server, WELL);
});

test('with Redis, a full disk is reported and edits go on', async () => {
  const server = await hub({ redisUrl: (await newRedis()).url, snapshotIntervalMs: 100 });
  const [ann, bob] = [await editor(server, 'plan'), await editor(server, 'plan')];
  const makeRoom = await fillDisk(server);
  await expect
    .poll(() => {
      ann.type('a');
      return statusOf(server);
    })
    .toMatchObject({ ...because('out of disk space'), ready: 200 });
  await bob.sees(ann.text());
  await makeRoom();
});

test('too many waiting edits, and maintenance mode, are named', async () => {
  const server = await hub({ maxUnsavedBytes: 1024 });
  const ann = await editor(server, 'plan');
  const makeRoom = await fillDisk(server);
  ann.type('x'.repeat(2000));
  await becomes(server, { ...because('Too many edits'), ready: 503 });
  await makeRoom();
  await becomes(server, { ready: 200 });
  await server.request('PUT', '/api/maintenance', { body: { enabled: true } });
  await becomes(server, { ...because('Maintenance mode'), ready: 503 });
});
