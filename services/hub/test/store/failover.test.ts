import { expect, test } from 'vitest';
import * as Y from 'yjs';
import { editor, edits, socket, writing } from '../support/clients.ts';
import { newRedis } from '../support/cluster.ts';
import { hub, sql } from '../support/hub.ts';
import { NEVER } from '../support/saving.ts';
import { replicated } from '../support/standby.ts';
import { as, SECRET } from '../support/tokens.ts';

const ADMIN = { sub: 'root', role: 'admin' };

async function deployment({ withRedis = false, ...options } = {}) {
  const [postgres, redis] = await Promise.all([
    replicated(['fsync=off']),
    withRedis ? newRedis() : undefined,
  ]);
  const address = await postgres.address();
  const start = (more) =>
    hub({ databaseUrl: address.url, redisUrl: redis?.url, snapshotIntervalMs: 100, ...options, ...more });
  const row = async (id, url = postgres.url) =>
    (await sql(url, 'select key::float8, revision::int from weft.documents where id = $1', [id]))[0];

  /** The text as Postgres alone has it. */
  async function stored(id) {
    const doc = new Y.Doc();
    const parts = await postgres.sql(
      `select data from (select document, data from weft.snapshots union all select document, data from weft.updates)
       as part join weft.documents on key = document where id = $1`,
      [id],
    );
    for (const { data } of parts) Y.applyUpdate(doc, data);
    return doc.getText('text').toString();
  }

  // Redis first: in the other order, a checkpoint between the two reads would hide an entry from both.
  const compacted = (url = postgres.url) =>
    expect
      .poll(async () => [
        ...((await redis?.call('keys', '*:log:*')) ?? []),
        ...(await sql(url, 'select from weft.updates')),
      ])
      .toEqual([]);
  return { postgres, address, start, row, stored, compacted, server: await start() };
}

/** A client that writes once. Unlike a stock one, it never sends again what the hub has lost. */
async function wrote(server, id, update) {
  const bare = await socket(server, id);
  await bare.sync();
  await write(bare, update);
  return bare;
}

async function write(bare, update) {
  const before = bare.text();
  bare.send('update', update);
  await expect.poll(bare.text).not.toBe(before);
}

test.each([
  ['without Redis', false],
  ['with Redis', true],
])('open rooms store again what a lagging standby lacks, %s', async (_, withRedis) => {
  const { postgres, server, start, row, stored, compacted } = await deployment({ withRedis });
  const [first, second, erasure, third] = edits(
    'one',
    ' two',
    (doc) => doc.getText('text').delete(0, 4),
    ' three',
  );
  const notes = await wrote(server, 'notes', first);
  const blank = await socket(server, 'blank');
  await blank.sync();
  await compacted();
  await postgres.lag();
  for (const update of [second, erasure]) await write(notes, update);
  await write(blank, writing('first words'));
  await server.json('POST', '/api/documents', { id: 'new', title: 'Plan' });
  await wrote(server, 'new', writing('zebra'));
  await compacted();
  const { key } = await row('new');

  await postgres.failOver(async (url) => {
    expect([(await row('notes', url)).revision, await row('new', url)]).toEqual([1, undefined]);
  });
  await write(notes, third);
  const expected = { notes: 'two three', blank: 'first words', new: 'zebra' };
  for (const [id, text] of Object.entries(expected)) await expect.poll(() => stored(id)).toBe(text);
  expect([(await row('new')).key, (await server.metadata('new')).title]).toEqual([key, 'Plan']);
  await expect.poll(async () => (await server.json('GET', '/api/search?q=zebra')).data).toHaveLength(1);
  if (withRedis) await expect.poll(() => postgres.sql('select from weft.holders')).toHaveLength(3);

  await server.close();
  const later = await start();
  for (const [id, text] of Object.entries(expected)) await (await editor(later, id)).sees(text);
});

test('what happened on the new primary before a hub reached it is kept too', async () => {
  const { postgres, server, row, stored, compacted } = await deployment();
  const notes = await wrote(server, 'notes', writing('a'));
  const purged = [
    await wrote(server, 'purged', writing('secret')),
    await wrote(server, 'reused', writing('secret')),
  ];
  await server.put('again', writing('purged before'));
  await compacted();
  await postgres.lag();
  await write(notes, writing('b'));
  const twice = await wrote(server, 'twice', writing('b'));
  await wrote(server, encodeURIComponent('notes#sub:a'), writing('child'));
  for (const id of ['purged#sub:a', 'reused#sub:a']) {
    purged.push(await wrote(server, encodeURIComponent(id), writing('secret')));
  }
  await server.request('DELETE', '/api/documents/again?purge=true');
  await server.json('POST', '/api/documents', { id: 'again' });
  await wrote(server, 'again', writing('second life'));
  await compacted();

  await postgres.failOver(async (databaseUrl) => {
    const other = await hub({ databaseUrl, snapshotIntervalMs: NEVER });
    for (const id of ['notes', 'twice']) await other.put(id, writing('c'));
    for (const id of ['purged', 'reused']) await other.request('DELETE', `/api/documents/${id}?purge=true`);
    await other.json('POST', '/api/documents', { id: 'reused' });
    await other.close();
    // Two different snapshots have the same number.
    expect(await row('notes', databaseUrl)).toEqual(await row('notes'));
  });
  const letters = async (id) => [...(await stored(id))].sort().join('');
  await expect.poll(() => letters('notes')).toBe('abc');
  await expect.poll(notes.text).toHaveLength(3);
  await expect.poll(() => letters('twice')).toBe('bc');
  expect(await twice.closed).toEqual([1013, 'SERVICE_UNAVAILABLE']);
  expect(await server.text('twice')).toHaveLength(2);
  await expect.poll(() => stored('again')).toBe('second life');
  await expect.poll(() => stored('notes#sub:a')).toBe('child');
  for (const bare of purged) expect((await bare.closed)[1]).toBe('DOCUMENT_DELETED');
  for (const id of ['purged', 'purged#sub:a', 'reused', 'reused#sub:a']) expect(await stored(id)).toBe('');
});

test("a lost key is not handed out again, and a room whose key is taken is never another workspace's", async () => {
  const { postgres, server, row, stored } = await deployment({ jwtSecret: SECRET });
  const [ours, theirs] = [await as(server, { workspace: 'ours' }), await as(server, { workspace: 'theirs' })];
  await postgres.lag();
  await wrote(ours, 'first', writing('ours'));
  const second = await wrote(ours, 'second', writing('ours too'));
  const lost = [(await row('first')).key, (await row('second')).key];

  await postgres.failOver(async (url) => {
    const insert = `insert into weft.documents (workspace_id, title, type, id, key) values ('theirs', '""', 'text'`;
    await sql(url, `${insert}, 'fresh', default)`);
    expect(lost).not.toContain((await row('fresh', url)).key);
    await sql(url, `${insert}, 'forced', $1)`, [lost[1]]);
    // The transaction counter passes the old primary's, so it does not give the failover away.
    await sql(
      url,
      'do $$ begin for i in 1..5000 loop perform pg_current_xact_id(); commit; end loop; end $$',
    );
  });
  await expect.poll(() => theirs.text('forced')).toBe('');
  expect((await theirs.put('forced', writing('theirs'))).status).toBe(204);
  expect(await second.closed).toEqual([1013, 'SERVICE_UNAVAILABLE']);
  expect(second.text()).toBe('ours too');
  await expect.poll(() => stored('first')).toBe('ours');
  const texts = [theirs.text('fresh'), theirs.text('forced'), ours.text('second')];
  expect(await Promise.all(texts)).toEqual(['', 'theirs', 'ours too']);
});

test('revocations, node numbers, event ids and an unused room outlast a failover', async () => {
  const { postgres, address, server, start, stored, compacted } = await deployment({
    jwtSecret: SECRET,
    roomIdleMs: 2000,
  });
  const admin = await as(server, ADMIN);
  const events = async () => (await admin.json('GET', '/api/events')).data;
  const lastNode = async () =>
    Number((await postgres.sql('select last_value from weft.node_numbers'))[0].last_value);
  await postgres.lag();
  await (await start()).close();
  const lostNode = await lastNode();
  await admin.request('POST', '/api/revocations', { body: { jti: 'stolen' } });
  const author = await wrote(admin, 'notes', writing('left open'));
  await compacted();
  const lostEvent = (await events()).at(-1).id;

  // The room's idle time ends while Postgres is out of reach.
  address.cut();
  author.ws.close();
  const idleAt = Date.now() + 2500;
  await postgres.failOver(() => expect.poll(() => Date.now() > idleAt).toBe(true));
  await expect.poll(() => stored('notes')).toBe('left open');
  await expect.poll(async () => (await events())[0]?.id).toBeGreaterThan(lostEvent);
  await expect.poll(() => postgres.sql('select from weft.revocations')).toHaveLength(1);
  const later = await start();
  expect(await lastNode()).toBeGreaterThan(lostNode);
  for (const each of [server, later]) {
    expect((await (await as(each, { jti: 'stolen' })).request('GET', '/api/documents')).status).toBe(401);
  }
});
