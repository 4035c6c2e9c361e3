import { randomUUID } from 'node:crypto';
import { pino } from 'pino';
import { describe, expect, onTestFinished, test } from 'vitest';
import { readSettings } from '../../src/settings.ts';
import { openStores } from '../../src/stores.ts';
import { editor, edits, socket, writing } from '../support/clients.ts';
import { documentKeys, healthy, newRedis, pair } from '../support/cluster.ts';
import { hub, newDatabase, proxied } from '../support/hub.ts';
import { logContract } from '../support/log-contract.ts';

describe('the Redis log', () =>
  logContract(async () => {
    const settings = readSettings({ databaseUrl: await newDatabase(), redisUrl: (await newRedis()).url });
    const { log, documents, close } = await openStores(settings, pino({ level: 'silent' }));
    onTestFinished(close);
    return {
      log,
      create: async () => (await documents.create({ workspace: 'default', id: randomUUID() }, {})).key,
    };
  }));

async function named(server, name, options) {
  const client = await editor(server, 'notes', options);
  client.awareness.setLocalState({ name });
  return client;
}

test('edits of any size cross nodes through Redis alone', async () => {
  const database = await proxied(await newDatabase());
  const { left, right } = await pair({ databaseUrl: database.url });
  const [ada, bob] = [await editor(left, 'notes'), await editor(right, 'notes')];
  database.cut();
  let expected = '';
  for (const [index, size] of [1, 100_000, 300_000, 2_000_000].entries()) {
    const [writer, reader] = index % 2 ? [ada, bob] : [bob, ada];
    writer.type('x'.repeat(size));
    expected += 'x'.repeat(size);
    await expect.poll(() => reader.text().length).toBe(expected.length);
  }
  database.heal();
});

test('a write answered on one node is read at once on the other, however late its notice', async () => {
  const { left, right, links } = await pair();
  await editor(right, 'notes');
  links[1].delay(100);
  let expected = '';
  for (const [index, update] of edits(...'abcd').entries()) {
    await left.put('notes', update);
    expected += 'abcd'[index];
    expect(index % 2 ? await right.text('notes') : (await editor(right, 'notes')).text()).toBe(expected);
  }
});

test('of parties on two nodes that seed one document, exactly one wins', async () => {
  const { left, right } = await pair();
  for (let round = 0; round < 10; round++) {
    const seeds = [left, right, left, right].map((node) =>
      node.put(`doc${round}`, writing('seed'), { 'If-None-Match': '*' }),
    );
    expect((await Promise.all(seeds)).map(({ status }) => status).sort()).toEqual([204, 412, 412, 412]);
    expect([await left.text(`doc${round}`), await right.text(`doc${round}`)]).toEqual(['seed', 'seed']);
  }
  await left.put('typed', writing('only in Redis'));
  expect((await right.put('typed', writing('seed'), { 'If-None-Match': '*' })).status).toBe(412);
});

test("a node that is cut off from another's edits takes no conditional write, and serves no read", async () => {
  const { left, right, links } = await pair();
  await Promise.all([editor(left, 'notes'), editor(right, 'notes')]);
  links[1].cut();
  await left.put('notes', writing('unheard'));
  expect((await right.put('notes', writing('seed'), { 'If-None-Match': '*' })).status).toBe(503);
  expect((await right.request('GET', '/api/documents/notes/state')).status).toBe(503);
  expect(await (await socket(right, 'notes')).closed).toEqual([1013, 'SERVICE_UNAVAILABLE']);
  links[1].heal();
  await expect.poll(() => right.text('notes')).toBe('unheard');
});

test('a node that is back on Redis, but cannot tell Postgres so, confirms nothing that another would miss', async () => {
  const [databaseUrl, redis] = [await newDatabase(), await newRedis()];
  const [database, leftLink, rightLink] = await Promise.all([databaseUrl, redis.url, redis.url].map(proxied));
  const left = await hub({ databaseUrl: database.url, redisUrl: leftLink.url });
  const right = await hub({ databaseUrl, redisUrl: rightLink.url });
  const bare = await socket(left, 'notes');
  await bare.sync();
  for (const link of [leftLink, rightLink]) link.cut();
  await expect.poll(() => right.sql('select from weft.nodes where spilled_until > now()')).toHaveLength(2);
  database.freeze();
  leftLink.heal();
  await healthy([left], { redis: 'ok' });
  bare.send('update', writing('only in Redis'));
  await expect.poll(bare.text).toBe('only in Redis');
  expect((await right.request('GET', '/api/documents/notes/state')).status).toBe(503);
  database.heal();
});

test.each([
  ['a snapshot', 200, (right) => right.close()],
  ['a deletion', 503, (right) => right.request('DELETE', '/api/documents/notes')],
])(
  'if Postgres goes just as a node hears of %s, a read of the open document there gets %i',
  async (_, status, change) => {
    const [databaseUrl, { url: redisUrl }] = [await newDatabase(), await newRedis()];
    const database = await proxied(databaseUrl);
    const settings = { redisUrl, snapshotIntervalMs: 3_600_000 };
    const left = await hub({ ...settings, databaseUrl: database.url });
    const right = await hub({ ...settings, databaseUrl });
    const ada = await editor(left, 'notes');
    await right.put('notes', writing('a'));
    await ada.sees('a');

    // It hears of the change only once the table that it must then read is locked.
    database.cut();
    await change(right);
    const locking = right.sql('begin; lock weft.documents; select pg_sleep(100)').catch(() => {});
    const sessions = 'from pg_stat_activity where datname = current_database()';
    const waiting = (how) => expect.poll(() => right.sql(`select ${sessions} and ${how}`)).not.toEqual([]);
    await waiting("wait_event = 'PgSleep'");
    database.heal();
    await waiting("wait_event_type = 'Lock' and query like '%where key = $1 and not purged'");
    database.cut();

    expect((await left.request('GET', '/api/documents/notes/state')).status).toBe(status);
    await Promise.all([
      right.sql(`select pg_terminate_backend(pid) ${sessions} and wait_event = 'PgSleep'`),
      locking,
    ]);
    database.heal();
  },
);

test('a purge on one node closes the clients of the other, and erases the stream', async () => {
  const { left, right, redis } = await pair();
  const ada = await editor(right, 'notes');
  await right.put('notes', writing('secret'));
  await left.request('DELETE', '/api/documents/notes?purge=true');
  await expect.poll(() => ada.closes).toEqual([[4410, 'DOCUMENT_DELETED']]);
  await expect.poll(() => documentKeys(redis)).toEqual([]);
});

test('presence crosses nodes: to a later joiner, to REST, on leaving, and on moving to the other node', async () => {
  const { left, right } = await pair();
  const ada = await named(left, 'ada');
  const attendees = async (node) =>
    (await node.json('GET', '/api/documents/notes/presence')).data.map(({ state }) => state);
  await expect.poll(() => attendees(left)).toEqual([{ name: 'ada' }]);
  expect(await attendees(right)).toEqual([{ name: 'ada' }]);

  const bob = await named(right, 'bob');
  const everyone = () =>
    expect.poll(() => [ada.names(), bob.names()], { timeout: 10_000 }).toEqual(Array(2).fill(['ada', 'bob']));
  await everyone();
  ada.provider.serverUrl = right.ws;
  ada.provider.ws.terminate();
  await expect.poll(() => right.metric('ws_active_connections')).toBe(2);
  await everyone();

  const eve = await named(left, 'eve');
  await expect.poll(bob.names).toContain('eve');
  eve.provider.shouldConnect = false;
  eve.provider.ws.terminate();
  await expect.poll(bob.names, { timeout: 10_000 }).toEqual(['ada', 'bob']);
});

test('the cursors of a node that has gone silent go', async () => {
  const { left, right, links } = await pair();
  const [gone, watcher] = [await socket(left, 'notes'), await socket(right, 'notes')];
  const last = () =>
    watcher
      .of('presence')
      .flatMap(({ entries }) => entries.map(({ json }) => String(json)))
      .at(-1);
  await watcher.sync();
  gone.announce(7, 1, { name: 'gone' });
  await expect.poll(last).toBe('{"name":"gone"}');
  links[0].cut();
  await expect.poll(last, { timeout: 60_000, interval: 250 }).toBe('null');
});

test('when all is idle, Redis holds no document data and no edits pass', async () => {
  const { left, right, redis } = await pair({ snapshotIntervalMs: 50, eventGatherMs: 3_600_000 });
  const clients = [await socket(left, 'notes'), await socket(right, 'notes')];
  for (const client of clients) await client.sync();
  for (const client of clients) client.send('update', writing('a'));
  await expect.poll(() => clients.map(({ text }) => text())).toEqual(['aa', 'aa']);
  await expect
    .poll(async () => (await documentKeys(redis)).map((key) => key.split(':').at(-2)))
    .toEqual(['followers']);

  // Each hub has copied the one event so far, the second in vain.
  await expect.poll(() => redis.call('info', 'commandstats')).toMatch(/cmdstat_xadd:.*failed_calls=1/);
  await redis.call('config', 'resetstat');
  const calls = async (name) =>
    Number(
      new RegExp(`cmdstat_${name}:calls=(\\d+)`).exec(await redis.call('info', 'commandstats'))?.[1] ?? 0,
    );
  await expect.poll(() => calls('evalsha'), { interval: 200 }).toBeGreaterThan(12);
  expect([await calls('xadd'), await calls('publish')]).toEqual([0, 0]);
});

test('a notice that is dropped with its link is made up for', async () => {
  const { left, right, redis } = await pair();
  const [ada, bob] = [await editor(left, 'notes'), await editor(right, 'notes')];
  await redis.call('client', 'kill', 'type', 'pubsub');
  ada.type('heard');
  await bob.sees('heard');
  await healthy([left, right]);
});

test('hubs of two databases can share one Redis', async () => {
  const { url } = await newRedis();
  const [one, two] = [await hub({ redisUrl: url }), await hub({ redisUrl: url })];
  await one.put('notes', writing('one'));
  await two.put('notes', writing('two'));
  await Promise.all([one.close(), two.close()]);
  expect(await (await hub({ databaseUrl: two.databaseUrl })).text('notes')).toBe('two');
});
