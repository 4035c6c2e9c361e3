import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scanUpdate } from '@weft/protocol';
import { describe, expect, test } from 'vitest';
import * as Y from 'yjs';
import { editor, edits, socket, writing } from '../support/clients.ts';
import { weft } from '../support/command.ts';
import { root } from '../support/content.ts';
import { hub, newFolder } from '../support/hub.ts';

function importing(server, update, env) {
  const file = join(newFolder(), 'imported.yjs');
  writeFileSync(file, update);
  return weft(['import', file], { DATABASE_URL: server.databaseUrl, ...env });
}

describe('items of length 0', () => {
  const hex = (text) => Buffer.from(text, 'hex');
  // Written by ywasm 0.18.3, as client 7, in the Y.Text "text".
  /** The updates of insert(0, 'ab'), insert(1, '', {bold: true}), insert(2, 'cd') and delete(0, 4). */
  const STEPS = [
    '010107000401047465787402616200',
    '01030702c60700070104626f6c640474727565c40702070100c60702070104626f6c64046e756c6c00',
    '0101070484070102636400',
    '00010703000203000402',
  ].map(hex);
  /** The document after the first three. */
  const WHOLE = hex(
    '010607000401047465787401618407000162c60700070104626f6c640474727565c40702070100c60702070104626f6c64046e756c6c84070102636400',
  );
  /** After insert(0, 'ab'), insert(1, '', {}), insert(1, 'x'), insert(0, '', {}) and insert(0, 'y'). */
  const TYPED_BEFORE = hex(
    '010607000401047465787401618407000162c40700070100c407000702017844070000440703017900',
  );

  test('are accepted by socket, PUT and import, and the document is edited and compacted as any other', async () => {
    const server = await hub({ snapshotIntervalMs: 10 });
    const [yrs, reader] = [await socket(server, 'socket'), await editor(server, 'socket')];
    for (const step of STEPS.slice(0, 3)) yrs.send('update', step);
    await reader.sees('abcd');
    yrs.send('update', STEPS[3]);
    await reader.sees('');
    reader.type('!');

    expect((await server.put('put', WHOLE)).status).toBe(204);
    expect(await importing(server, WHOLE)).toMatchObject({ code: 0 });
    for (const id of ['put', 'imported']) expect(await server.text(id)).toBe('abcd');
    await expect.poll(() => server.text('socket')).toBe('!');
    await expect.poll(() => server.sql('select 1 from weft.updates')).toEqual([]);
    expect(await server.sql('select 1 from weft.set_aside_updates')).toEqual([]);
  });

  test('are not stored, because a hub of an earlier release could not read them', () => {
    const { structs } = Y.decodeUpdate(scanUpdate(WHOLE).bytes);
    expect(structs.map(({ length }) => length)).toEqual([1, 1, 1, 1, 2]);
    expect([...scanUpdate(STEPS[3]).bytes]).toEqual([0, 1, 7, 2, 0, 2, 4, 2]);
  });

  test('leave their place to an item that was inserted just before them', async () => {
    const server = await hub();
    expect((await server.put('put', TYPED_BEFORE)).status).toBe(204);
    expect(await server.text('put')).toBe('yaxb');
  });
});

describe('the limit on items', () => {
  /** Setting two keys in turn leaves an item for each time, which Yjs cannot merge. */
  const inTurn = (count) =>
    edits((doc) => {
      for (let index = 0; index < count; index++) doc.getMap('map').set(index % 2 ? 'a' : 'b', index);
    })[0];

  async function expectRefused(answer) {
    const response = await answer;
    expect(response.status).toBe(413);
    expect((await response.json()).error.message).toContain('MAX_DOCUMENT_ITEMS');
  }

  test('refuses an update by socket, PUT and import, and a refused PUT or import creates nothing', async () => {
    const server = await hub({ maxDocumentItems: 1000 });
    const update = inTurn(1100);
    await expectRefused(server.put('put', update));
    await expectRefused(server.put('put', Y.convertUpdateFormatV1ToV2(update)));
    await expectRefused(root(server, 'put', 'map').put('json', { ...Array(1100).fill(1) }));
    const imported = await importing(server, update, { MAX_DOCUMENT_ITEMS: '1000' });
    expect([imported.code, imported.stderr]).toEqual([1, expect.stringContaining('MAX_DOCUMENT_ITEMS')]);
    expect((await server.json('GET', '/api/documents')).data).toEqual([]);

    const writer = await socket(server, 'socket');
    writer.send('update', update);
    await expect.poll(() => writer.ws.readyState).toBe(writer.ws.CLOSED);
    expect(await writer.closed).toEqual([4413, 'OPERATION_REJECTED']);
  });

  test('counts the whole document, with the writes that are still being stored', async () => {
    const server = await hub({ maxDocumentItems: 1000 });
    const writer = await socket(server, 'socket');
    await writer.sync();
    for (let count = 0; count < 3; count++) writer.send('update', inTurn(400));
    await expect.poll(() => writer.ws.readyState).toBe(writer.ws.CLOSED);
    await expect.poll(async () => (await server.doc('socket')).store.clients.size).toBe(2);
    await expectRefused(server.put('socket', inTurn(400)));
  });

  test('a stored document that is over it still opens, and content can be deleted', async () => {
    const before = await hub();
    for (const update of [inTurn(3000), writing('hello')]) await before.put('heavy', update);
    await before.close();

    const server = await hub({ databaseUrl: before.databaseUrl, maxDocumentItems: 1000 });
    const client = await editor(server, 'heavy');
    expect(client.doc.getMap('map').toJSON()).toEqual({ a: 2999, b: 2998 });
    client.doc.getText('text').delete(0, 1);
    await expect.poll(() => server.text('heavy')).toBe('ello');
    await expectRefused(server.put('heavy', writing('more')));
  });
});

test('a backend that sends its whole state again has only the new part of a long item relayed', async () => {
  const server = await hub();
  const backend = new Y.Doc();
  const addRows = async (count) => {
    backend.getArray('rows').push(Array(count).fill('x'.repeat(1000)));
    expect((await server.put('table', Y.encodeStateAsUpdate(backend))).status).toBe(204);
  };
  await addRows(200);
  const reader = await socket(server, 'table');
  await reader.sync();
  await addRows(1);
  await expect.poll(() => reader.doc.getArray('rows').length).toBe(201);
  expect(reader.of('update').at(-1).payload.length).toBeLessThan(1100);
});
