import { create, oneOf, uint32 } from 'lib0/prng';
import { expect, test } from 'vitest';
import { socket, writing } from '../support/clients.ts';
import { cluster, documentKeys, healthy, workload } from '../support/cluster.ts';
import { countSaves, FAULTS, recovered } from '../support/faults.ts';
import { hub } from '../support/hub.ts';

const SEED = Number(process.env.SEED ?? 1);
const COUNT = Number(process.env.FAULTS ?? 8);

test.each(Object.keys(FAULTS))('one store, or node, may fail: %s', async (name) => {
  const running = await cluster();
  const work = await workload(running.nodes);
  await FAULTS[name](running, work, 0);
  await recovered(running, work);
  await work.finish();
});

test(`${COUNT} faults at random (seed ${SEED}) lose nothing, and leave nothing in Redis`, {
  timeout: 120_000 + COUNT * 20_000,
}, async () => {
  const random = create(SEED);
  const running = await cluster();
  const savesSoFar = await countSaves(running);
  const work = await workload(running.nodes, { churn: true });
  const tally = {};
  const began = Date.now();
  for (let index = 0; index < COUNT; index++) {
    const name = oneOf(random, Object.keys(FAULTS));
    tally[name] = (tally[name] ?? 0) + 1;
    // A long run shows how far it has come.
    if (process.env.FAULTS) console.log(`${Date.now() - began} ms, fault ${index + 1}: ${name}`);
    try {
      await FAULTS[name](running, work, uint32(random, 0, 1));
      await recovered(running, work);
    } catch (cause) {
      throw new Error(
        `Fault ${index + 1}: ${name}\n${running.nodes.map((node) => node.output().slice(-3000))}`,
        { cause },
      );
    }
  }
  const msPerFault = Math.round((Date.now() - began) / COUNT);
  // Counted while the typists are still at work, so that closing their room does not count.
  const saves = await savesSoFar();
  expect(saves.checkpoints).toBeGreaterThanOrEqual(Math.ceil(COUNT / 4));
  expect(saves.compactions).toBeGreaterThanOrEqual(Math.ceil(COUNT / 8));
  const typed = await work.finish();
  await expect.poll(() => documentKeys(running.redis), { timeout: 90_000, interval: 250 }).toEqual([]);
  await expect
    .poll(() => running.sql('select from weft.updates union all select from weft.holders'))
    .toEqual([]);

  const postgresAlone = await hub({ databaseUrl: running.postgres.url });
  expect(await postgresAlone.text('notes')).toHaveLength(typed);
  expect(await work.missing(postgresAlone)).toEqual([]);
  console.log({ tally, saves, msPerFault, typed, marks: work.confirmed.size });
});

test('while Redis is down with edits that only it holds, their document is refused and others open', async () => {
  const { redis, nodes, start } = await cluster({
    env: { SNAPSHOT_INTERVAL_MS: '600000', ROOM_IDLE_MS: '600000' },
    redisArgs: ['--appendonly', 'yes', '--appendfsync', 'always'],
  });
  await nodes[0].put('saved', writing('in Postgres'));
  await nodes[0].stop();
  await start(0);
  await nodes[0].put('notes', writing('in Redis'));
  await nodes[1].put('alive', writing('in a live room'));
  await nodes[0].stop('SIGKILL');
  await redis.stop('SIGKILL');
  await start(0);
  await healthy(nodes, { redis: 'down' });

  const bare = await socket(nodes[0], 'notes');
  expect([await bare.closed, bare.messages]).toEqual([[1013, 'SERVICE_UNAVAILABLE'], []]);
  expect((await nodes[1].request('GET', '/api/documents/notes/state')).status).toBe(503);
  expect(await nodes[0].text('saved')).toBe('in Postgres');
  expect(await nodes[0].text('alive')).toBe('in a live room');

  await redis.start();
  await healthy(nodes);
  // A restarted Redis may have lost edits, so the document waits until the killed node's lease ends.
  for (const node of nodes) await expect.poll(() => node.text('notes')).toBe('in Redis');
});

test("a node finishes a dead one's compaction, with nobody asking for the document", async () => {
  const { redis, nodes, sql, postgres } = await cluster();
  const bare = await socket(nodes[0], 'notes');
  bare.send('update', writing('left behind'));
  await expect.poll(bare.text).toBe('left behind');
  await nodes[0].stop('SIGKILL');
  await expect.poll(() => documentKeys(redis), { timeout: 90_000, interval: 250 }).toEqual([]);
  await expect.poll(() => sql('select from weft.holders')).toEqual([]);
  expect(await (await hub({ databaseUrl: postgres.url })).text('notes')).toBe('left behind');
});
