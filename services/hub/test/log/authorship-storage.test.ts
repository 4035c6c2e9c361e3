import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import * as Y from 'yjs';
import { authors, compacted, write } from '../support/authorship.ts';
import { editor, socket } from '../support/clients.ts';
import { healthy, newRedis, pair } from '../support/cluster.ts';
import { weft } from '../support/command.ts';
import { refused } from '../support/http.ts';
import { hub, hubProcess, newDatabase, newFolder, sql } from '../support/hub.ts';
import { NEVER } from '../support/saving.ts';
import { replicated } from '../support/standby.ts';
import { as, SECRET } from '../support/tokens.ts';

const PATH = '/api/documents/a';
const BOTH = [
  ['one ', 'ada'],
  ['two', 'bob'],
];

/** Appends over a bare socket. Unlike a stock client, it never sends again what the hub has lost. */
async function types(server, sub, text) {
  const client = await socket(await as(server, { sub }), 'a');
  await client.sync();
  const doc = new Y.Doc();
  Y.applyUpdate(doc, Y.encodeStateAsUpdate(client.doc));
  doc.on('update', (update) => client.send('update', update));
  doc.getText('text').insert(client.text().length, text);
  await expect.poll(client.text).toContain(text);
}

describe('authorship is as durable as its edit', () => {
  test.each([
    ['Postgres', false],
    ['Redis', true],
  ])(
    'after kill -9 with the edits in %s, and events and versions name the last editors',
    async (_, withRedis) => {
      const [databaseUrl, redis] = await Promise.all([newDatabase(), withRedis && newRedis()]);
      const env = {
        DATABASE_URL: databaseUrl,
        REDIS_URL: redis?.url,
        JWT_SECRET: SECRET,
        SNAPSHOT_INTERVAL_MS: String(NEVER),
      };
      const killed = await hubProcess(env);
      await types(killed, 'ada', 'one ');
      await types(killed, 'bob', 'two');
      await killed.stop('SIGKILL');

      const options = {
        databaseUrl,
        redisUrl: redis?.url,
        jwtSecret: SECRET,
        snapshotIntervalMs: 100,
        eventGatherMs: 0,
      };
      const admin = await as(await hub(options), { role: 'admin' });
      expect(await authors(admin)).toEqual(BOTH);
      // The hub waits ten seconds for a living hub to count those edits. This spares the test that wait.
      await sql(
        databaseUrl,
        `create function age() returns trigger language plpgsql as
      $$ begin new.uncounted_since := new.uncounted_since - interval '1 min'; return new; end $$;
      create trigger age before update on weft.documents for each row execute function age();
      update weft.documents set size = size`,
      );
      const named = async () =>
        (await admin.json('GET', '/api/events')).data.flatMap(({ type, data }) =>
          type === 'document.updated' ? data.users : [],
        );
      await expect.poll(named).toEqual(expect.arrayContaining(['ada', 'bob']));
      expect((await admin.json('POST', `${PATH}/versions`)).data.editors).toEqual(['ada', 'bob']);
    },
  );

  test("when Redis loses its data and the writers' hub is gone, and while Redis is down", async () => {
    const [databaseUrl, redis] = await Promise.all([newDatabase(), newRedis()]);
    const env = {
      DATABASE_URL: databaseUrl,
      REDIS_URL: redis.url,
      JWT_SECRET: SECRET,
      SNAPSHOT_INTERVAL_MS: String(NEVER),
    };
    const [writers, readers] = await Promise.all([hubProcess(env), hubProcess(env)]);
    const reader = await editor(await as(readers, { sub: 'bob' }), 'a');
    await types(writers, 'ada', 'one ');
    await reader.sees('one ');
    await writers.stop('SIGKILL');
    await redis.stop('SIGKILL');
    reader.type('two');
    for (const [text] of BOTH) {
      const rows = () =>
        sql(databaseUrl, 'select from weft.updates where position($1 in data) > 0', [Buffer.from(text)]);
      await expect.poll(rows).not.toEqual([]);
    }
    reader.leave();
    await readers.stop('SIGKILL');
    expect(await authors(await as(await hub({ databaseUrl, jwtSecret: SECRET })))).toEqual(BOTH);
  });

  test('when Postgres fails over to a standby that lacks the edits and their snapshot', async () => {
    const postgres = await replicated(['fsync=off']);
    const options = {
      databaseUrl: (await postgres.address()).url,
      jwtSecret: SECRET,
      snapshotIntervalMs: 100,
    };
    const server = await hub(options);
    await types(server, 'ada', 'one ');
    await postgres.lag();
    await types(server, 'bob', 'two');
    await compacted({ databaseUrl: postgres.url });
    await postgres.failOver();
    await expect
      .poll(() => postgres.sql("select from weft.snapshots where position('two' in data) > 0"))
      .toHaveLength(1);
    await server.close();
    expect(await authors(await as(await hub(options)))).toEqual(BOTH);
  });

  test('through checkpoints of many small rows, and an update too large to publish', async () => {
    const { left, right, databaseUrl } = await pair({ jwtSecret: SECRET, snapshotIntervalMs: 200 });
    const reader = await editor(await as(right), 'a');
    const expected = [
      ...Array.from({ length: 10 }, (_, index) => [`${index} `, `user${index}`]),
      ['x'.repeat(300_000), 'ada'],
    ];
    for (const [text, user] of expected.slice(0, -1)) await types(left, user, text);
    const paster = await editor(await as(left), 'a');
    paster.type(expected.at(-1)[0]);
    await reader.sees(expected.map(([text]) => text).join(''));
    expect(await authors(await as(right))).toEqual(expected);
    await Promise.all([left.close(), right.close()]);
    expect(await authors(await as(await hub({ databaseUrl, jwtSecret: SECRET })))).toEqual(expected);
  });

  test('through a fork, an export and an import, which refuses a damaged file', async () => {
    const source = await hub({ jwtSecret: SECRET });
    await types(source, 'ada', 'one ');
    await types(source, 'bob', 'two');
    const forker = await as(source, { sub: 'forker' });
    await forker.json('PATCH', PATH, { metadata: { page: 7 } });
    await forker.json('POST', `${PATH}/fork`, { id: 'copy' });
    expect(await authors(forker, 'copy')).toEqual(BOTH);

    const [folder, databaseUrl] = [newFolder(), await newDatabase()];
    expect(await weft(['export', folder], { DATABASE_URL: source.databaseUrl })).toMatchObject({ code: 0 });
    expect(await weft(['import', folder], { DATABASE_URL: databaseUrl })).toMatchObject({ code: 0 });
    const ada = await as(await hub({ databaseUrl, jwtSecret: SECRET }));
    for (const id of ['a', 'copy']) expect(await authors(ada, id)).toEqual(BOTH);
    expect((await ada.metadata('a')).metadata).toEqual({ page: 7 });

    const file = readdirSync(folder, { recursive: true }).find((name) => name.endsWith('.authorship'));
    writeFileSync(join(folder, file), Uint8Array.of(1, 9));
    expect(await weft(['import', folder], { DATABASE_URL: databaseUrl })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(file),
    });
  });
});

/** The tables that have a word in any column, as text or as bytes. */
async function tablesWith(databaseUrl, word) {
  const found = [];
  for (const { tablename } of await sql(
    databaseUrl,
    "select tablename from pg_tables where schemaname = 'weft' order by 1",
  )) {
    const patterns = [word, Buffer.from(word).toString('hex')].map((each) => `%${each}%`);
    const rows = await sql(databaseUrl, `select from weft.${tablename} as row where row::text like any($1)`, [
      patterns,
    ]);
    if (rows.length > 0) found.push(tablename);
  }
  return found;
}

test('a pasted secret is in no table and not in Redis after the steps in the docs, and a revert then refuses', async () => {
  const { left, right, redis, databaseUrl } = await pair({ jwtSecret: SECRET, snapshotIntervalMs: 100 });
  const [ada, bob, admin] = [
    await as(left),
    await as(left, { sub: 'bob' }),
    await as(right, { role: 'admin' }),
  ];
  const typist = await editor(ada, 'a');
  typist.type('password hunter2');
  await expect.poll(async () => (await admin.json('GET', '/api/search?q=hunter2')).data).toHaveLength(1);
  const { id } = (await ada.json('POST', `${PATH}/versions`)).data;
  await write(bob, 'password');
  await expect
    .poll(() => tablesWith(databaseUrl, 'hunter2'))
    .toEqual(expect.arrayContaining(['deleted_content', 'versions']));
  await typist.sees('password');
  typist.type(' hunter2');
  await expect.poll(() => bob.text('a')).toBe('password hunter2');
  await write(bob, 'password');

  for (const path of [`${PATH}/versions/${id}`, `${PATH}/history`]) {
    await refused(ada.request('DELETE', path), 403, 'FORBIDDEN');
    expect((await admin.request('DELETE', path)).status).toBe(204);
  }
  await expect.poll(() => tablesWith(databaseUrl, 'hunter2')).toEqual([]);
  await expect.poll(() => redis.call('keys', '*:log:*')).toEqual([]);
  await expect.poll(async () => (await admin.json('GET', '/api/search?q=password')).data).toHaveLength(1);
  await refused(
    admin.request('POST', `${PATH}/revert`, { body: { user: 'bob' } }),
    409,
    'CONFLICT',
    'no longer',
  );
  expect(await authors(ada)).toEqual([['password', 'ada']]);

  await redis.stop('SIGKILL');
  await healthy([left, right], { redis: 'down' });
  await refused(admin.request('DELETE', `${PATH}/history`), 503, 'SERVICE_UNAVAILABLE', 'Redis');
});

test("a deleted version's editors pass to the next, and its id is not used again", async () => {
  const server = await hub({ jwtSecret: SECRET });
  const admin = await as(server, { role: 'admin' });
  for (const sub of ['ada', 'bob', 'eve']) {
    await write(await as(server, { sub }), sub);
    await admin.json('POST', `${PATH}/versions`);
  }
  for (const id of [1, 3]) await admin.request('DELETE', `${PATH}/versions/${id}`);
  await refused(admin.request('DELETE', `${PATH}/versions/3`), 404, 'NOT_FOUND');
  await admin.json('POST', `${PATH}/versions`);
  expect((await admin.json('GET', `${PATH}/versions`)).data).toMatchObject([
    { id: 4, editors: ['eve'] },
    { id: 2, editors: ['ada', 'bob'] },
  ]);
});

test('deleted content is not sent to clients, and a purge erases it with the authorship', async () => {
  const server = await hub({ jwtSecret: SECRET, snapshotIntervalMs: 100 });
  const [writer, admin] = [await as(server, { sub: 'private-user' }), await as(server, { role: 'admin' })];
  for (const text of ['stays private-text', 'stays']) await write(writer, text);
  await compacted(server);
  const joiner = await socket(admin, 'a');
  await joiner.sync();
  expect(Buffer.concat(joiner.frames).includes('private')).toBe(false);
  expect(await tablesWith(server.databaseUrl, 'private')).toEqual(
    expect.arrayContaining(['authorship', 'deleted_content']),
  );
  await admin.request('DELETE', `${PATH}?purge=true`);
  expect(await tablesWith(server.databaseUrl, 'private')).toEqual([]);
});

test('deleted content is erased after HISTORY_DAYS', async () => {
  const server = await hub({ jwtSecret: SECRET, snapshotIntervalMs: 100 });
  const ada = await as(server);
  for (const text of ['a b c', 'a b', 'a']) {
    await write(ada, text);
    await compacted(server);
  }
  await server.sql(
    "update weft.deleted_content set at = at - interval '31 days' where position(' c' in data) > 0",
  );
  const left = () => server.sql("select position(' b' in data) > 0 as recent from weft.deleted_content");
  await expect.poll(left).toEqual([{ recent: true }]);
});
