import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { startProxy } from '../src/servers/fault-proxy.ts';

async function proxiedEcho() {
  const server = createServer((socket) => socket.on('error', () => socket.destroy()).pipe(socket));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  const proxy = await startProxy(port);
  onTestFinished(() => proxy.close().then(() => void server.close()));
  const echo = (data, through = proxy.port) => buffer(connect(through, '127.0.0.1').end(data));
  return { proxy, echo, port };
}

test('passes more than it may hold, whole and in order, under a delay', async () => {
  const { proxy, echo } = await proxiedEcho();
  const data = randomBytes(5_000_000);
  proxy.delay(5);
  expect((await echo(data)).equals(data)).toBe(true);
});

test('delays each direction', async () => {
  const { proxy, echo } = await proxiedEcho();
  proxy.delay(50);
  const start = performance.now();
  await echo('a');
  expect(performance.now() - start).toBeGreaterThanOrEqual(100);
});

test('passes nothing while frozen, and all of it once healed', async () => {
  const { proxy, echo, port } = await proxiedEcho();
  proxy.freeze();
  const socket = connect(proxy.port, '127.0.0.1').end('held');
  const answer = buffer(socket);
  for (let trip = 0; trip < 20; trip++) await echo('direct', port);
  expect([socket.bytesRead, socket.destroyed]).toEqual([0, false]);
  proxy.heal();
  expect(String(await answer)).toBe('held');
});

test('a cut drops links and refuses new ones until healed', async () => {
  const { proxy, echo } = await proxiedEcho();
  const socket = connect(proxy.port, '127.0.0.1');
  socket.write('a');
  await once(socket, 'data');
  proxy.cut();
  await expect(buffer(socket)).rejects.toThrow('ECONNRESET');
  await expect(echo('b')).rejects.toThrow(/ECONNRESET|EPIPE/);
  proxy.heal();
  expect(String(await echo('c'))).toBe('c');
});
