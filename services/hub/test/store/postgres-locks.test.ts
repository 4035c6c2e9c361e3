import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { packageFile } from '../../src/package-files.ts';
import { editor, writing } from '../support/clients.ts';
import { hub, newDatabase, proxied, sql } from '../support/hub.ts';
import { opened, pooled, session } from '../support/postgres.ts';

const LOCK_ROW = "select from weft.documents where id = 'held' for update";
const rename = (server, id, title) => server.request('PATCH', `/api/documents/${id}`, { body: { title } });

async function hubWithDocuments(databaseUrl, options) {
  const server = await hub({ databaseUrl, ...options });
  for (const id of ['held', 'free']) await server.put(id, writing(id));
  return server;
}

/** Takes the lock in a transaction that never ends, with two more waiting behind it, and then goes silent. */
async function silentHub(databaseUrl) {
  // Under another name, so that no other hub ends its transactions: Postgres has to.
  const link = await proxied(databaseUrl);
  const database = await opened(`${link.url}?application_name=other`);
  const hold = (locked) =>
    database
      .transaction(async (sql) => {
        await sql.query(LOCK_ROW);
        locked?.();
        await new Promise(() => {});
      })
      .catch(() => {});
  await new Promise(hold);
  for (const _ of [1, 2]) void hold();
  return link;
}

/** Like a hub of the first release, it asks Postgres for no timeouts. */
async function silentReleasedHub(databaseUrl) {
  const client = await session(databaseUrl, { application_name: 'weft' });
  await client.query(`begin; ${LOCK_ROW}`);
}

// The three wait together, because each takes about ten seconds.
test('the locks of a silent hub end by themselves', async () => {
  const outlast = async (route, goSilent) => {
    const direct = await newDatabase();
    const url = await route(direct);
    const server = await hubWithDocuments(url);
    await goSilent(url, direct);
    return (await rename(server, 'held', 'Mine')).status;
  };
  const freeze = async (url, direct) => {
    const link = await silentHub(url);
    const waiting =
      "select from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'";
    await expect.poll(async () => (await sql(direct, waiting)).length).toBeGreaterThan(0);
    link.freeze();
  };
  const directly = (url) => url;
  expect(
    await Promise.all([
      outlast(directly, freeze),
      outlast((url) => pooled(url, 8), freeze),
      outlast(directly, silentReleasedHub),
    ]),
  ).toEqual([200, 200, 200]);
});

test('while a lock is held and many wait for it, other documents are read and written', async () => {
  const server = await hubWithDocuments(undefined, { eventGatherMs: 0 });
  const [held, free] = [await editor(server, 'held'), await editor(server, 'free')];
  const before = await server.metadata('free');
  // Not a hub's session, so nothing ends it. It has the row, and the lock for numbering events.
  const holder = await session(server.databaseUrl);
  await holder.query(`begin; ${LOCK_ROW}; select pg_advisory_xact_lock(${0x77656675})`);

  let renamed = 0;
  const waiters = Array.from({ length: 20 }, () => rename(server, 'held', 'Mine').finally(() => renamed++));
  for (const client of [held, free]) client.type('!');
  await expect.poll(() => server.text('held')).toBe('held!');
  await expect.poll(() => server.text('free')).toBe('free!');

  expect((await server.metadata('free')).version).toBeGreaterThan(before.version);
  expect((await rename(server, 'free', 'Free')).status).toBe(200);
  for (const path of ['documents', 'documents/free/versions', 'events', 'search?q=free'])
    expect([path, (await server.request('GET', `/api/${path}`)).status]).toEqual([path, 200]);
  expect(renamed).toBe(0);

  await holder.query('rollback');
  expect((await Promise.all(waiters)).map(({ status }) => status)).toEqual(waiters.map(() => 200));
});

test('a migration gives way to a running hub that locks the same tables in another order', async () => {
  const databaseUrl = await newDatabase();
  const running = await session(databaseUrl);
  await running.query('create schema weft; create table weft.migrations (name text primary key)');
  for (const name of readdirSync(packageFile('migrations')).sort().slice(0, 5)) {
    await running.query(readFileSync(packageFile('migrations', name), 'utf8'));
    await running.query('insert into weft.migrations values ($1)', [name]);
  }

  await running.query('begin; select from weft.updates');
  const starting = hub({ databaseUrl });
  const waiting = `select from pg_locks where not granted and relation = 'weft.updates'::regclass
    and database = (select oid from pg_database where datname = current_database())`;
  await expect.poll(() => sql(databaseUrl, waiting)).toHaveLength(1);
  // If the migration still waited after Postgres's one look for a deadlock, the running hub would be the victim.
  await running.query('select pg_sleep(1.1)');
  await running.query('select from weft.documents; commit');
  expect((await (await starting).put('a', writing('migrated'))).status).toBe(204);
});
