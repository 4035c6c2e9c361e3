import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:tls';
import { pino } from 'pino';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { checkRedis } from '../../src/log/redis-check.ts';
import { parseRedisUrl } from '../../src/log/redis-url.ts';
import { openStores } from '../../src/stores.ts';
import { editor, writing } from '../support/clients.ts';
import { health, healthy, workload } from '../support/cluster.ts';
import { hub, hubProcess, newDatabase } from '../support/hub.ts';
import { logContract } from '../support/log-contract.ts';
import { certificates, TOPOLOGIES } from '../support/topologies.ts';

const NAMES = Object.keys(TOPOLOGIES);
const UNCOMPACTED = { SNAPSHOT_INTERVAL_MS: '600000', ROOM_IDLE_MS: '600000' };
const tls = certificates();
const plain = {};
const secure = {};

beforeAll(() =>
  Promise.all(
    NAMES.map(async (name) => {
      [plain[name], secure[name]] = await Promise.all([TOPOLOGIES[name](), TOPOLOGIES[name](tls)]);
    }),
  ),
);
afterAll(async () => {
  await Promise.all([...Object.values(plain), ...Object.values(secure)].map((redis) => redis.remove()));
  tls.remove();
});

async function twoHubs({ url }, env) {
  const settings = { DATABASE_URL: await newDatabase(), REDIS_URL: url, NODE_EXTRA_CA_CERTS: tls.ca, ...env };
  return Promise.all([0, 1].map(async () => ({ ...(await hubProcess(settings)), settings })));
}

const keys = async (servers, pattern) =>
  (await Promise.all(servers.map((server) => server.call('keys', pattern)))).flat();

/** Presence passes through Redis alone. */
async function meet(nodes) {
  const clients = await Promise.all(nodes.map((node) => editor(node, 'meeting')));
  for (const [index, { awareness }] of clients.entries()) awareness.setLocalState({ name: `at ${index}` });
  for (const { names } of clients) await expect.poll(names).toEqual(['at 0', 'at 1']);
  for (const { leave } of clients) leave();
}

describe('the Redis log on a cluster', () =>
  logContract(async () => {
    const settings = { databaseUrl: await newDatabase(), redisUrl: plain.cluster.url };
    const { log, documents, redis, close } = await openStores(settings, pino({ level: 'silent' }));
    onTestFinished(close);
    // Or the table would pass in its place.
    onTestFinished(() => expect(redis.breaker.failure).toBeUndefined());
    return {
      log,
      create: async () => (await documents.create({ workspace: 'default', id: randomUUID() }, {})).key,
    };
  }));

test.each(NAMES)(
  'with TLS, edits and presence cross nodes, and the streams are emptied: %s',
  async (name) => {
    const { masters } = secure[name];
    const nodes = await twoHubs(secure[name], { SNAPSHOT_INTERVAL_MS: '200' });
    expect(await health(nodes)).toMatchObject([{ redis: 'ok' }, { redis: 'ok' }]);
    await meet(nodes);
    // The check at start has used XADD too.
    for (const master of masters) await master.call('config', 'resetstat');
    await Promise.all(
      Array.from({ length: 16 }, async (_, index) => {
        const [writer, reader] = await Promise.all(nodes.map((node) => editor(node, `notes${index}`)));
        writer.type('crossed');
        await reader.sees('crossed');
      }),
    );
    for (const master of masters) expect(await master.call('info', 'commandstats')).toContain('cmdstat_xadd');
    await expect.poll(() => keys(masters, '*:log:*'), { interval: 200 }).toEqual([]);
    expect(await keys(masters, '*:dirty')).toEqual([]);
    expect(await Promise.all(nodes.map((node) => node.stop()))).toEqual([0, 0]);
  },
);

describe('a mistake ends the start, with its remedy and no password', () => {
  async function refused(starting, remedy) {
    const { message } = await starting.then(
      () => ({ message: 'It started.' }),
      (error) => error,
    );
    expect(message).toContain(remedy);
    expect(message).not.toContain('hush');
  }
  const login = /\/\/.*@/;

  test.each([
    ...NAMES.flatMap((name) => [
      [name, 'a wrong password', login, '//:hush@', 'Correct the password in REDIS_URL'],
      [name, 'no password', login, '//', 'Correct the password in REDIS_URL'],
    ]),
    ['sentinel', "a wrong sentinels' password", /=.*/, '=hush', '?sentinelPassword='],
    ['sentinel', "no sentinels' password", /\?.*/, '', '?sentinelPassword='],
    ['sentinel', 'an unknown master', '/main', '/other', "correct the master's name"],
    ['sentinel', 'named as standalone', /.*@(.*)\/main.*=(.*)/, 'redis://:$2@$1', 'with redis+sentinel://'],
    ['cluster', 'named as standalone', /\+cluster(.*),.*/, '$1', 'with redis+cluster://'],
    ['cluster', 'named as a database', /\+cluster(.*),.*/, '$1/1', 'with redis+cluster://'],
    ['standalone', 'named as a cluster', 'redis', 'redis+cluster', 'with redis://'],
    ['standalone', 'a database that it lacks', /$/, '/99', 'number of the database'],
    ['standalone', 'a port too high', /\d+$/, '99999', 'REDIS_URL must'],
    ['standalone', 'a bare percent sign', '%25', '%', 'percent-encoded'],
    ['standalone', 'an unknown option', /$/, '?auth=hush', 'REDIS_URL must'],
    ['standalone', 'no scheme', 'redis://', '', 'REDIS_URL'],
    ['cluster', 'a database', /$/, '/1', 'REDIS_URL must'],
    ['sentinel', 'no master', '/main', '', 'REDIS_URL must'],
  ])('%s: %s', (name, _, part, replacement, remedy) =>
    refused(hub({ redisUrl: plain[name].url.replace(part, replacement) }), remedy),
  );

  test.each(NAMES)('%s: an untrusted certificate', (name) =>
    refused(hub({ redisUrl: secure[name].url }), 'NODE_EXTRA_CA_CERTS'),
  );

  test('a certificate for another host', () =>
    refused(
      twoHubs({ url: secure.standalone.url.replace('127.0.0.1', 'localhost') }),
      'that its certificate names',
    ));

  test.each(NAMES)('%s: no right to channels', async (name) => {
    const { url, masters } = plain[name];
    for (const master of masters)
      await master.call('acl', 'setuser', 'weft', 'on', '>hush', '~*', 'resetchannels', '+@all');
    await refused(hub({ redisUrl: url.replace(login, '//weft:hush@') }), 'ACL SETUSER weft &weft:*');
  });

  test('no DATABASE_URL', () =>
    refused(hubProcess({ REDIS_URL: plain.standalone.url }), 'REDIS_URL needs DATABASE_URL'));
});

test('a certificate that nobody vouches for is accepted if the URL says so', async () => {
  const url = `${secure.standalone.url.replace('rediss', 'redis')}?ssl=true&ssl_cert_reqs=none`;
  expect(await health([await hub({ redisUrl: url })])).toMatchObject([{ redis: 'ok' }]);
});

async function warnings(url) {
  const lines = [];
  await checkRedis(
    parseRedisUrl(url),
    'test',
    pino({}, { write: (line) => lines.push(JSON.parse(line).msg) }),
  );
  return lines;
}

test.each(NAMES)('a policy that could evict streams is warned of: %s', async (name) => {
  const master = plain[name].masters.at(-1);
  await master.call('config', 'set', 'maxmemory-policy', 'allkeys-lru');
  expect(await warnings(plain[name].url)).toEqual([expect.stringMatching(`${master.port}.*noeviction`)]);
  await master.call('config', 'set', 'maxmemory-policy', 'volatile-lru');
  expect(await warnings(plain[name].url)).toEqual([]);
});

test("a hub's own keys expire, in case it dies", async () => {
  const [master] = plain.standalone.masters;
  await hub({ redisUrl: plain.standalone.url });
  const own = [...(await keys([master], '*:node:*')), ...(await keys([master], '*:followers:-*'))];
  expect(own).toHaveLength(2);
  for (const key of own) expect(await master.call('pttl', key)).toBeGreaterThan(0);
});

test("TLS is told the server's name", async () => {
  const names = [];
  const server = createServer({ SNICallback: (name, done) => done(new Error(`${names.push(name)}`)) });
  onTestFinished(() => void server.close());
  await once(server.listen(0, 'localhost'), 'listening');
  await warnings(`rediss://localhost:${server.address().port}`);
  expect(names).toEqual(['localhost']);
});

test.each(NAMES)('hubs that start while Redis is down serve, and join it later: %s', async (name) => {
  const redis = plain[name];
  await redis.kill();
  const options = { databaseUrl: await newDatabase(), redisUrl: redis.url };
  const nodes = await Promise.all([hub(options), hub(options)]);
  expect(await health(nodes)).toMatchObject(Array(2).fill({ status: 'degraded', redis: 'down' }));
  const work = await workload(nodes);
  await work.crossing();
  await redis.start();
  await healthy(nodes);
  await meet(nodes);
  await work.finish();
});

test.each(['sentinel', 'cluster'])('a failover to a replica that lags loses nothing: %s', async (name) => {
  const { masters, replica } = secure[name];
  const nodes = await twoHubs(secure[name], UNCOMPACTED);
  const work = await workload(nodes);
  // With a wrong password, the replica cannot come back for what follows.
  await replica.call('config', 'set', 'masterauth', 'wrong');
  await masters[0].call('client', 'kill', 'type', 'replica');
  const ids = Array.from({ length: 32 }, (_, index) => `late${index}`);
  for (const [index, id] of ids.entries())
    expect((await nodes[index % 2].put(id, writing(id))).status).toBe(204);
  expect(await Promise.all(nodes.map(work.mark))).toEqual([true, true]);
  const streams = (await keys([masters[0]], '*:log:*')).sort();
  expect((await keys([replica], '*:log:*')).length).toBeLessThan(streams.length);

  await masters[0].kill();
  await healthy(nodes, { redis: 'down' });
  for (const node of nodes) await expect.poll(() => work.mark(node)).toBe(true);
  await healthy(nodes);
  expect((await replica.call('role'))[0]).toBe('master');
  await meet(nodes);
  await work.finish();

  // What the stores hold, and not what the rooms remember.
  await Promise.all(nodes.map((node) => node.stop('SIGKILL')));
  const fresh = await hubProcess(nodes[0].settings);
  for (const id of ids) expect(await fresh.text(id)).toBe(id);
  expect(await work.missing(fresh)).toEqual([]);
});

test('after Redis goes back in time, a document is refused until its hub has logged its edits again', async () => {
  const redis = secure.standalone;
  const [holder, other] = await twoHubs(redis, UNCOMPACTED);
  await holder.put('notes', writing('a'));
  await redis.masters[0].call('save');
  await holder.put('notes', writing('a'));
  process.kill(holder.pid, 'SIGSTOP');
  await redis.kill();
  await healthy([other], { redis: 'down' });
  await redis.start();
  await healthy([other]);
  expect((await other.request('GET', '/api/documents/notes/state')).status).toBe(503);
  process.kill(holder.pid, 'SIGCONT');
  expect(await other.text('notes')).toBe('aa');
});
