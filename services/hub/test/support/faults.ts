import { setTimeout as sleep } from 'node:timers/promises';
import { expect, vi } from 'vitest';
import { socket, writing } from './clients.ts';
import { healthy, newClient } from './cluster.ts';
import { poison } from './poison.ts';

const redisDown = (nodes) => healthy(nodes, { status: 'degraded', redis: 'down' });

/** What a node that was killed a moment ago had open is rightly refused, if Redis too is gone before the takeover. */
const ORPHANED = `select from weft.holders join weft.documents on key = document left join weft.nodes using (node)
  where id = 'ledger' and (alive_until > now() + interval '5 s') is not true`;

async function flowing({ nodes, sql }, work) {
  await work.crossing();
  for (const node of nodes) {
    await expect.poll(async () => (await work.mark(node)) || (await sql(ORPHANED)).length > 0).toBe(true);
  }
}

let lastNumber = 1000;

async function joined(node, id) {
  return vi.waitFor(async () => {
    const bare = await socket(node, id);
    await expect.poll(() => bare.messages.length > 0 || bare.ws.readyState !== bare.ws.OPEN).toBe(true);
    expect(bare.messages).not.toEqual([]);
    // The hub closes a socket that says nothing for ten seconds.
    await bare.sync();
    return bare;
  }, 30_000);
}

const retitle = (node) =>
  node.request('PATCH', '/api/documents/notes', { body: { title: `Notes ${++lastNumber}` } });

/** Each brings one fault on a busy cluster, checks what must hold meanwhile, and ends it. `side` picks a node. */
export const FAULTS = {
  async 'a node is killed'(cluster, work, side) {
    expect(await work.mark(cluster.nodes[side])).toBe(true);
    await cluster.nodes[side].stop('SIGKILL');
    expect(await work.missing(cluster.nodes[1 - side])).toEqual([]);
    await cluster.start(side);
  },

  async 'a node is restarted'(cluster, work, side) {
    const marking = work.mark(cluster.nodes[side]);
    expect(await cluster.nodes[side].stop()).toBe(0);
    await marking;
    await cluster.start(side);
  },

  async 'a node is paused'({ nodes }, work, side) {
    process.kill(nodes[side].pid, 'SIGSTOP');
    try {
      expect(await work.mark(nodes[1 - side])).toBe(true);
      await sleep(1800);
    } finally {
      process.kill(nodes[side].pid, 'SIGCONT');
    }
  },

  async 'a node goes silent with its connections open'({ nodes, links, postgresLinks }, work, side) {
    const [silent, other] = [nodes[side], nodes[1 - side]];
    const ownLinks = [links[side], postgresLinks[side]];
    // It may be inside these transactions when it stops.
    const underWay = Promise.allSettled([retitle(silent), work.mark(silent)]);
    await other.request('GET', '/health');
    process.kill(silent.pid, 'SIGSTOP');
    for (const link of ownLinks) link.freeze();
    try {
      expect(await work.mark(other)).toBe(true);
      expect((await other.request('GET', '/api/documents')).status).toBe(200);
      await expect.poll(async () => (await retitle(other)).status).toBe(200);
      expect(await work.unreadable(other)).toEqual([]);
    } finally {
      process.kill(silent.pid, 'SIGCONT');
      for (const link of ownLinks) link.heal();
    }
    await underWay;
  },

  async 'a client sends a bad update'({ nodes }, work, side) {
    const bare = await joined(nodes[side], 'notes');
    bare.send('update', poison({ client: ++lastNumber }));
    await expect.poll(() => bare.ws.readyState).toBe(bare.ws.CLOSED);
    expect(await bare.closed).toEqual([4400, 'INVALID_OPERATION']);
    await work.crossing();
  },

  async 'Redis is killed and comes back empty'(cluster, work) {
    await cluster.redis.stop('SIGKILL');
    await redisDown(cluster.nodes);
    await flowing(cluster, work);
    await cluster.redis.start();
  },

  async 'Redis is flushed'(cluster, work, side) {
    expect(await work.mark(cluster.nodes[side])).toBe(true);
    await cluster.redis.call('flushall');
    await flowing(cluster, work);
  },

  async 'Redis is out of memory'(cluster, work) {
    await cluster.redis.call('config', 'set', 'maxmemory', '1');
    await healthy(cluster.nodes, { reasons: ['Redis is out of memory.'] });
    await flowing(cluster, work);
    await cluster.redis.call('config', 'set', 'maxmemory', '0');
  },

  async 'Redis is 500 ms slow'(cluster, work) {
    for (const link of cluster.links) link.delay(250);
    await flowing(cluster, work);
    for (const link of cluster.links) link.heal();
  },

  async 'Redis is silent'(cluster, work) {
    for (const link of cluster.links) link.freeze();
    await redisDown(cluster.nodes);
    await flowing(cluster, work);
    for (const link of cluster.links) link.heal();
  },

  async 'one node is cut off until the stream is trimmed'(cluster, work, side) {
    cluster.links[side].cut();
    await redisDown([cluster.nodes[side]]);
    expect(await work.mark(cluster.nodes[1 - side])).toBe(true);
    const [{ key }] = await cluster.sql("select key from weft.documents where id = 'notes'");
    const [stream] = await vi.waitUntil(async () => {
      const found = await cluster.redis.call('keys', `*:log:${key}`);
      return found.length > 0 && found;
    }, 30_000);
    const oldest = async () => (await cluster.redis.call('xrange', stream, '-', '+', 'count', 1))[0]?.[0];
    const cutAt = Date.now();
    await expect
      .poll(async () => Number.parseInt(await oldest(), 10), { interval: 100 })
      .toBeGreaterThan(cutAt);
    cluster.links[side].heal();
  },

  async 'Postgres is stopped'({ postgres, nodes }, work, side) {
    await postgres.stop(side ? 'SIGINT' : 'SIGQUIT');
    await healthy(nodes, { status: 'degraded', database: 'down', redis: 'ok' });
    await work.crossing();
    expect((await nodes[side].request('GET', '/ready')).status).toBe(200);
    expect((await nodes[side].request('GET', '/api/documents/notes/state')).status).toBe(200);
    expect((await nodes[side].put('unopened', writing('a'))).status).toBe(503);
    expect(await (await socket(nodes[side], 'unopened')).closed).toEqual([1013, 'SERVICE_UNAVAILABLE']);
    await postgres.start();
  },

  async 'one node is cut off from Postgres'({ nodes, postgresLinks }, work, side) {
    const bare = await joined(nodes[side], 'notes');
    postgresLinks[side].cut();
    await expect.poll(async () => (await nodes[side].request('GET', '/ready')).status).toBe(503);
    expect(await work.mark(nodes[1 - side])).toBe(true);
    await expect.poll(async () => (await retitle(nodes[1 - side])).status).toBe(200);
    expect(await bare.closed).toEqual([1013, 'SERVICE_UNAVAILABLE']);
    postgresLinks[side].heal();
  },

  async 'Postgres fails over to a standby that lags'({ postgres, redis, nodes, sql }, work, side) {
    // Only an open room can store its edits again. These clients keep theirs open, and resend nothing.
    const keeper = await joined(nodes[side], 'ledger');
    await postgres.lag();
    for (const node of nodes) expect(await work.mark(node)).toBe(true);
    const id = `lost${++lastNumber}`;
    const author = await joined(nodes[side], id);
    author.send('update', writing(id));
    await expect.poll(author.text).toBe(id);
    const keys = await sql(`select key from weft.documents where id in ('ledger', '${id}')`);
    const streams = () => Promise.all(keys.map(({ key }) => redis.call('keys', `*:log:${key}`)));
    await expect.poll(streams, { interval: 100 }).toEqual([[], []]);

    await postgres.failOver();
    const read = async () => (await newClient(nodes[1 - side], id)).getText('text').toString();
    await expect.poll(read, { interval: 100 }).toBe(id);
    const missing = () => work.missing(nodes[1 - side]);
    await expect.poll(missing, { interval: 100 }).toEqual([]);
    for (const bare of [keeper, author]) bare.ws.close();
  },

  async 'both stores are down'({ postgres, redis, nodes }, _, side) {
    const bare = await socket(nodes[side], 'held');
    await bare.sync();
    await Promise.all([postgres.stop(), redis.stop('SIGKILL')]);
    await healthy(nodes, { database: 'down', redis: 'down' });
    expect((await nodes[side].request('GET', '/ready')).status).toBe(503);
    const before = bare.text().length;
    bare.send('update', writing('a'));
    await sleep(300);
    await bare.sync();
    expect(bare.text()).toHaveLength(before);
    const [first, second] = side ? [postgres, redis] : [redis, postgres];
    await first.start();
    await expect.poll(bare.text).toHaveLength(before + 1);
    await second.start();
    bare.ws.close();
  },
};

/** A read may be refused until a killed node's lease ends, but one that is answered must be whole. */
export async function recovered({ nodes }, work) {
  await healthy(nodes);
  await work.crossing();
  for (const node of nodes) {
    const answer = await vi.waitFor(() => work.missing(node), { timeout: 30_000 });
    expect(answer).toEqual([]);
    // A read waits until the room has made up for the fault, so that the next one comes alone.
    expect(await vi.waitFor(() => work.unreadable(node), { timeout: 30_000 })).toEqual([]);
  }
}

/** Gives the function that tells how often "notes" has been saved. Postgres counts, since a hub's metrics die with it. */
export async function countSaves({ sql }) {
  await sql(`create table public.checkpoints (document bigint);
    create function public.note() returns trigger language plpgsql as
      'begin insert into public.checkpoints values (new.document); return null; end';
    create trigger note after insert on weft.updates for each row when (new.checkpoint) execute function public.note()`);
  return async () => {
    const [saves] = await sql(`select revision::int as compactions,
      (select count(*)::int from public.checkpoints where document = key) as checkpoints
      from weft.documents where id = 'notes'`);
    return saves;
  };
}
