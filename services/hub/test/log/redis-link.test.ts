import { once } from 'node:events';
import { pino } from 'pino';
import { expect, onTestFinished, test, vi } from 'vitest';
import { TableLog } from '../../src/log/log-table.ts';
import { RedisLink } from '../../src/log/redis-link.ts';
import {
  afterFailure,
  afterJoinBegan,
  initialState,
  mayTakeFallbackLease,
} from '../../src/log/redis-link-state.ts';
import { Kind } from '../../src/log/redis-scripts.ts';
import { Documents } from '../../src/store/documents.ts';
import { Events } from '../../src/store/events.ts';
import { Feed } from '../../src/store/feed.ts';
import { Holders } from '../../src/store/holders.ts';
import { openDatabase } from '../../src/store/open-database.ts';
import { newRedis } from '../support/cluster.ts';
import { newDatabase, proxied, sql } from '../support/hub.ts';

/** A live link whose one room has one unsaved edit, "unsaved". Redis and Postgres are each behind a fault proxy. */
async function liveLink() {
  const logger = pino({ level: 'silent' });
  const [databaseUrl, redis] = await Promise.all([newDatabase(), newRedis()]);
  const [toPostgres, toRedis] = [await proxied(databaseUrl), await proxied(redis.url)];
  const { database } = await openDatabase({ databaseUrl: toPostgres.url }, logger);
  const feed = await Feed.open(database);
  const [table, holders] = [new TableLog(database, feed), new Holders(database, feed.node)];
  const documents = new Documents(database, feed, new Events(database, 0, false));
  const { key } = await documents.create({ workspace: 'default', id: 'notes' }, {});
  const link = await RedisLink.open(toRedis.url, feed.node, table, holders, logger);
  onTestFinished(async () => {
    for (const proxy of [toPostgres, toRedis]) proxy.heal();
    await link.close();
    feed.close();
    await database.close();
  });
  link.start(() => [{ key, bytes: Buffer.from('unsaved') }]);
  const base = `weft:{${await holders.installation()}:0}`;
  const texts = (updates) => updates.map((bytes) => Buffer.from(bytes).toString());
  return {
    link,
    database,
    table,
    holders,
    key,
    redis,
    toRedis,
    toPostgres,
    send: (text) => link.send([{ kind: Kind.update, key, bytes: Buffer.from(text) }]),
    epoch: async () => Number(await redis.call('hget', `${base}:node:${feed.node}`, 'epoch')),
    followed: async () => (await redis.call('sismember', `${base}:followers:${key}`, feed.node)) === 1,
    inRedis: async () =>
      (await redis.call('xrange', `${base}:log:${key}`, '-', '+')).map(([, [, text]]) => text),
    inTable: async () =>
      texts((await sql(databaseUrl, 'select data from weft.updates')).map(({ data }) => data)),
    hasFallbackLease: async () =>
      (await sql(databaseUrl, 'select from weft.nodes where spilled_until > now()')).length > 0,
  };
}

/** Stops the next call of a method, before or after its real work, until the test resumes it or makes it fail. */
function pause(object, method, when) {
  const real = object[method].bind(object);
  const gate = {};
  const opened = new Promise((resume, fail) => Object.assign(gate, { resume, fail }));
  gate.reached = new Promise((reached) => {
    vi.spyOn(object, method).mockImplementationOnce(async (...input) => {
      const result = when === 'after' ? await real(...input) : undefined;
      reached();
      await opened;
      return when === 'after' ? result : real(...input);
    });
  });
  return gate;
}

test.each(['resume', 'fail'])(
  'L1: a send that ends in a later epoch does not count, and does not end that epoch: %s',
  async (ending) => {
    const { link, redis, send } = await liveLink();
    const answer = pause(link.streams, 'send', 'after');
    const sent = send('lost');
    await answer.reached;
    await Promise.all([once(link, 'rejoined'), redis.call('flushall')]);
    answer[ending](new Error('Late.'));
    expect(await sent).toBeUndefined();
    expect(link.breaker.failure).toBeUndefined();
    expect(await send('kept')).toBe(0);
  },
);

test('L2: after a failure nothing is sent until a join has completed, in a new epoch', async () => {
  const { link, redis, send, epoch, inRedis } = await liveLink();
  const before = await epoch();
  const vouch = pause(link.streams, 'vouch', 'after');
  await redis.call('flushall');
  await vouch.reached;
  expect(link.breaker.failure).toBe('being refilled');
  expect(await send('early')).toBeUndefined();
  vouch.resume();
  await once(link, 'rejoined');
  expect(await send('late')).toBe(0);
  expect(await epoch()).toBeGreaterThan(before);
  expect((await inRedis()).filter((text) => text !== 'unsaved')).toEqual(['late']);
});

test('L3: the fallback lease is taken only after the unsaved edits are in the table', async () => {
  const { table, toRedis, inTable, hasFallbackLease } = await liveLink();
  const copy = pause(table, 'append', 'before');
  toRedis.cut();
  await copy.reached;
  const retry = pause(table, 'append', 'before');
  copy.fail(new Error('The copy failed.'));
  await retry.reached;
  expect(await hasFallbackLease()).toBe(false);
  retry.resume();
  await expect.poll(hasFallbackLease).toBe(true);
  expect(await inTable()).toEqual(['unsaved']);
});

test('L3: a copy of the unsaved edits outlasts further failures in fallback, but not a failure during a join', () => {
  const fallback = initialState();
  expect(mayTakeFallbackLease(fallback)).toBe(false);
  fallback.unsavedCopy.done = true;
  expect(mayTakeFallbackLease(afterFailure(fallback, false))).toBe(true);
  expect(mayTakeFallbackLease(afterJoinBegan(fallback))).toBe(false);
  expect(afterFailure(afterJoinBegan(fallback), false).unsavedCopy.done).toBe(false);
});

test('L4: if the unsaved edits cannot be copied to the table, a join sends them to Redis before it vouches', async () => {
  const { link, redis, toPostgres, inRedis, inTable } = await liveLink();
  const vouch = pause(link.streams, 'vouch', 'before');
  toPostgres.cut();
  await redis.call('flushall');
  await vouch.reached;
  expect([await inRedis(), await inTable()]).toEqual([['unsaved'], []]);
  vouch.resume();
});

test.each(['heal', 'freeze', 'cut'])(
  'L5: the link goes live only when its fallback lease has ended, with Postgres: %s',
  async (fault) => {
    const { link, holders, toRedis, toPostgres, hasFallbackLease } = await liveLink();
    const renew = vi.spyOn(holders, 'renew');
    toRedis.cut();
    const answered = ([inFallback], call) =>
      inFallback && renew.mock.settledResults[call]?.type === 'fulfilled';
    await expect.poll(() => renew.mock.calls.some(answered)).toBe(true);
    expect(await hasFallbackLease()).toBe(true);
    toPostgres[fault]();
    toRedis.heal();
    await once(link, 'rejoined');
    expect(await hasFallbackLease()).toBe(false);
  },
);

test('L5: a fallback renewal that commits, but whose answer is lost, is waited out too', async () => {
  const { link, holders, toRedis, toPostgres, hasFallbackLease } = await liveLink();
  const renew = holders.renew.bind(holders);
  vi.spyOn(holders, 'renew').mockImplementation(async (inFallback) => {
    await renew(inFallback);
    if (inFallback) throw new Error('The answer was lost.');
  });
  toRedis.cut();
  await expect.poll(hasFallbackLease).toBe(true);
  toPostgres.cut();
  toRedis.heal();
  await once(link, 'rejoined');
  expect(await hasFallbackLease()).toBe(false);
});

test('L5: a fallback renewal that reaches Postgres after the link went live gives no lease', async () => {
  const { link, database, holders, toRedis, hasFallbackLease } = await liveLink();
  const renew = holders.renew.bind(holders);
  const delayed = new Promise((resolve) => {
    const spy = vi.spyOn(holders, 'renew').mockImplementation(async (inFallback) => {
      if (!inFallback) return renew(false);
      spy.mockRestore();
      const query = pause(database, 'query', 'before');
      const committed = renew(true);
      resolve({ query, committed });
      // The withdrawal that follows would hide the lease.
      await committed.then(() => new Promise(() => {}));
    });
  });
  toRedis.cut();
  const { query, committed } = await delayed;
  toRedis.heal();
  await once(link, 'rejoined');
  query.resume();
  await committed;
  expect(await hasFallbackLease()).toBe(false);
});

test('L6: a join during which Redis fails does not count, and the unsaved edits are copied again', async () => {
  const { link, redis, toRedis, epoch, inTable, hasFallbackLease } = await liveLink();
  toRedis.cut();
  await expect.poll(hasFallbackLease).toBe(true);
  const vouch = pause(link.streams, 'vouch', 'after');
  toRedis.heal();
  await vouch.reached;
  const interrupted = await epoch();
  await redis.call('client', 'kill', 'type', 'pubsub');
  await expect.poll(inTable).toEqual(['unsaved', 'unsaved']);
  vouch.resume();
  await once(link, 'rejoined');
  expect(await epoch()).toBeGreaterThan(interrupted);
});

test.each(['before', 'during'])(
  'L7: a document that is opened %s a join is followed after it',
  async (when) => {
    const { link, holders, key, redis, followed } = await liveLink();
    const step = pause(link.streams, when === 'before' ? 'join' : 'vouch', 'before');
    await redis.call('flushall');
    await step.reached;
    await Promise.all([holders.hold(key), link.follow(key)]);
    step.resume();
    await once(link, 'rejoined');
    expect(await followed()).toBe(true);
  },
);

test('L8: a Redis that refuses writes is still read, and one that is unreachable is not tried', async () => {
  const { link, key, redis, toRedis, send } = await liveLink();
  await send('stored');
  await redis.call('config', 'set', 'maxmemory', '1');
  expect(await send('refused')).toBeUndefined();
  expect(link.breaker.failure).toBe('out of memory');
  const read = vi.fn(async (streams) => (await streams.read(key)).updates.map(String));
  expect(await link.read(read)).toEqual(['stored']);
  toRedis.cut();
  await expect.poll(() => link.breaker.failure).toBe('unreachable');
  expect(await link.read(read)).toBeUndefined();
  expect(read).toHaveBeenCalledOnce();
});
