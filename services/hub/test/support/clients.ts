import { once } from 'node:events';
import { decodeMessage, presenceFrame, syncFrame } from '@weft/protocol';
import { expect, onTestFinished } from 'vitest';
import WebSocket from 'ws';
import { WebsocketProvider } from 'y-websocket';
import * as Y from 'yjs';

// Each provider listens for the process's exit.
process.setMaxListeners(0);

/** A stock y-websocket provider, connecting. */
export function connect(hub, room, { doc = new Y.Doc(), ...options } = {}) {
  const provider = new WebsocketProvider(hub.ws, room, doc, {
    WebSocketPolyfill: WebSocket,
    disableBc: true,
    maxBackoffTime: 200,
    params: hub.token ? { token: hub.token } : {},
    ...options,
  });
  const { awareness } = provider;
  const text = doc.getText('text');
  const closes = [];
  provider.on('connection-close', (event) => event && closes.push([event.code, event.reason]));
  const leave = () => {
    provider.destroy();
    awareness.destroy();
  };
  onTestFinished(leave);
  return {
    provider,
    doc,
    awareness,
    closes,
    leave,
    type: (characters) => text.insert(text.length, characters),
    text: () => text.toString(),
    sees: (expected) => expect.poll(() => text.toString()).toBe(expected),
    synced: () => expect.poll(() => provider.synced).toBe(true),
    /** The names in the presence states that it knows, its own included. */
    names: () => [...awareness.getStates().values()].flatMap((state) => state.name ?? []).sort(),
  };
}

/** The same, once it has synced. */
export async function editor(hub, room, options) {
  const client = connect(hub, room, options);
  await client.synced();
  return client;
}

/** A bare socket, open, that keeps what it is sent and answers nothing. */
export async function socket(hub, room, options) {
  const ws = new WebSocket(`${hub.ws}/${room}${hub.token ? `?token=${hub.token}` : ''}`, {
    maxPayload: 0,
    ...options,
  });
  const doc = new Y.Doc();
  const messages = [];
  const frames = [];
  ws.on('message', (frame) => {
    const message = decodeMessage(frame);
    frames.push(frame);
    messages.push(message);
    if (options?.apply !== false && (message.type === 'update' || message.type === 'step2')) {
      Y.applyUpdate(doc, message.payload);
    }
  });
  const closed = new Promise((resolve) => ws.on('close', (code, reason) => resolve([code, String(reason)])));
  onTestFinished(() => ws.terminate());
  await once(ws, 'open');
  ws.on('error', () => {});

  const of = (type) => messages.filter((message) => message.type === type);
  const send = (type, payload) => ws.send(Buffer.concat(syncFrame(type, payload)));
  return {
    ws,
    doc,
    frames,
    messages,
    closed,
    of,
    send,
    text: () => doc.getText('text').toString(),
    announce: (client, clock, state) =>
      ws.send(Buffer.concat(presenceFrame([{ client, clock, json: Buffer.from(JSON.stringify(state)) }]))),
    /** A round trip: when it resolves, the hub has handled all that was sent before. */
    async sync(vector = Y.encodeStateVector(doc)) {
      const before = of('step2').length;
      send('step1', vector);
      await expect.poll(() => of('step2').length).toBeGreaterThan(before);
    },
  };
}

/** The update of each edit, in order, as one author makes them. */
export function edits(...steps) {
  const doc = new Y.Doc();
  const text = doc.getText('text');
  const updates = [];
  doc.on('update', (update) => updates.push(update));
  for (const step of steps)
    doc.transact(() => (typeof step === 'string' ? text.insert(text.length, step) : step(doc)));
  return updates;
}

/** One update that writes this text. */
export const writing = (text) => edits(text)[0];
