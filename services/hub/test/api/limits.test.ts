import { once } from 'node:events';
import { request } from 'node:http';
import { json } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import * as Y from 'yjs';
import { editor, edits, socket, writing } from '../support/clients.ts';
import { healthy, pair } from '../support/cluster.ts';
import { refused } from '../support/http.ts';
import { hub, hubProcess, newDatabase, TRANSPORTS } from '../support/hub.ts';
import { as, SECRET } from '../support/tokens.ts';

const MIB = 2 ** 20;

/** A map value of arrays within arrays, spliced in as bytes because Yjs itself would overflow writing it. */
function nested(depth) {
  const flat = edits((doc) => doc.getMap('map').set('key', null))[0];
  return Buffer.concat([
    flat.subarray(0, -2),
    Buffer.alloc(2 * depth, Uint8Array.of(117, 1)),
    flat.subarray(-2),
  ]);
}

test('on a small heap, each abuse is refused while another room keeps working', async () => {
  const server = await hubProcess({
    DATABASE_URL: await newDatabase(),
    NODE_OPTIONS: '--max-old-space-size=96',
    WORKER_MEMORY_MB: '96',
  });
  const [ada, bob] = [await editor(server, 'calm'), await editor(server, 'calm')];
  async function closing(send) {
    const bare = await socket(server, 'abused');
    await bare.sync();
    send(bare);
    return bare.closed;
  }
  const billionItems = Uint8Array.of(1, 0x80, 0x94, 0xeb, 0xdc, 0x03, 1, 0);
  const flood = (bare) => {
    for (let clock = 1; clock < 100_000; clock++) bare.announce(7, clock, {});
  };
  expect((await server.put('sound', nested(200))).status).toBe(204);

  const abuses = [
    [() => closing(({ ws }) => ws.send(Buffer.alloc(65 * MIB))), [4413, 'OPERATION_REJECTED']],
    [async () => (await server.put('abused', gzipSync(Buffer.alloc(200 * MIB)))).status, 413],
    [() => closing(({ send }) => send('update', nested(10_000))), [4400, 'INVALID_OPERATION']],
    [async () => (await server.put('abused', nested(10_000))).status, 422],
    [() => closing(({ send }) => send('update', billionItems)), [4400, 'PROTOCOL_ERROR']],
    [async () => (await server.put('abused', billionItems)).status, 422],
    [() => closing(flood), [1013, 'RATE_LIMIT_EXCEEDED']],
  ];
  for (const [abuse, refusal] of abuses) {
    const outcome = abuse();
    ada.type('a');
    await bob.sees(ada.text());
    expect(await outcome).toEqual(refusal);
  }
  expect([ada.closes, bob.closes, Y.encodeStateAsUpdate(await server.doc('abused')).length]).toEqual([
    [],
    [],
    2,
  ]);
});

test('a client that is closed for its rate loses nothing', async () => {
  const server = await hub({ maxMessagesPerSecond: 10, maxMessageBurst: 50 });
  const ada = await editor(server, 'notes');
  for (let count = 0; count < 500; count++) ada.type('a');
  await expect.poll(() => server.text('notes')).toHaveLength(500);
  expect(ada.closes).toEqual([[1013, 'RATE_LIMIT_EXCEEDED']]);
});

test("echoes of others' presence do not count towards the rate, and with RATE_LIMITS off nothing does", async () => {
  const limits = { maxMessagesPerSecond: 1, maxMessageBurst: 10 };
  const server = await hub(limits);
  const [owner, echo] = [await socket(server, 'notes'), await socket(server, 'notes')];
  const free = await socket(await hub({ ...limits, rateLimits: false }), 'notes');
  owner.announce(7, 1, {});
  await Promise.all([owner.sync(), echo.sync(), free.sync()]);
  for (let clock = 1; clock < 100; clock++) for (const bare of [echo, free]) bare.announce(7, 1, {});
  await Promise.all([echo.sync(), free.sync()]);
  for (let clock = 2; clock < 100; clock++) owner.announce(7, clock, {});
  expect(await owner.closed).toEqual([1013, 'RATE_LIMIT_EXCEEDED']);
});

test('connections to a document and to a hub are limited, and a place that is freed can be taken', async () => {
  const server = await hub({ maxConnections: 3, maxConnectionsPerDocument: 2 });
  const turnedAway = async (room) =>
    expect(await (await socket(server, room)).closed).toEqual([1013, 'CONNECTION_LIMIT_EXCEEDED']);
  const [ada] = [await editor(server, 'notes'), await editor(server, 'notes')];
  await turnedAway('notes');
  await editor(server, 'other');
  await turnedAway('other');
  ada.leave();
  await editor(server, 'notes');
});

test("a subject's REST rate is shared by the nodes, and is each node's own while Redis is down", async () => {
  const { left, right, redis } = await pair({ jwtSecret: SECRET, maxRequestsPerMinute: 4 });
  const call = async (node, sub) => (await as(node, { sub })).request('GET', '/api/documents');
  async function statuses(sub, nodes) {
    const all = [];
    for (const node of nodes) all.push((await call(node, sub)).status);
    return all;
  }
  expect(await statuses('ada', [left, right, left, right])).toEqual([200, 200, 200, 200]);
  const answer = await call(left, 'ada');
  expect(Number(answer.headers.get('retry-after'))).toBeGreaterThan(0);
  await refused(answer, 429, 'RATE_LIMITED', '4 requests');

  await redis.stop('SIGKILL');
  await healthy([left, right], { redis: 'down' });
  expect(await statuses('bob', [left, left, left, left, left, right])).toEqual([
    200, 200, 200, 200, 429, 200,
  ]);
});

test('with no subject the rate goes by address, which only a trusted proxy can name', async () => {
  for (const [trustProxy, last] of [
    [false, 429],
    [true, 200],
  ]) {
    const server = await hub({ maxRequestsPerMinute: 1, trustProxy });
    const from = async (forwarded) =>
      (await server.request('GET', '/api/documents', { headers: { 'X-Forwarded-For': forwarded } })).status;
    expect([await from('192.0.2.1'), await from('192.0.2.9, 192.0.2.1'), await from('192.0.2.2')]).toEqual([
      200,
      429,
      last,
    ]);
  }
});

test('a socket that never syncs is closed', async () => {
  const server = await hub({ handshakeTimeoutMs: 100 });
  for (const room of ['notes', '']) {
    expect(await (await socket(server, room)).closed).toEqual([4000, 'CONNECTION_TIMEOUT']);
  }
});

test('a request whose body stalls is answered', async () => {
  const stalled = TRANSPORTS.map(async (transport) => {
    const { url } = await hub({ transport });
    const outgoing = request(`${url}/api/documents/notes/state`, {
      method: 'PUT',
      headers: { 'Content-Length': 100 },
    });
    outgoing.write('a');
    const [response] = await once(outgoing, 'response');
    const { error } = await json(response);
    outgoing.destroy();
    return [response.statusCode, error.message];
  });
  expect(await Promise.all(stalled)).toEqual(
    Array(2).fill([422, 'The body stopped arriving before its end, or arrived too slowly.']),
  );
});

test('the limits on presence and nesting are settings', async () => {
  const server = await hub({ maxPresenceBytes: 100, maxNesting: 5 });
  const bare = await socket(server, 'notes');
  bare.announce(7, 1, { name: 'a'.repeat(100) });
  await bare.sync();
  expect(await server.metric('weft_dropped_messages_total{type="presence"}')).toBe(1);
  await refused(server.put('notes', nested(6)), 422, 'VALIDATION_ERROR', 'nested');
  for (const update of [nested(5), writing('a')])
    expect((await server.put('notes', update)).status).toBe(204);
});
