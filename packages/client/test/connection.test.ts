import { once } from 'node:events';
import { fields, joinKey, splitKey } from '@weft/protocol';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocketServer } from 'ws';
import { editor } from '../../../services/hub/test/support/clients.ts';
import { hub, proxied } from '../../../services/hub/test/support/hub.ts';
import { as, SECRET, sign } from '../../../services/hub/test/support/tokens.ts';
import { backoff, TIMING } from '../src/backoff.ts';
import { WeftError } from '../src/index.ts';
import { becomes, client, sees, type } from './support.ts';

/** A server that does only what the test makes it do. */
async function impostor(connected) {
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0 }).on('connection', connected);
  await once(server, 'listening');
  onTestFinished(() => server.close());
  return { url: `ws://127.0.0.1:${server.address().port}/ws` };
}

test('offline edits are kept, and presence is right again both ways', async () => {
  const server = await hub();
  const link = await proxied(server.url);
  const weft = client(link);
  const [notes, bob] = [weft.open('notes'), await editor(server, 'notes')];
  const names = () => [...notes.awareness.getStates().values()].map(({ name }) => name).sort();
  notes.awareness.setLocalState({ name: 'ada' });
  bob.awareness.setLocalState({ name: 'bob' });
  // Well short of the 15 s after which they would announce themselves anyway.
  const present = (expected) =>
    expect.poll(() => [names(), bob.names()], { timeout: 10_000 }).toEqual(expected);
  await present(Array(2).fill(['ada', 'bob']));

  link.cut();
  await becomes(notes, 'offline', 'CONNECTION_FAILED');
  await present([['ada'], ['bob']]);
  type(notes, 'a');
  bob.type('a');
  expect(notes.status).toMatchObject({ synced: false, unsaved: true });
  link.heal();
  await Promise.all([notes.whenSaved(), sees(notes, 'aa'), bob.sees('aa')]);
  await present(Array(2).fill(['ada', 'bob']));

  const figures = weft.statistics.toJSON();
  expect(figures).toMatchObject({
    successes: 2,
    reconnects: 1,
    failures: figures.attempts - 2,
    latencyMs: expect.any(Number),
  });
  for (const name of ['messagesSent', 'bytesReceived', 'bytesSentPerSecond'])
    expect(figures[name], name).toBeGreaterThan(0);
  expect(figures.events.slice(0, 3).map(({ type }) => type)).toEqual(['attempt', 'open', 'close']);
  expect(weft.statistics.toCSV()).toMatch(
    /^"at","name","value"\r\n.*"reconnects","1".*"close","CONNECTION_FAILED/s,
  );
});

test('a link that is silent, when it opens or later, is given up and tried again', async () => {
  const link = await proxied((await hub()).url);
  link.freeze();
  const notes = client(link, { timeoutMs: 300 }).open('notes');
  for (let round = 0; round < 2; round++) {
    await becomes(notes, 'offline', 'CONNECTION_TIMEOUT');
    link.heal();
    await notes.whenSynced();
    link.freeze();
  }
});

test('pauses double within a cap, are spread by chance, and follow retry_after and the breaker', () => {
  function range(failures, details) {
    const error = new WeftError('SERVICE_UNAVAILABLE', '', { details });
    const pauses = Array.from({ length: 2000 }, () => backoff(TIMING, failures, error));
    return [Math.min(...pauses), Math.max(...pauses)];
  }
  const cases = [
    [1, {}, 125, 250],
    [3, {}, 500, 1000],
    [11, {}, 5000, 10_000],
    [12, {}, 30_000, 60_000],
    [1, { retry_after: 5 }, 5125, 5250],
  ];
  for (const [failures, details, least, most] of cases) {
    const shares = range(failures, details).map((pause) => (pause - least) / (most - least));
    expect(shares).toEqual([expect.closeTo(0, 1), expect.closeTo(1, 1)]);
  }
});

test('an open breaker holds attempts back until it is told to reconnect', async () => {
  const link = await proxied((await hub()).url);
  link.cut();
  const weft = client(link, { breakerFailures: 3, breakerMs: 3_600_000 });
  const [notes, pacer] = [weft.open('notes'), client(link, { retryMs: 1, maxRetryMs: 1 })];
  pacer.open('notes');
  await expect
    .poll(() => Math.min(pacer.errors.length / 60, weft.errors.length / 3))
    .toBeGreaterThanOrEqual(1);
  expect([weft.statistics.toJSON().attempts, pacer.statistics.toJSON().events.length]).toEqual([3, 100]);
  link.heal();
  weft.reconnect();
  await notes.whenSynced();
});

test('maintenance comes with its retry_after, and a kick stops every document', async () => {
  const server = await hub();
  const weft = client(server);
  const documents = [weft.open('a'), weft.open('b')];
  const synced = () => Promise.all(documents.map((document) => document.whenSynced()));
  await synced();
  await server.json('PUT', '/api/maintenance', { enabled: true });
  await becomes(documents[0], 'offline', 'MAINTENANCE_MODE');
  expect(weft.errors[0].context.details).toEqual({ retry_after: 5 });
  await server.json('PUT', '/api/maintenance', { enabled: false });
  weft.reconnect();
  await synced();

  const [{ id, protocol }] = (await server.json('GET', '/api/connections')).data;
  await server.request('DELETE', `/api/connections/${id}`);
  for (const document of documents) await becomes(document, 'stopped', 'KICKED');
  weft.reconnect();
  expect([protocol, weft.statistics.toJSON().attempts]).toEqual(['weft.v1', 2]);
});

test('the token is asked for again after it fails, hangs or comes expired, and ahead of its expiry', async () => {
  const server = await hub({ jwtSecret: SECRET });
  const answers = [
    () => Promise.reject(new Error('No network.')),
    () => new Promise(() => {}),
    () => sign({ exp: 1 }),
    () => sign({ exp: Date.now() / 1000 + 14 }),
    () => sign({ name: 'Renewed' }),
  ];
  const weft = client(server, { timeoutMs: 1500, token: () => answers.shift()() });
  await weft.open('notes').whenSynced();
  const admin = await as(server, { role: 'admin' });
  await expect
    .poll(async () => (await admin.json('GET', '/api/connections')).data)
    .toMatchObject([{ name: 'Renewed' }]);
  expect(weft.codes()).toEqual(['CONNECTION_FAILED', 'CONNECTION_FAILED', 'TOKEN_EXPIRED']);
});

test('a malformed frame is an error event, and the token is not in the URL', async () => {
  const urls = [];
  const server = await impostor((socket, request) => {
    urls.push(request.url);
    socket.on('message', (frame) => {
      if (!frame.includes('secret')) return;
      const keyed = [
        fields(0, 2, Uint8Array.of(1, 1)),
        fields(0, 9),
        fields(1, Uint8Array.of(1, 1, 1, 1, 123)),
        fields(100, '{'),
      ];
      const [key] = splitKey(frame);
      for (const bad of [
        'text',
        Uint8Array.of(),
        Uint8Array.of(200),
        ...keyed.map((each) => joinKey(key, each)),
      ])
        socket.send(bad);
      socket.send(joinKey(key, fields(77)));
      socket.send(
        joinKey(
          '',
          fields(
            100,
            JSON.stringify({
              event: 'error',
              data: { error_code: '=NEW', message: '"a"', recoverable: false },
            }),
          ),
        ),
      );
      socket.close(4444);
    });
  });
  const weft = client({ ...server, token: 'secret' });
  await becomes(weft.open('notes'), 'stopped', '=NEW');
  expect([urls, weft.codes()]).toEqual([['/ws'], [...Array(7).fill('PROTOCOL_ERROR'), '=NEW']]);
  expect(weft.statistics.toCSV()).toContain(`"close","'=NEW: ""a"""`);
});

test('create, destroy and create, in one tick or during a pause, leaves one socket', async () => {
  let sockets = 0;
  const server = await impostor((socket) => ++sockets === 1 && socket.close());
  const paused = client(server);
  paused.open('notes');
  await new Promise((resolve) => paused.on('error', resolve));
  paused.destroy();
  const brief = client(server);
  brief.open('notes');
  brief.destroy();
  const kept = client(server);
  kept.open('notes').destroy();
  kept.open('notes');
  await expect.poll(() => kept.statistics.toJSON().successes).toBe(1);
  const attempts = [paused, brief, kept].map(({ statistics }) => statistics.toJSON().attempts);
  expect([attempts, sockets]).toEqual([[1, 0, 1], 2]);
});
