import { describe, expect, test } from 'vitest';
import * as Y from 'yjs';
import { editor, edits, socket, writing } from '../support/clients.ts';
import { hub, hubProcess, newDatabase, proxied, reach, TRANSPORTS } from '../support/hub.ts';
import { CLIENTS } from '../support/providers.ts';

/** With SLOW_LINKS=1, transfers take 50 s, which is longer than any client's or the hub's patience. */
const FULL = Boolean(process.env.SLOW_LINKS);
const BYTES = FULL ? 5_000_000 : 1_000_000;
const BYTES_PER_SECOND = 100_000;
const PATIENCE = { timeout: 100_000, interval: 200 };

const SHAPES = {
  'a long string': (doc) => doc.getText('text').insert(0, 'aé€😀'.repeat(BYTES / 10)),
  'a long array': (doc) => doc.getArray('rows').push(Array(BYTES / 1000).fill('x'.repeat(997))),
  'a map': (doc) => {
    for (let key = 0; key < BYTES / 500; key++) doc.getMap('map').set(`${key}`, 'x'.repeat(485));
  },
};
const read = (doc) => JSON.stringify([doc.getText('text'), doc.getArray('rows'), doc.getMap('map').size]);

/** A client on a throttled link of its own. `views` is what its document read as after each change. */
async function slowClient(server, name, id) {
  const link = await proxied(server.url);
  link.throttle(BYTES_PER_SECOND);
  const { doc, synced } = CLIENTS[name](reach(link.url), id);
  const views = [];
  doc.on('update', () => views.push(read(doc)));
  return { doc, synced, views, traffic: link.traffic };
}

function made(shape) {
  const doc = new Y.Doc();
  doc.transact(() => SHAPES[shape](doc));
  return { update: Y.encodeStateAsUpdate(doc), content: read(doc) };
}

async function expectArrival(reader, { update, content }) {
  const start = performance.now();
  await expect.poll(() => reader.views.length > 0 && reader.synced(), PATIENCE).toBe(true);
  if (FULL) console.log(`${update.length} bytes arrived in ${Math.round(performance.now() - start)} ms`);
  expect(reader.views.map((view) => view === content)).toEqual([true]);
  expect(reader.traffic.links).toBe(1);
  expect(reader.traffic.bytesDown).toBeLessThan(update.length * 1.02);
}

const SCENES = {
  async joins(server, name, shape) {
    const written = made(shape);
    await server.put(`joins ${name}`, written.update);
    await expectArrival(await slowClient(server, name, `joins ${name}`), written);
  },
  async reads(server, name, shape) {
    const reader = await slowClient(server, name, `reads ${name}`);
    await expect.poll(reader.synced).toBe(true);
    const written = made(shape);
    await server.put(`reads ${name}`, written.update);
    await expectArrival(reader, written);
  },
  async uploads(server, name, shape) {
    const id = `uploads ${name}`;
    const [writer, witness] = [await slowClient(server, name, id), await editor(server, id)];
    await expect.poll(writer.synced).toBe(true);
    writer.doc.transact(() => SHAPES[shape](writer.doc));
    await expect.poll(() => witness.doc.store.clients.size, PATIENCE).toBe(1);
    expect(read(witness.doc) === read(writer.doc)).toBe(true);
    // An echo would come before this.
    witness.doc.getText('reply').insert(0, 'seen');
    await expect.poll(() => writer.doc.getText('reply').toString(), PATIENCE).toBe('seen');
    expect(writer.traffic.links).toBe(1);
    expect(writer.traffic.bytesDown).toBeLessThan(10_000);
  },
};

async function largestMessage(server, options) {
  const reader = await socket(server, 'large', options);
  await reader.sync();
  expect(reader.text().length).toBe(600_000);
  return Math.max(...reader.of('update').map(({ payload }) => payload.length));
}

describe.each(TRANSPORTS)('on %s', (transport) => {
  test('each client joins, is relayed and uploads a large document on one slow socket, and sees it all at once', async () => {
    const server = await hubProcess({ DATABASE_URL: await newDatabase(), TRANSPORT: transport });
    const shapes = Object.keys(SHAPES);
    // Side by side, because each takes as long as its link needs.
    await Promise.all(
      Object.values(SCENES).flatMap((scene, row) =>
        Object.keys(CLIENTS).map((name, column) => scene(server, name, shapes[(row + column) % 3])),
      ),
    );
  });

  test('a fast link gets the document as one message', async () => {
    const server = await hub({ transport });
    const update = writing('x'.repeat(600_000));
    await server.put('large', update);
    // On a busy machine, even loopback is slow at times.
    await expect.poll(() => largestMessage(server)).toBe(update.length);
  });
});

test('a client that answers no ping gets the document in small messages', async () => {
  const server = await hub();
  await server.put('large', writing('x'.repeat(600_000)));
  expect(await largestMessage(server, { autoPong: false })).toBeLessThan(80_000);
});

test('a returning client is sent little more than it lacks of one long item', async () => {
  const server = await hub();
  const rows = (count) => (doc) => doc.getArray('rows').push(Array(count).fill('x'.repeat(1000)));
  const [most, last] = edits(rows(1999), rows(1));
  const whole = new Y.Doc();
  for (const update of [most, last]) Y.applyUpdate(whole, update);
  await server.put('table', Y.encodeStateAsUpdate(whole));

  const returning = await socket(server, 'table');
  Y.applyUpdate(returning.doc, most);
  await returning.sync();
  expect(returning.doc.getArray('rows').length).toBe(2000);
  expect(Buffer.concat(returning.frames).length).toBeLessThan(1200);
});
