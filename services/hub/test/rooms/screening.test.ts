import { scanUpdate } from '@weft/protocol';
import { expect, test } from 'vitest';
import * as Y from 'yjs';
import { histories, holds } from '../../../../packages/protocol/test/histories.ts';
import { Trials } from '../../src/rooms/trials.ts';
import { build } from '../../src/workers/build.ts';
import { compare } from '../../src/workers/compare.ts';
import { trial } from '../../src/workers/trial.ts';
import { editor, edits, socket, writing } from '../support/clients.ts';
import { refused } from '../support/http.ts';
import { hub } from '../support/hub.ts';
import { poison } from '../support/poison.ts';

const trials = async (server) => [
  await server.metric('weft_trials_total{outcome="passed"}'),
  await server.metric('weft_trials_total{outcome="refused"}'),
];

/** What a backend with a fixed clientID makes. */
function template(fill, since) {
  const doc = Object.assign(new Y.Doc(), { clientID: 1 });
  fill(doc);
  return Y.encodeStateAsUpdate(doc, since);
}
const settings = (doc) => doc.getMap('settings').set('theme', 'dark');
const letter = (doc) => doc.getText('text').insert(0, 'Dear reader');

test('a second template under the same clientID is refused, and later edits are kept', async () => {
  const server = await hub();
  await server.put('a', template(settings));
  const ada = await editor(server, 'a');
  const { headers } = await server.request('GET', '/api/documents/a/state');
  const sameLength = template((doc) => doc.getMap('settings').set('theme', 'light'));
  await refused(server.put('a', template(letter)), 409, 'CONFLICT', 'its own clientID');
  await refused(server.put('a', sameLength), 409, 'CONFLICT', 'clock 0 of client 1');
  await refused(
    server.put('a', sameLength, { 'If-Match': headers.get('etag') }),
    409,
    'CONFLICT',
    'clientID',
  );
  // Only the end of it, which overlaps nothing.
  const end = template(letter, Y.encodeStateVector(ada.doc));
  await refused(server.put('a', end), 422, 'VALIDATION_ERROR', 'under one key of a map');

  ada.type('typed later');
  await expect.poll(() => server.text('a')).toBe('typed later');
  expect((await server.doc('a')).getMap('settings').toJSON()).toEqual({ theme: 'dark' });
  expect((await server.put('a', template(settings))).status).toBe(204);
});

test('of two templates that are sent at once, one is stored and the other refused', async () => {
  const server = await hub();
  await server.put('a', writing('x'));
  const answers = await Promise.all([settings, letter].map((fill) => server.put('a', template(fill))));
  expect(answers.map(({ status }) => status).sort()).toEqual([204, 409]);
});

test('an update that throws reaches no stock client, by socket or by REST', async () => {
  const server = await hub();
  const [ada, bob] = [await editor(server, 'a'), await editor(server, 'a')];
  await refused(server.put('a', poison()), 422, 'VALIDATION_ERROR', 'Yjs throws');
  const waiting = poison({ after: { client: 5, clock: 0 } });
  await refused(server.put('a', waiting), 422, 'VALIDATION_ERROR', 'cannot be checked');
  const sender = await socket(server, 'a');
  sender.send('update', poison());
  expect(await sender.closed).toEqual([4400, 'INVALID_OPERATION']);

  ada.type('still saved');
  await bob.sees('still saved');
  expect([...bob.doc.store.clients.keys()]).toEqual([ada.doc.clientID]);
  expect(await trials(server)).toEqual([0, 3]);
});

test("continuing another connection's id is tried once, and keeps its place among the sender's messages", async () => {
  const server = await hub();
  const [owner, relay] = [await socket(server, 'a'), await socket(server, 'a')];
  await Promise.all([owner.sync(), relay.sync()]);
  const [one, two, three, four] = edits('1', '2', '3', '4');
  owner.send('update', one);
  await expect.poll(relay.text).toBe('1');
  relay.send('update', two);
  relay.send('update', three);
  relay.send('update', four);
  await expect.poll(owner.text).toBe('1234');
  expect(await trials(server)).toEqual([1, 0]);
});

test('typing, reconnecting, repeating and uploading start no trial', async () => {
  const server = await hub();
  const author = new Y.Doc({ gc: false });
  for (const value of [1, 2, 3]) author.getMap('map').set('key', value);
  expect((await server.put('a', Y.encodeStateAsUpdate(author))).status).toBe(204);
  author.getMap('map').set('other', { nested: [1] });
  expect((await server.put('a', Y.encodeStateAsUpdate(author))).status).toBe(204);

  const ada = await editor(server, 'a');
  ada.type('online ');
  await expect.poll(() => server.text('a')).toBe('online ');
  ada.provider.disconnect();
  await expect.poll(() => server.metric('ws_active_connections')).toBe(0);
  ada.type('offline ');
  // A key that is pressed before the hub has asked for the offline edits is sent twice.
  ada.provider.once('status', () => ada.provider.once('status', () => ada.type('early')));
  ada.provider.connect();
  await expect.poll(() => server.text('a')).toBe('online offline early');

  const cached = await socket(server, 'a');
  cached.send('update', Y.encodeStateAsUpdate(ada.doc));
  await cached.sync();
  expect([await trials(server), ada.closes]).toEqual([[0, 0], []]);
});

test('no sound history is taken for a conflict or a fault, however it was split, merged or collected', () => {
  holds(60, histories, ({ updates, jumble }) => {
    const states = [false, true].map((keep) => Y.encodeStateAsUpdate(build(updates, keep)));
    const [part, merged] = [jumble(updates), Y.mergeUpdates(updates)];
    for (const update of [...states, merged, ...updates.slice(0, 5)]) {
      expect(scanUpdate(update).irregular).toBe(false);
      expect(compare([...states, ...updates], update, false).conflict).toBeUndefined();
      expect(trial(Uint8Array.of(0, 0), part, update, 1000)).toBeUndefined();
    }
  });
});

test("trials run one at a time, senders take turns, and a sender's queue is bounded", async () => {
  const queue = new Trials();
  const order = [];
  const run = (sender) => queue.run(sender, async () => order.push(sender));
  const results = await Promise.allSettled([...Array.from({ length: 65 }, () => run('flood')), run('other')]);
  expect(order.indexOf('other')).toBe(1);
  expect(results.filter(({ reason }) => reason).map(({ reason }) => reason.kind)).toEqual([
    'RATE_LIMIT_EXCEEDED',
  ]);
});
