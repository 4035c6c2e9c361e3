import { freePort } from '@weft/testbed/servers/ports';
import { startRedis } from '@weft/testbed/servers/redis';
import { Redis } from 'ioredis';
import { expect, onTestFinished } from 'vitest';
import * as Y from 'yjs';
import { editor, socket } from './clients.ts';
import { hub, hubProcess, newDatabase, proxied } from './hub.ts';
import { replicated } from './standby.ts';

export async function newRedis(args) {
  const redis = await startRedis(args);
  onTestFinished(() => redis.remove());
  return {
    ...redis,
    async call(...command) {
      const client = new Redis(redis.url);
      return client.call(...command).finally(() => client.disconnect());
    },
  };
}

/** Two hubs in this process, on one database and one Redis, each through a fault proxy of its own. */
export async function pair(options = {}) {
  const [databaseUrl, redis] = await Promise.all([newDatabase(), newRedis()]);
  const links = [await proxied(redis.url), await proxied(redis.url)];
  const [left, right] = await Promise.all(
    links.map(({ url }) => hub({ databaseUrl, redisUrl: url, ...options })),
  );
  return { left, right, redis, links, databaseUrl };
}

/** Two hubs in processes of their own, with a Postgres and a Redis of their own. `links` lead to Redis. */
export async function cluster({ env, redisArgs } = {}) {
  const postgres = await replicated();
  const postgresLinks = [await postgres.address(), await postgres.address()];
  const redis = await newRedis(redisArgs);
  const links = [await proxied(redis.url), await proxied(redis.url)];
  const ports = [await freePort(), await freePort()];
  const nodes = [];
  const start = async (index) => {
    const settings = {
      DATABASE_URL: postgresLinks[index].url,
      REDIS_URL: links[index].url,
      PORT: String(ports[index]),
    };
    nodes[index] = await hubProcess({
      ...settings,
      SNAPSHOT_INTERVAL_MS: '2000',
      ROOM_IDLE_MS: '500',
      ...env,
    });
  };
  await Promise.all([start(0), start(1)]);
  return { postgres, redis, links, postgresLinks, nodes, start, sql: postgres.sql };
}

export const health = (nodes) => Promise.all(nodes.map((node) => node.json('GET', '/health')));

export function healthy(nodes, expected = { status: 'ok' }) {
  return expect.poll(() => health(nodes), { interval: 100 }).toMatchObject(nodes.map(() => expected));
}

/** The Y.Doc of a client that syncs once and leaves. */
export async function newClient(node, id) {
  const bare = await socket(node, id);
  bare.send('step1', Y.encodeStateVector(bare.doc));
  await new Promise((resolve, reject) => {
    bare.ws.on('message', () => bare.of('step2').length > 0 && resolve());
    void bare.closed.then((close) => reject(new Error(`"${id}" was refused: ${close}`)));
  });
  bare.ws.close();
  return bare.doc;
}

/**
 * Keeps the nodes busy. Stock clients type in one document. They would put back whatever a hub lost,
 * so marks are also written to a second document, by clients that leave for good once theirs is confirmed.
 * With `churn`, the typists also write and delete so much beside their text that it is compacted every few seconds.
 */
export async function workload(nodes, { churn = false } = {}) {
  const typists = [await editor(nodes[0], 'notes'), await editor(nodes[1], 'notes')];
  const confirmed = new Set();
  let typed = 0;
  let marks = 0;
  const typing = setInterval(() => {
    const { type, doc } = typists[typed++ % 2];
    type('x');
    if (churn && typed % 40 === 0) doc.getMap('scratch').set('filler', 'f'.repeat(20_000));
  }, 25);
  onTestFinished(() => clearInterval(typing));

  /** Resolves with whether the hub confirmed it. */
  async function mark(node) {
    const name = `mark${++marks}`;
    const doc = new Y.Doc();
    doc.getMap('marks').set(name, true);
    const bare = await socket(node, 'ledger').catch(() => undefined);
    if (!bare) return false;
    const seen = () => bare.doc.getMap('marks').has(name);
    bare.send('update', Y.encodeStateAsUpdate(doc));
    await Promise.race([
      bare.closed,
      new Promise((resolve) => bare.ws.on('message', () => seen() && resolve())),
    ]);
    if (seen()) confirmed.add(name);
    bare.ws.close();
    return seen();
  }

  const missing = async (node) => {
    const expected = [...confirmed];
    const stored = (await node.doc('ledger')).getMap('marks');
    return expected.filter((name) => !stored.has(name));
  };

  /** What clients have been shown, and a new client of the node cannot read. Throws if that client is refused. */
  async function unreadable(node) {
    const expected = [...confirmed];
    // A typist's own text may not have been sent yet, so each counts as far as the other has seen it.
    const shown = typists.map(({ doc: { clientID } }, index) => [
      clientID,
      Y.getState(typists[1 - index].doc.store, clientID),
    ]);
    const [notes, ledger] = await Promise.all([newClient(node, 'notes'), newClient(node, 'ledger')]);
    return [
      ...expected.filter((name) => !ledger.getMap('marks').has(name)),
      // Yjs does not count an edit that waits for a missing one, although it holds its bytes.
      ...shown
        .filter(([client, clock]) => Y.getState(notes.store, client) < clock)
        .map(([client]) => `text of ${client}`),
    ];
  }

  /** Resolves once each typist has what the other has typed so far. */
  async function crossing() {
    const clocks = typists.map(({ doc }) => Y.getState(doc.store, doc.clientID));
    const has = (reader, writer) =>
      Y.getState(typists[reader].doc.store, typists[writer].doc.clientID) > clocks[writer];
    await expect.poll(() => has(0, 1) && has(1, 0)).toBe(true);
  }

  expect(await Promise.all(nodes.map(mark))).toEqual([true, true]);
  return {
    typists,
    mark,
    missing,
    unreadable,
    crossing,
    confirmed,
    /** Stops typing, and checks that all clients and both nodes agree, with nothing lost. */
    async finish() {
      clearInterval(typing);
      await healthy(nodes);
      for (const typist of typists) await typist.sees('x'.repeat(typed));
      for (const node of nodes) {
        expect(await missing(node)).toEqual([]);
        expect(Y.equalSnapshots(Y.snapshot(await node.doc('notes')), Y.snapshot(typists[0].doc))).toBe(true);
      }
      for (const typist of typists) typist.leave();
      return typed;
    },
  };
}

/** The keys that are about documents. Those of the hubs themselves, of their own messages and of events, are left out. */
export async function documentKeys(redis) {
  return (await redis.call('keys', '*')).filter(
    (key) => !/:node:\d+$|:events$|:count:|:followers:(0|-\d+)$/.test(key),
  );
}
