import { startPostgres } from '@weft/testbed/servers/postgres';
import { describe, expect, onTestFinished, test } from 'vitest';
import * as Y from 'yjs';
import { connect, editor, edits, socket, writing } from './support/clients.ts';
import { hub, hubProcess, newDatabase, newDataDir, proxied, sql } from './support/hub.ts';

const STORES = [
  ['Postgres', async () => ({ DATABASE_URL: await newDatabase() })],
  ['the embedded database', async () => ({ DATA_DIR: newDataDir() })],
];

describe.each(STORES)('seen means saved, on %s', (_, store) => {
  test('kill -9 in mid-typing loses no edit that a client saw', async () => {
    const env = { ...(await store()), SNAPSHOT_INTERVAL_MS: '50' };
    let server = await hubProcess(env);
    for (let round = 1; round <= 3; round++) {
      const [typist, watcher] = [await editor(server, 'notes'), await editor(server, 'notes')];
      const goal = watcher.text().length + 150 * round;
      const typing = setInterval(() => typist.type('x'), 1);
      await new Promise((resolve) =>
        watcher.doc.on('update', () => watcher.text().length >= goal && resolve()),
      );
      await server.stop('SIGKILL');
      clearInterval(typing);
      await expect.poll(() => watcher.provider.wsconnected).toBe(false);
      typist.leave();
      watcher.leave();

      server = await hubProcess(env);
      const stored = await server.doc('notes');
      const before = stored.getText('text').toString();
      Y.applyUpdate(stored, Y.encodeStateAsUpdate(watcher.doc));
      expect(stored.getText('text').toString()).toBe(before);
    }
  });

  test("kill -9 loses no PUT that was answered, even an author's second update before its first", async () => {
    const env = await store();
    const [first, second] = edits('one ', 'two');
    const killed = await hubProcess(env);
    expect((await killed.put('notes', second)).status).toBe(204);
    await killed.stop('SIGKILL');

    const compacting = await hubProcess(env);
    expect(await compacting.text('notes')).toBe('');
    expect(await compacting.stop()).toBe(0);

    const server = await hubProcess(env);
    await server.put('notes', first);
    expect(await server.text('notes')).toBe('one two');
  });
});

describe('SIGTERM', () => {
  test('with no rooms, exits 0', async () => {
    expect(await (await hubProcess({ DATABASE_URL: await newDatabase() })).stop()).toBe(0);
  });

  test('just after an edit, saves it, closes with 1012 and exits 0', async () => {
    const databaseUrl = await newDatabase();
    const server = await hubProcess({ DATABASE_URL: databaseUrl });
    const bare = await socket(server, 'notes');
    bare.send('update', writing('last'));
    await bare.sync();
    expect(await server.stop()).toBe(0);
    expect(await bare.closed).toEqual([1012, 'SERVICE_UNAVAILABLE']);
    expect(await (await hub({ databaseUrl })).text('notes')).toBe('last');
  });

  test('with a silent database, still exits, and has shown nothing unsaved', async () => {
    const link = await proxied(await newDatabase());
    const server = await hubProcess({ DATABASE_URL: link.url, SHUTDOWN_TIMEOUT_MS: '300' });
    const bare = await socket(server, 'notes');
    await bare.sync();
    link.freeze();
    bare.send('update', writing('unsaved'));
    await bare.sync();
    expect(await server.stop()).toBe(0);
    expect([await bare.closed, bare.text()]).toEqual([[1012, 'SERVICE_UNAVAILABLE'], '']);
  });
});

describe('while Postgres is down', () => {
  test('edits are held back, their age is a metric, and they flow on its return with no further edit', async () => {
    const postgres = await startPostgres();
    onTestFinished(() => postgres.remove());
    const server = await hubProcess({ DATABASE_URL: postgres.url, SNAPSHOT_INTERVAL_MS: '20' });
    const [ada, bob] = [await editor(server, 'notes'), await editor(server, 'notes')];
    ada.type('before ');
    await bob.sees('before ');

    await postgres.stop('SIGQUIT');
    ada.type('during');
    await expect.poll(() => server.metric('weft_unsaved_age_seconds')).toBeGreaterThan(0.5);
    expect(bob.text()).toBe('before ');
    expect(await server.json('GET', '/health')).toMatchObject({ status: 'degraded', database: 'down' });
    expect((await server.request('GET', '/ready')).status).toBe(503);
    expect((await server.put('other', writing('a'))).status).toBe(503);
    expect(await (await socket(server, 'other')).closed).toEqual([1013, 'SERVICE_UNAVAILABLE']);
    expect((await editor(server, 'notes')).text()).toBe('before ');

    await postgres.start();
    await bob.sees('before during');
    expect([ada.closes, bob.closes]).toEqual([[], []]);
  });

  test('a silent one is noticed, and the edit is saved once it answers', async () => {
    const link = await proxied(await newDatabase());
    const server = await hub({ databaseUrl: link.url });
    const [ada, bob] = [await editor(server, 'notes'), await editor(server, 'notes')];
    link.freeze();
    ada.type('held');
    await expect.poll(async () => (await server.json('GET', '/health')).database).toBe('down');
    link.heal();
    await bob.sees('held');
  });

  test('what is held is bounded, and a client that was turned away loses nothing', async () => {
    const link = await proxied(await newDatabase());
    const server = await hub({ databaseUrl: link.url, maxUnsavedBytes: 20_000 });
    const [ada, bob] = [await editor(server, 'notes'), await editor(server, 'notes')];
    link.cut();
    for (let count = 0; count < 100; count++) ada.type('x');
    await expect.poll(() => ada.closes[0]).toEqual([1013, 'SERVICE_UNAVAILABLE']);
    link.heal();
    await bob.sees('x'.repeat(100));
  });

  test('a document that fails to load is refused, nothing of it is kept, and it is whole later', async () => {
    const databaseUrl = await newDatabase();
    const first = await hub({ databaseUrl });
    await first.put('notes', writing('stored'));
    await first.close();

    const server = await hub({ databaseUrl });
    await sql(databaseUrl, 'alter table weft.snapshots rename to hidden');
    const ada = connect(server, 'notes');
    await expect.poll(() => ada.closes[0]).toEqual([1011, 'INTERNAL_ERROR']);
    expect(ada.provider.synced).toBe(false);
    await sql(databaseUrl, 'alter table weft.hidden rename to snapshots');
    await ada.sees('stored');
  });
});

test.each([
  ['is damaged', 'update weft.snapshots set data = substring(data for 9)'],
  ['is of a later format', 'update weft.snapshots set format = 2'],
  ['is missing', 'delete from weft.snapshots'],
])('synced means whole: a document whose snapshot %s is refused, never served empty', async (_, damage) => {
  const first = await hub();
  await first.put('notes', writing('stored'));
  await first.close();
  await first.sql(damage);
  const server = await hub({ databaseUrl: first.databaseUrl });
  const bare = await socket(server, 'notes');
  expect([await bare.closed, bare.messages]).toEqual([[1011, 'INTERNAL_ERROR'], []]);
  expect((await server.put('notes', writing('over'))).status).toBe(500);
  expect(await server.metric('weft_rooms')).toBe(0);
});

describe('two hubs on one database', () => {
  const pair = async (options) => {
    const databaseUrl = await newDatabase();
    return Promise.all([hub({ databaseUrl, ...options }), hub({ databaseUrl, ...options })]);
  };

  test('relay edits, large ones too, while both compact', async () => {
    const [left, right] = await pair({ snapshotIntervalMs: 10 });
    const [ada, bob] = [await editor(left, 'notes'), await editor(right, 'notes')];
    for (let round = 1; round <= 8; round++) {
      ada.type('a'.repeat(round === 4 ? 100_000 : 1));
      bob.type('b');
      await expect.poll(() => ada.text() === bob.text()).toBe(true);
    }
    expect(ada.text()).toHaveLength(100_015);
    await Promise.all([left.close(), right.close()]);
    expect(await (await hub({ databaseUrl: left.databaseUrl })).text('notes')).toBe(ada.text());
  });

  test('a write answered by one is read at once on the other', async () => {
    const [left, right] = await pair();
    let expected = '';
    for (const [index, update] of edits(...'abcdefgh').entries()) {
      const [writer, reader] = index % 2 ? [left, right] : [right, left];
      await writer.put('notes', update);
      expected += 'abcdefgh'[index];
      expect(await reader.text('notes')).toBe(expected);
    }
  });

  test('a purge on one closes the clients of the other, and the id can then start afresh', async () => {
    const [left, right] = await pair();
    await right.put('notes', writing('old'));
    const ada = await editor(right, 'notes');
    await left.request('DELETE', '/api/documents/notes?purge=true');
    await left.json('POST', '/api/documents', { id: 'notes' });
    expect(await right.text('notes')).toBe('');
    await expect.poll(() => ada.closes).toEqual([[4410, 'DOCUMENT_DELETED']]);
  });

  test("one finishes the other's compaction when that dies", async () => {
    const databaseUrl = await newDatabase();
    const dying = await hubProcess({ DATABASE_URL: databaseUrl });
    const bare = await socket(dying, 'notes');
    bare.send('update', writing('left behind'));
    await expect.poll(bare.text).toBe('left behind');
    await dying.stop('SIGKILL');
    const server = await hub({ databaseUrl, snapshotIntervalMs: 20 });
    await expect.poll(() => server.sql('select from weft.updates')).toEqual([]);
    expect(await server.text('notes')).toBe('left behind');
    await expect.poll(() => server.metadata('notes')).toMatchObject({ version: 1 });
  });
});

test('nobody spoils it for others: 10,000 updates of distinct clients open cold while another room goes on', async () => {
  const server = await hub();
  await server.json('POST', '/api/documents', { id: 'crowded' });
  const doc = new Y.Doc();
  doc.clientID = 0x10000;
  doc.getArray('list').push([true]);
  const template = Buffer.from(Y.encodeStateAsUpdate(doc));
  const updates = Array.from({ length: 10_000 }, (_, index) =>
    Buffer.from([1, 1, 0x80 | (index & 0x7f), 0x80 | (index >> 7), ...template.subarray(4)]),
  );
  await server.sql(
    'insert into weft.updates (document, format, data, node) select key, 1, unnest($1::bytea[]), 0 from weft.documents',
    [updates],
  );
  const [ada, bob] = [await editor(server, 'quiet'), await editor(server, 'quiet')];
  const joiner = await socket(server, 'crowded', { apply: false });
  ada.type('still here');
  await Promise.all([joiner.sync(), bob.sees('still here')]);
  await expect
    .poll(() => server.sql('select from weft.updates where node = 0 limit 1'), { timeout: 90_000 })
    .toEqual([]);
  expect((await server.doc('crowded')).getArray('list')).toHaveLength(10_000);
});

test('everything is released: after 5,000 rooms, some left during load and some refused, none remains', async () => {
  const server = await hub({ roomIdleMs: 0 });
  await server.put('gone', writing('x'));
  await server.request('DELETE', '/api/documents/gone');
  const timers = () => process.getActiveResourcesInfo().filter((kind) => kind === 'Timeout').length;
  const before = timers();
  let next = 0;
  const visitor = async () => {
    for (let index = next++; index < 5000; index = next++) {
      const bare = await socket(server, index % 10 ? `room${index}` : 'gone');
      if (index % 50 === 1) bare.send('update', writing('x'));
      if (index % 2)
        await new Promise((resolve) => (bare.messages.length ? resolve() : bare.ws.once('message', resolve)));
      bare.ws.close();
      await bare.closed;
    }
  };
  await Promise.all(Array.from({ length: 100 }, visitor));
  await expect
    .poll(async () => [await server.metric('weft_rooms'), await server.metric('ws_active_connections')])
    .toEqual([0, 0]);
  await expect.poll(() => server.sql('select from weft.updates')).toEqual([]);
  // The pool keeps a timer for each of its ten idle links.
  await expect.poll(timers).toBeLessThanOrEqual(before + 12);
  expect(await server.sql('select count(*)::int from weft.snapshots')).toEqual([{ count: 101 }]);
});
