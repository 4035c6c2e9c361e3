import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { describe, expect, onTestFinished, test } from 'vitest';
import { parseRedisUrl } from '../../src/log/redis-url.ts';
import { packageFile } from '../../src/package-files.ts';
import { editor, writing } from '../support/clients.ts';
import { documentKeys, health, healthy, newRedis, workload } from '../support/cluster.ts';
import { hub, hubProcess, newDatabase, proxied } from '../support/hub.ts';

async function primaryAndReplica() {
  const primary = await newRedis(['--repl-diskless-sync-delay', '0']);
  const replica = await newRedis(['--replicaof', '127.0.0.1', String(primary.port)]);
  await expect.poll(() => primary.call('info', 'replication')).toContain('state=online');
  return { primary, replica };
}

test('after a FAILOVER behind one address, hubs leave the old primary, and nothing that was seen is lost', async () => {
  const { primary, replica } = await primaryAndReplica();
  const address = await proxied(primary.url);
  const settings = {
    DATABASE_URL: await newDatabase(),
    REDIS_URL: address.url,
    SNAPSHOT_INTERVAL_MS: '600000',
    ROOM_IDLE_MS: '600000',
  };
  const nodes = await Promise.all([hubProcess(settings), hubProcess(settings)]);
  const work = await workload(nodes);

  await primary.call('failover');
  // The address lags behind the failover, so for a while even new connections lead to a replica.
  await healthy(nodes, { redis: 'down' });
  expect(await Promise.all(nodes.map(work.mark))).toEqual([true, true]);
  address.retarget(replica.port);
  await expect
    .poll(() => health(nodes), { timeout: 10_000 })
    .toMatchObject([{ redis: 'ok' }, { redis: 'ok' }]);
  expect((await primary.call('role'))[0]).toBe('slave');
  expect(await primary.call('pubsub', 'channels', 'weft:*')).toEqual([]);
  expect(await replica.call('pubsub', 'channels', 'weft:*')).toHaveLength(2);

  expect(await Promise.all(nodes.map(work.mark))).toEqual([true, true]);
  await work.crossing();
  const typed = await work.finish();
  await Promise.all(nodes.map((node) => node.stop('SIGKILL')));
  const fresh = await hubProcess(settings);
  expect([await work.missing(fresh), await fresh.text('notes')]).toEqual([[], 'x'.repeat(typed)]);
});

describe('a Redis that lacks what the hub relies on ends the start, with the remedy', () => {
  const withUser = async (rules) => {
    const redis = await newRedis();
    await redis.call('acl', 'setuser', 'weft', 'on', '>hush', ...rules.split(' '));
    return { ...redis, url: redis.url.replace('//', '//weft:hush@') };
  };

  test.each([
    ['no channels', '~* resetchannels +@all', '&weft:*'],
    ["another app's keys", '~app:* &* +@all', '~weft:*'],
    ['only the keys of documents', '~weft:{* &* +@all', '~weft:*'],
    ['no scripts', '~* &* +@all -@scripting', '+eval +evalsha'],
    ['commands that only scripts run', '~* &* +@all -xtrim -zrem', '+xtrim +zrem'],
    ['nothing "dangerous"', '~* &* +@all -@dangerous', '+info'],
  ])('a user with %s', async (_, rules, remedy) => {
    const redis = await withUser(rules);
    await expect(hub({ redisUrl: redis.url })).rejects.toThrow(remedy);
    await redis.call('acl', 'setuser', 'weft', ...remedy.split(' '));
    expect(await health([await hub({ redisUrl: redis.url })])).toMatchObject([{ redis: 'ok' }]);
  });

  test.each([
    ['scripting turned off', ['--rename-command', 'EVAL', ''], 'It lacks EVAL'],
    [
      'eviction',
      ['--maxmemory', '100mb', '--maxmemory-policy', 'allkeys-lru'],
      'maxmemory-policy to noeviction',
    ],
    ['a replica', ['--replicaof', '127.0.0.1', '0'], "the primary's address"],
  ])('%s', async (_, args, remedy) => {
    await expect(hub({ redisUrl: (await newRedis(args)).url })).rejects.toThrow(remedy);
  });

  test('a version before 6.2', async () => {
    const redis = await newRedis();
    // A real Redis, whose answer to INFO is changed on the way.
    const proxy = createServer((client) => {
      const server = connect(redis.port, '127.0.0.1');
      for (const socket of [client, server]) socket.on('error', () => {});
      client.pipe(server).on('data', (data) => {
        client.write(String(data).replace(/(?<=redis_version:)\d\.\d/, '6.0'));
      });
      server.on('close', () => client.destroy());
    }).listen(0, '127.0.0.1');
    onTestFinished(() => void proxy.close());
    await once(proxy, 'listening');
    await expect(hub({ redisUrl: `redis://127.0.0.1:${proxy.address().port}` })).rejects.toThrow(
      /version 6\.0.*upgrade it to Redis 6\.2/,
    );
  });

  test('the user in the docs has all the rights that a hub needs', async () => {
    const docs = readFileSync(packageFile('docs', 'operations.md'), 'utf8');
    const redis = await withUser(/^ACL SETUSER weft on >\S+ (.*)$/m.exec(docs)[1]);
    const options = { databaseUrl: await newDatabase(), redisUrl: `${redis.url}/0`, snapshotIntervalMs: 200 };
    const nodes = [await hub(options), await hub(options)];
    const reader = await editor(nodes[1], 'notes');
    await nodes[0].put('notes', writing('crossed'));
    await reader.sees('crossed');
    await nodes[0].request('DELETE', '/api/documents/notes?purge=true');
    await expect.poll(() => redis.call('keys', '*:events')).toHaveLength(1);
    await expect.poll(() => documentKeys(redis)).toEqual([]);
    await Promise.all(nodes.map((node) => node.close()));
    expect(await redis.call('acl', 'log')).toEqual([]);
  });
});

describe('the URLs of hosted services', () => {
  test('join Redis', async () => {
    const redis = await newRedis();
    await redis.call('acl', 'setuser', 'weft', 'on', '>a+b=', '~*', '&*', '+@all');
    const query = 'family=0&db=3&username=weft&password=a+b=&connectTimeout=5000';
    const server = await hub({ redisUrl: `valkey://localhost:${redis.port}?${query}` });
    expect(await health([server])).toMatchObject([{ redis: 'ok' }]);
    expect(await redis.call('client', 'list')).toMatch(/db=3 .*user=weft/);
  });

  test.each([
    ['redis://host', { family: 0, secure: false, verify: true }],
    ['redis://host/?family=6', { family: 6 }],
    ['valkeys://host', { secure: true, verify: true }],
    ['redis://host?tls=true', { secure: true }],
    ['rediss://host?ssl=false&ssl_cert_reqs=required', { secure: true, verify: true }],
    ['rediss://host?ssl_cert_reqs=CERT_NONE', { verify: false }],
    ['redis+sentinel://host/main?family=4&sentinelPassword=a%26b', { family: 4, sentinelPassword: 'a&b' }],
  ])('%s is read', (url, expected) => expect(parseRedisUrl(url)).toMatchObject(expected));

  test.each([
    ['family=5', 'family'],
    ['ssl=yes', 'ssl'],
    ['keyPrefix=app', 'no other options than'],
  ])('?%s is refused', (query, words) => expect(() => parseRedisUrl(`redis://host?${query}`)).toThrow(words));
});
