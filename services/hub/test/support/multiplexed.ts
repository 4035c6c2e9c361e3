import { once } from 'node:events';
import { decodeMultiplexed, joinKey, splitKey } from '@weft/protocol';
import { onTestFinished } from 'vitest';
import WebSocket from 'ws';

/** A bare multiplexed socket, open, that keeps what it is sent. */
export async function multiplexed(hub, protocol) {
  const ws = new WebSocket(hub.ws, protocol);
  const messages = [];
  ws.on('message', (frame) => {
    const [key, body] = splitKey(frame);
    messages.push([key, decodeMultiplexed(body)]);
  });
  const closed = new Promise((resolve) => ws.on('close', (code, reason) => resolve([code, String(reason)])));
  onTestFinished(() => ws.terminate());
  await once(ws, 'open');
  return {
    closed,
    send: (key, message) => ws.send(joinKey(key, message)),
    of: (key, type) =>
      messages.flatMap(([to, message]) => (to === key && message.type === type ? message : [])),
  };
}
