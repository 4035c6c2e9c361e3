import { describe, expect, test } from 'vitest';
import * as Y from 'yjs';
import { WeftRest } from '../../../../packages/client/src/index.ts';
import { ClientIds } from '../../src/rooms/client-ids.ts';
import { replace } from '../../src/workers/content.ts';
import { writing } from '../support/clients.ts';
import { root } from '../support/content.ts';
import { hub } from '../support/hub.ts';

describe('POST /diff', () => {
  test('takes a state vector that is too long for a URL, and y-weft-client uses it', async () => {
    const server = await hub({ transport: 'ws' });
    const peer = new Y.Doc();
    peer.transact(() => {
      for (let session = 0; session < 3000; session++) {
        peer.clientID = 2 ** 31 + session;
        peer.getMap('visits').set(`${session}`, true);
      }
    });
    await server.put('busy', Y.encodeStateAsUpdate(peer));
    const last = writing('news');
    await server.put('busy', last);
    const { update } = await new WeftRest(server.url).getState('busy', Y.encodeStateVector(peer));
    expect(update).toEqual(last);
  });

  test('answers as GET /state does, to bytes or base64, and refuses what is no state vector', async () => {
    const server = await hub();
    const known = writing('known');
    for (const update of [known, writing('news')]) await server.put('a', update);
    const vector = Buffer.from(Y.encodeStateVectorFromUpdate(known));
    const answer = async (...request) => {
      const response = await server.request(...request);
      return [response.status, response.headers.get('etag'), Buffer.from(await response.arrayBuffer())];
    };
    const diff = (body, query = '') => answer('POST', `/api/documents/a/diff?${query}`, { body });

    for (const format of ['format=v1', 'format=v2']) {
      const path = `/api/documents/a/state?${format}`;
      const expected = await answer('GET', `${path}&state_vector=${vector.toString('base64url')}`);
      for (const body of [vector, vector.toString('base64url'), `\ufeff${vector.toString('base64')}\r\n`]) {
        expect(await diff(body, format)).toEqual(expected);
      }
      expect(await diff('', format)).toEqual(await answer('GET', path));
    }
    for (const body of [known, vector.subarray(0, -1), '{"a": 1}']) expect((await diff(body))[0]).toBe(422);
    expect((await diff(Buffer.alloc(5_000_000)))[0]).toBe(413);
  });
});

describe("the hub's own client ids", () => {
  const idsIn = async (server, id) => (await server.doc(id)).store.clients.size;

  test('one serves all writes of content and restores, also after the room was released', async () => {
    const server = await hub({ roomIdleMs: 0 });
    const notes = root(server, 'notes');
    await notes.put('text', 'one');
    const { data: version } = await server.json('POST', '/api/documents/notes/versions', {});
    await expect.poll(() => server.metric('weft_rooms')).toBe(0);
    for (const text of ['', 'two', 'two', 'three']) await notes.put('text', text);
    await server.request('POST', `/api/documents/notes/versions/${version.id}/restore`);
    expect(await notes.get('text')).toBe('one');
    expect(await idsIn(server, 'notes')).toBe(1);
  });

  test('two hubs never share one', async () => {
    const first = await hub();
    const hubs = [first, await hub({ databaseUrl: first.databaseUrl })];
    for (const text of ['a', 'ab', 'abc', 'abcd'])
      await root(hubs[text.length % 2], 'notes').put('text', text);
    expect(await first.text('notes')).toBe('abcd');
    expect(await idsIn(first, 'notes')).toBe(2);
  });

  const EMPTY = Uint8Array.of(0, 0);
  const write = (ids, state, text) =>
    ids.lend(1, undefined, async (id) =>
      replace(state, { root: 'text', form: 'text', text, maxNesting: 9 }, id),
    );
  const clientOf = ({ runs }) => runs[0].client;

  test('one is retired when the document lacks its last edit, as after a failover or a refusal', async () => {
    const ids = new ClientIds();
    const kept = await write(ids, EMPTY, 'kept');
    const lost = await write(ids, kept.bytes, 'kept lost');
    const next = await write(ids, kept.bytes, 'kept next');
    expect(clientOf(lost)).toBe(clientOf(kept));
    expect(clientOf(next)).not.toBe(clientOf(kept));
  });

  test('one is lent to one edit at a time', async () => {
    const ids = new ClientIds();
    const { bytes } = await write(ids, EMPTY, 'a');
    const [one, other] = await Promise.all([write(ids, bytes, 'ab'), write(ids, bytes, 'ac')]);
    expect(clientOf(one)).not.toBe(clientOf(other));
  });
});
