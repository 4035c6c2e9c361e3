import { randomBytes } from 'node:crypto';
import { expect, inject, test } from 'vitest';
import { editor, writing } from '../support/clients.ts';
import { hub, newDatabase, sql } from '../support/hub.ts';
import { administer, databaseWith, nameOf, opened, pooled, ROUTES, session } from '../support/postgres.ts';

const ODD_DEFAULTS = {
  DateStyle: "'SQL, DMY'",
  TimeZone: "'Asia/Kathmandu'",
  IntervalStyle: 'sql_standard',
  bytea_output: 'escape',
  extra_float_digits: -15,
  synchronous_commit: 'off',
  default_transaction_isolation: 'serializable',
  standard_conforming_strings: 'off',
  array_nulls: 'off',
  search_path: 'public, pg_catalog',
};

/** Uses most kinds of statement, on two hubs that start at once. */
async function workTogether(databaseUrl) {
  const options = { databaseUrl, snapshotIntervalMs: 100, eventGatherMs: 0 };
  const [left, right] = await Promise.all([hub(options), hub(options)]);
  const [ann, bob] = await Promise.all([editor(left, 'plan'), editor(right, 'plan')]);
  ann.type('Ship the ');
  await bob.sees('Ship the ');
  bob.type('zeppelin');
  await ann.sees('Ship the zeppelin');

  const ids = Array.from({ length: 12 }, (_, index) => `note-${index}`);
  const written = await Promise.all(ids.map((id, index) => [left, right][index % 2].put(id, writing(id))));
  expect(written.map(({ status }) => status)).toEqual(ids.map(() => 204));
  expect(await Promise.all(ids.map(right.text))).toEqual(ids);
  expect((await left.json('GET', '/api/documents')).data).toHaveLength(13);
  expect(Math.abs(Date.parse((await left.metadata('plan')).created_at) - Date.now())).toBeLessThan(600_000);
  expect((await left.json('POST', '/api/documents/plan/versions', { name: 'One' })).data.name).toBe('One');
  await expect
    .poll(async () => (await right.json('GET', '/api/search?q=zeppelin')).data)
    .toMatchObject([{ id: 'plan' }]);
  await expect
    .poll(async () => (await right.json('GET', '/api/events')).data.map(({ type }) => type))
    .toContain('version.saved');
  for (const enabled of [true, false])
    expect((await left.request('PUT', '/api/maintenance', { body: { enabled } })).ok).toBe(true);
}

test.each(ROUTES)('two hubs work %s, on a published database with odd defaults', async (_, route) => {
  const url = await databaseWith(ODD_DEFAULTS);
  await sql(url, 'create publication everything for all tables');
  await sql(url, `create function public.now() returns timestamptz language sql as 'select to_timestamp(0)'`);
  await workTogether(await route(url));
  const unidentified = await sql(
    url,
    `select relname from pg_class where relnamespace = 'weft'::regnamespace and relkind = 'r' and relreplident = 'd'
       and not exists (select from pg_index where indrelid = oid and indisprimary)`,
  );
  expect(unidentified).toEqual([]);
});

test.each(ROUTES)('every statement has the settings that the hub relies on, %s', async (_, route) => {
  const timeouts = { statement_timeout: 4000, lock_timeout: 1, idle_in_transaction_session_timeout: 4000 };
  const database = await opened(await route(await databaseWith({ ...ODD_DEFAULTS, ...timeouts })));
  const wanted = {
    DateStyle: 'ISO, DMY',
    TimeZone: 'UTC',
    IntervalStyle: 'postgres',
    bytea_output: 'hex',
    extra_float_digits: '1',
    synchronous_commit: 'on',
    transaction_isolation: 'read committed',
    standard_conforming_strings: 'on',
    array_nulls: 'on',
    search_path: 'pg_catalog',
    statement_timeout: '1min',
    lock_timeout: '250ms',
    idle_in_transaction_session_timeout: '8s',
  };
  const read = (sql) =>
    sql.query(
      'select json_object_agg(name, current_setting(name)) as found from unnest($1::text[]) as name',
      [Object.keys(wanted)],
    );
  for (const rows of [await read(database), await read(database.express), await database.transaction(read)])
    expect(rows).toEqual([{ found: wanted }]);
});

test('a stricter synchronous_commit is kept, and a direct connection prepares its statements', async () => {
  const database = await opened(await databaseWith({ synchronous_commit: 'remote_apply' }));
  const text = `select current_setting('synchronous_commit') as commit, name from pg_prepared_statements
    where statement = current_query()`;
  expect(await database.query(text)).toEqual([
    { commit: 'remote_apply', name: expect.stringMatching(/^weft_[\da-f]{32}$/) },
  ]);
});

test("the hub leaves nothing in a pooler's sessions, also after an error", async () => {
  const url = await pooled(await databaseWith(ODD_DEFAULTS), 1);
  const database = await opened(url);
  await expect(database.query('select 1 / $1::int', [0])).rejects.toThrow('division by zero');
  expect(await database.query('select 1 / $1::int as one', [1])).toEqual([{ one: 1 }]);
  const { rows } = await (await session(url)).query(
    `select current_setting('synchronous_commit') as commit, current_setting('lock_timeout') as wait,
       (select count(*)::int from pg_prepared_statements) as prepared`,
  );
  expect(rows).toEqual([{ commit: 'off', wait: '0', prepared: 0 }]);
});

test('a startup option that the pooler refuses is named', async () => {
  const url = `${await pooled(await newDatabase())}?options=-c%20jit%3Doff`;
  await expect(opened(url)).rejects.toThrow(/options.*remove it from DATABASE_URL/);
});

test.each(['LATIN1', 'SQL_ASCII'])('a database in %s is refused', async (encoding) => {
  const url = `${await newDatabase()}_other`;
  await administer(`create database ${nameOf(url)} template template0 encoding '${encoding}' locale 'C'`);
  await expect(opened(url)).rejects.toThrow(
    `encoding is ${encoding}. Create the database with ENCODING 'UTF8'`,
  );
});

async function newUser(databaseUrl, options = '') {
  const url = new URL(databaseUrl);
  url.username = `user_${randomBytes(6).toString('hex')}`;
  await sql(inject('postgresUrl'), `create role ${url.username} login ${options}`);
  return url;
}

test('missing rights are refused at start, and the statements in the message mend that', async () => {
  const owner = await newDatabase();
  const { href } = await newUser(owner);
  const followAdvice = async (symptom) => {
    const { message } = await opened(href).catch((error) => error);
    expect(message).toMatch(symptom);
    await opened(owner);
    await (await session(owner)).query(/(GRANT USAGE|ALTER ROLE).*/.exec(message)[0]);
    await opened(href);
  };
  await followAdvice(/permission denied for database.*CREATE on the database/);
  await sql(owner, `revoke delete on weft.updates from ${new URL(href).username}`);
  await followAdvice(/lacks rights on weft.updates/);
  await sql(owner, `revoke usage on weft.event_positions from ${new URL(href).username}`);
  await followAdvice(/lacks rights on weft.event_positions/);
  await sql(owner, 'alter table weft.snapshots enable row level security');
  await followAdvice(/row-level security hides rows of weft.snapshots/);
});

test('DATABASE_POOL_SIZE counts every connection', async () => {
  const owner = await newDatabase();
  const user = await newUser(owner, 'connection limit 4');
  await administer(`alter database ${nameOf(owner)} owner to ${user.username}`);
  const server = await hub({ databaseUrl: user.href, databasePoolSize: 4 });
  const ids = Array.from({ length: 30 }, (_, index) => `note-${index}`);
  const answers = await Promise.all(ids.map((id) => server.put(id, writing(id))));
  expect(answers.map(({ status }) => status)).toEqual(ids.map(() => 204));
});
