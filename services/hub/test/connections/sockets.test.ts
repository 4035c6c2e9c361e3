import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test, vi } from 'vitest';
import * as Y from 'yjs';
import { connect, editor, edits, socket, writing } from '../support/clients.ts';
import { hub, newDatabase, proxied, TRANSPORTS } from '../support/hub.ts';

const MB = 1024 * 1024;

describe.each(TRANSPORTS)('on %s', (transport) => {
  const start = (options) => hub({ transport, ...options });

  test('two editors see each other, and REST sees both', async () => {
    const server = await start();
    const [ada, bob] = [await editor(server, 'notes'), await editor(server, 'notes')];
    ada.type('one ');
    await bob.sees('one ');
    bob.type('two');
    await ada.sees('one two');
    expect(await server.text('notes')).toBe('one two');
    expect((await server.json('GET', '/health')).transport).toBe(transport);
  });

  test('a PUT reaches open editors, and an edit comes back to its sender', async () => {
    const server = await start();
    const ada = await editor(server, 'notes');
    await server.put('notes', writing('a'));
    await ada.sees('a');
    const bare = await socket(server, 'other');
    bare.send('update', writing('echo'));
    await expect.poll(bare.text).toBe('echo');
  });

  test('a joiner gets step 1, the document, then step 2', async () => {
    const server = await start();
    await server.put('notes', writing('stored'));
    const bare = await socket(server, 'notes');
    await bare.sync();
    expect(bare.messages.map(({ type }) => type)).toEqual(['step1', 'update', 'step2']);
  });

  test('synced means whole: over a slow database, both joiners have everything at the sync event', async () => {
    const databaseUrl = await newDatabase();
    const first = await start({ databaseUrl });
    await first.put('notes', writing('stored'));
    await first.close();
    const link = await proxied(databaseUrl);
    const server = await start({ databaseUrl: link.url });
    link.delay(100);
    const atSync = [connect(server, 'notes'), connect(server, 'notes')].map(
      (client) => new Promise((resolve) => client.provider.once('sync', () => resolve(client.text()))),
    );
    expect(await Promise.all(atSync)).toEqual(['stored', 'stored']);
    expect(await server.metric('weft_rooms')).toBe(1);
    link.heal();
  });

  test('messages sent during the load are handled in order, even if the client then hangs up', async () => {
    const link = await proxied(await newDatabase());
    const server = await start({ databaseUrl: link.url });
    link.freeze();
    const bare = await socket(server, 'notes');
    for (const update of edits('a', 'b', 'c')) bare.send('update', update);
    bare.ws.close();
    await bare.closed;
    link.heal();
    await expect.poll(() => server.text('notes')).toBe('abc');
  });

  test('what may wait for the load is capped', async () => {
    const link = await proxied(await newDatabase());
    const server = await start({ databaseUrl: link.url, maxMessageBytes: MB });
    link.freeze();
    const bare = await socket(server, 'notes');
    for (let count = 0; count < 12; count++) bare.send('update', writing('x'.repeat(MB - 100)));
    expect(await bare.closed).toEqual([1013, 'RATE_LIMIT_EXCEEDED']);
    link.heal();
  });

  test.each([
    ['a text frame', 'hello'],
    ['an empty frame', Buffer.alloc(0)],
    ['a cut-off frame', Buffer.from([0, 2, 50, 1])],
    ['a cut-off update', Buffer.from([0, 2, 3, 1, 1, 5])],
    ['an unknown sync step', Buffer.from([0, 7, 0])],
    ['a bad state vector', Buffer.from([0, 0, 1, 9])],
    ['presence that is not JSON', Buffer.from([1, 5, 1, 7, 1, 1, 0x7b])],
  ])('%s closes only its own socket, with 4400', async (_, frame) => {
    const server = await start();
    const ada = await editor(server, 'notes');
    const bare = await socket(server, 'notes');
    bare.send('update', writing('before '));
    bare.ws.send(frame);
    expect(await bare.closed).toEqual([4400, 'PROTOCOL_ERROR']);
    await ada.sees('before ');
    ada.type('after');
    await expect.poll(() => server.text('notes')).toBe('before after');
    expect(ada.closes).toEqual([]);
  });

  test('V2 bytes on a socket are refused, not taken for an empty update', async () => {
    const bare = await socket(await start(), 'notes');
    bare.send('update', Y.convertUpdateFormatV1ToV2(writing('v2')));
    expect(await bare.closed).toEqual([4400, 'PROTOCOL_ERROR']);
  });

  test('a message of unknown type is counted and ignored', async () => {
    const server = await start();
    const bare = await socket(server, 'notes');
    bare.ws.send(Buffer.from([42, 1, 2, 3]));
    await bare.sync();
    expect(await server.metric('weft_unknown_messages_total')).toBe(1);
  });

  test.each(['a b', 'a/b', '100%', '{a}', 'caf\u00e9', 'cafe\u0301', '文書😀'])(
    'the room %s is the same document by socket and by REST',
    async (name) => {
      const server = await start();
      (await editor(server, name)).type('here');
      await expect.poll(() => server.text(name.normalize('NFC'))).toBe('here');
      expect((await server.json('GET', '/api/documents')).data).toHaveLength(1);
    },
  );

  test.each(['a%00b', '%ff', 'x'.repeat(256)])('a bad id (%#) is closed with 4400', async (name) => {
    expect(await (await socket(await start(), name)).closed).toEqual([4400, 'INVALID_OPERATION']);
  });

  test('the origin of an Electron app gets in only when it is listed', async () => {
    const electron = { origin: 'file://' };
    const [usual, listed] = [await hub({ transport }), await hub({ transport, allowedOrigins: ['file://'] })];
    expect((await (await socket(usual, 'notes', electron)).closed)[0]).toBe(4403);
    await (await socket(listed, 'notes', electron)).sync();
    expect((await (await socket(listed, 'notes', { origin: 'null' })).closed)[0]).toBe(4403);
  });

  test('a foreign origin or host is closed with 4403, and creates nothing', async () => {
    const server = await start();
    for (const options of [{ origin: 'https://other.example' }, { headers: { Host: 'other.example' } }]) {
      expect(await (await socket(server, 'notes', options)).closed).toEqual([
        4403,
        'INSUFFICIENT_PERMISSIONS',
      ]);
    }
    await (await socket(server, 'local', { origin: 'http://localhost:5173' })).sync();
    expect((await server.json('GET', '/api/documents')).data.map(({ id }) => id)).toEqual(['local']);
  });

  test('without AUTO_CREATE a stock client is told that there is no such document, and stops', async () => {
    const ada = connect(await start({ autoCreate: false }), 'notes');
    await expect.poll(() => ada.closes).toEqual([[4404, 'DOCUMENT_NOT_FOUND']]);
    expect(ada.provider.shouldConnect).toBe(false);
  });

  test.each(['', '?purge=true'])(
    'a deleted document stays deleted when an offline client returns%s',
    async (query) => {
      const server = await start();
      const [online, offline] = [await editor(server, 'notes'), await editor(server, 'notes')];
      offline.provider.disconnect();
      offline.type('late');
      await server.request('DELETE', `/api/documents/notes${query}`);
      offline.provider.connect();
      await expect
        .poll(() => [online.closes, offline.closes])
        .toEqual(Array(2).fill([[4410, 'DOCUMENT_DELETED']]));
      expect((await server.request('GET', '/api/documents/notes/state')).status).toBe(410);
    },
  );

  test('an edit that only deletes, made offline, is saved and relayed', async () => {
    const server = await start();
    const [ada, bob] = [await editor(server, 'notes'), await editor(server, 'notes')];
    ada.type('abc');
    await bob.sees('abc');
    ada.provider.disconnect();
    ada.doc.getText('text').delete(1, 1);
    ada.provider.connect();
    await bob.sees('ac');
    expect(await server.text('notes')).toBe('ac');
  });

  test('a reconnect, which resends every deletion, writes nothing', async () => {
    const server = await start();
    const [insert, remove] = edits('abc', (doc) => doc.getText('text').delete(1, 1));
    await server.put('notes', Y.mergeUpdates([insert, remove]));
    const before = await server.metadata('notes');
    const bare = await socket(server, 'notes');
    await bare.sync();
    bare.send('step2', Y.encodeStateAsUpdate(bare.doc, Y.encodeStateVector(bare.doc)));
    bare.send('update', insert);
    await bare.sync();
    await server.close();
    const after = await start({ databaseUrl: server.databaseUrl });
    expect(await after.metadata('notes')).toMatchObject({
      version: before.version,
      updated_at: before.updated_at,
    });
    expect(await server.sql('select last_value::int from weft.updates_seq_seq')).toEqual([{ last_value: 1 }]);
  });

  test('a locked document refuses writes and says so; on unlock the writer has lost nothing', async () => {
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
    const server = await start();
    const [ada, bob] = [await editor(server, 'notes'), await editor(server, 'notes')];
    await server.json('PATCH', '/api/documents/notes', { locked: true });
    ada.type('held');
    await expect.poll(() => String(warn.mock.calls)).toContain('DOCUMENT_LOCKED');
    expect(await server.text('notes')).toBe('');
    await server.json('PATCH', '/api/documents/notes', { locked: false });
    await bob.sees('held');
    expect(ada.closes).toEqual([]);
    warn.mockRestore();
  });

  test('a paste of 2 MB works; one past the limit is closed with 4413, and the client stops', async () => {
    const server = await start({ maxMessageBytes: 3 * MB });
    const [ada, bob] = [await editor(server, 'notes'), await editor(server, 'notes')];
    ada.type('x'.repeat(2 * MB));
    ada.type('!');
    await expect.poll(() => bob.text().length).toBe(2 * MB + 1);
    ada.type('y'.repeat(4 * MB));
    await expect.poll(() => ada.closes).toEqual([[4413, 'OPERATION_REJECTED']]);
    expect(ada.provider.shouldConnect).toBe(false);
    expect(await server.text('notes')).toHaveLength(2 * MB + 1);
  });

  test('a document that has rested is whole for a joiner', async () => {
    const server = await start();
    const text = Array.from({ length: 20_000 }, (_, index) => index).join(' ');
    await server.put('notes', writing(text));
    for (const _ of ['first rest', 'second rest']) {
      await sleep(700);
      expect((await editor(server, 'notes')).text()).toBe(text);
    }
  });

  test('a full document refuses more, and can still be read, shrunk and then written', async () => {
    const server = await start({ maxDocumentBytes: 10_000 });
    const ada = await editor(server, 'notes');
    ada.type('x'.repeat(9970));
    await expect.poll(() => server.text('notes')).toHaveLength(9970);
    const bare = await socket(server, 'notes');
    bare.send('update', writing('y'.repeat(100)));
    expect(await bare.closed).toEqual([4413, 'OPERATION_REJECTED']);
    ada.doc.getText('text').delete(0, 9970);
    await expect.poll(async () => (await server.put('notes', writing('y'.repeat(100)))).status).toBe(204);
  });

  test('a reader that stops is closed, and the room goes on', async () => {
    const server = await start({ maxUnsentBytes: MB });
    const [stalled, writer] = [
      await socket(server, 'notes'),
      await socket(server, 'notes', { apply: false }),
    ];
    await stalled.sync();
    stalled.ws.pause();
    for (let count = 1; count <= 200; count++) {
      writer.send('update', writing('x'.repeat(100_000)));
      await expect.poll(() => writer.of('update').length, { interval: 1 }).toBe(count);
    }
    expect(await server.metric('weft_errors_total{code="SLOW_CONSUMER"}')).toBe(1);
    expect(await server.metric('ws_active_connections')).toBe(1);
  });

  test('a large first sync, read slowly while others type, arrives whole', async () => {
    const server = await start({ maxUnsentBytes: 64 * 1024 });
    for (let count = 0; count < 4; count++) await server.put('notes', writing('x'.repeat(5 * MB)));
    // Only now: if it were sent those, it could fall behind and be closed.
    const writer = await socket(server, 'notes', { apply: false });
    const slow = await socket(server, 'notes');
    slow.ws.pause();
    slow.send('step1', Uint8Array.of(0));
    for (const update of edits(...'typing')) {
      writer.send('update', update);
      await expect.poll(() => writer.of('update').some(({ payload }) => payload.equals(update))).toBe(true);
    }
    slow.ws.resume();
    await expect
      .poll(() => slow.of('update').length > 4 && slow.text().length, { interval: 200 })
      .toBe(20 * MB + 6);
    expect(slow.ws.readyState).toBe(slow.ws.OPEN);
  });

  test('a lone, silent client keeps getting harmless data frames', async () => {
    const bare = await socket(await start({ keepaliveMs: 50 }), 'notes');
    await expect.poll(() => bare.of('presence').length).toBeGreaterThan(2);
    expect(bare.of('presence').flatMap(({ entries }) => entries)).toEqual([]);
  });

  test('the only client leaves and returns, at every delay around the release, and keeps both edits', async () => {
    const server = await start({ roomIdleMs: 20, snapshotIntervalMs: 10 });
    const visit = async (room, text) => {
      const bare = await socket(server, room);
      bare.send('update', writing(text));
      bare.ws.close();
      await bare.closed;
    };
    const rooms = Array.from({ length: 40 }, (_, index) => `room${index}`);
    await server.put('warm', writing('the workers have started'));
    await Promise.all(
      rooms.map(async (room, index) => {
        await visit(room, 'a');
        await sleep(index * 10);
        await visit(room, 'a');
      }),
    );
    await expect.poll(() => server.metric('weft_rooms')).toBe(0);
    expect(await Promise.all(rooms.map(server.text))).toEqual(rooms.map(() => 'aa'));
  });

  test('a stop echoes what it has taken, then closes with 1012', async () => {
    const server = await start();
    const bare = await socket(server, 'notes');
    bare.send('update', writing('last'));
    await bare.sync();
    await server.close();
    expect(await bare.closed).toEqual([1012, 'SERVICE_UNAVAILABLE']);
    expect(bare.text()).toBe('last');
    expect(await server.sql('select from weft.updates')).toEqual([]);
  });
});
