import { type Edit, editsOf, TEXT } from '@weft/testbed/clients/edits';
import { generateConcurrentTyping } from '@weft/testbed/clients/generated-typing';
import { readRecording } from '@weft/testbed/clients/recording';
import { play } from '@weft/testbed/clients/replay';
import { freePort } from '@weft/testbed/servers/ports';
import { expect, test } from 'vitest';
import * as Y from 'yjs';
import { authors } from '../support/authorship.ts';
import { editor } from '../support/clients.ts';
import { newRedis } from '../support/cluster.ts';
import { hubProcess, newDatabase } from '../support/hub.ts';
import { as, SECRET } from '../support/tokens.ts';

// RECORDING names a file in the format of github.com/josephg/editing-traces, with several agents.
const { RECORDING } = process.env;

const userOf = (agent: number): string => `agent-${agent}`;

/** Pairs of a text and its user, worked out with no hub: each edit is applied with its agent as its origin. */
function trueAuthors(edits: readonly Edit[]): [string, string][] {
  const doc = new Y.Doc();
  const text = doc.getText(TEXT);
  const users: string[] = [];
  text.observe(({ delta }, { origin }) => {
    let at = 0;
    for (const { retain = 0, insert = '', delete: deleted = 0 } of delta) {
      users.splice(at, deleted, ...Array(insert.length).fill(origin));
      at += retain + insert.length;
    }
  });
  for (const { agent, update } of edits) Y.applyUpdate(doc, update, userOf(agent));

  const pairs = [];
  for (const [at, unit] of text.toString().split('').entries()) {
    if (pairs.at(-1)?.[1] === users[at]) pairs.at(-1)[0] += unit;
    else pairs.push([unit, users[at]]);
  }
  return pairs;
}

test('after authors write at once on two hubs, of which one is killed, every character has its true author', {
  timeout: RECORDING ? 900_000 : undefined,
}, async () => {
  const recording = RECORDING ? await readRecording(RECORDING) : generateConcurrentTyping(600);
  const edits = editsOf(recording);
  const agents = [...new Set(edits.map(({ agent }) => agent))];
  expect(agents.length, 'the recording needs several agents').toBeGreaterThan(1);

  const [databaseUrl, redis] = await Promise.all([newDatabase(), newRedis()]);
  const ports = [await freePort(), await freePort()];
  const start = (index: number) =>
    hubProcess({
      DATABASE_URL: databaseUrl,
      REDIS_URL: redis.url,
      PORT: String(ports[index]),
      JWT_SECRET: SECRET,
      RATE_LIMITS: 'off',
      SNAPSHOT_INTERVAL_MS: '500',
    });
  const hubs = await Promise.all([start(0), start(1)]);
  const clients = new Map();
  for (const [index, agent] of agents.entries())
    clients.set(agent, await editor(await as(hubs[index % 2], { sub: userOf(agent) }), 'a'));
  const docOf = (agent: number) => clients.get(agent).doc;

  // The hub of whoever types the middle edit dies with that edit on its way. The authors go on while it is down.
  const middle = edits.length >> 1;
  const { agent: victim } = edits[middle];
  const killed = agents.indexOf(victim) % 2;
  await play(edits.slice(0, middle + 1), docOf);
  const restart = hubs[killed].stop('SIGKILL').then(() => start(killed));
  await Promise.all([play(edits.slice(middle + 1), docOf), restart]);
  expect(clients.get(victim).closes).toContainEqual([1006, '']);

  const expected = trueAuthors(edits);
  expect(expected.map(([text]) => text).join('')).toBe(recording.endContent);
  for (const hub of hubs) {
    const reader = await as(hub, { sub: 'reader' });
    await expect.poll(() => authors(reader)).toEqual(expected);
  }

  // A hub that never saw the edits says the same, from the stores alone.
  for (const client of clients.values()) client.leave();
  await Promise.all([hubs[1 - killed], await restart].map((hub) => hub.stop('SIGKILL')));
  expect(await authors(await as(await start(0), { sub: 'reader' }))).toEqual(expected);
});
