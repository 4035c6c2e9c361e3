import { expect, test } from 'vitest';
import * as Y from 'yjs';
import { root } from '../support/content.ts';
import { hub } from '../support/hub.ts';

const NAME = 'Before a large deletion';
const lines = (from, to) =>
  Array.from({ length: to - from }, (_, at) => `Line ${1000 + from + at}\n`).join('');
const names = async (server, id) =>
  (await server.json('GET', `/api/documents/${id}/versions`)).data.map(({ name }) => name);

test('a version is saved before a write deletes a quarter of a document or 10,000 characters, and not before less', async () => {
  const server = await hub();
  // Each line has ten characters.
  const cases = [
    [100, 24, []],
    [100, 25, [NAME]],
    [5000, 999, []],
    [5000, 1000, [NAME]],
    [9, 9, []],
  ];
  for (const [index, [all, deleted, expected]] of cases.entries()) {
    const notes = root(server, `doc${index}`);
    await notes.put('text', lines(0, all));
    await notes.put('text', lines(deleted, all));
    expect(await names(server, `doc${index}`), `${deleted} of ${all} lines`).toEqual(expected);
  }
});

/** Sends the deletion as a Yjs update. */
async function clearByUpdate(server, id, clear) {
  const doc = await server.doc(id);
  clear(doc);
  return server.put(id, Y.encodeStateAsUpdate(doc));
}

const TEXT = lines(0, 50);
const WRITES = {
  'a rewrite': ['markdown', TEXT, (notes) => notes.put('markdown', 'Other words. '.repeat(50))],
  'an edit': ['text', TEXT, (notes) => notes.patch([{ find: lines(10, 40), replace: '' }])],
  'JSON without a large value': ['json', { a: { text: TEXT }, b: 1 }, (notes) => notes.put('json', { b: 1 })],
  'an update of a text': [
    'text',
    TEXT,
    (_, ...at) => clearByUpdate(...at, (doc) => doc.getText('text').delete(0, 400)),
  ],
  'an update of a map': [
    'json',
    { a: TEXT, b: 1 },
    (_, ...at) => clearByUpdate(...at, (doc) => doc.getMap('text').delete('a')),
  ],
};

test('every kind of write saves that version, and writes nothing if it cannot', async () => {
  const server = await hub();
  for (const [id, [form, body, write]] of Object.entries(WRITES)) {
    const notes = root(server, id);
    await notes.put(form, body);
    const before = await notes.get('json');
    await server.sql('alter table weft.versions add constraint broken check (false) not valid');
    expect([(await write(notes, server, id)).status, await notes.get('json')], id).toEqual([500, before]);

    await server.sql('alter table weft.versions drop constraint broken');
    expect([(await write(notes, server, id)).status, await names(server, id)], id).toEqual([204, [NAME]]);
    expect(await notes.get('json'), id).not.toBe(before);
    await server.request('POST', `/api/documents/${id}/versions/1/restore`);
    expect(await notes.get('json'), id).toBe(before);
  }
});

test('a state that was just saved is not saved again, and only the latest 20 such versions keep their name', async () => {
  const server = await hub();
  const notes = root(server, 'notes');
  await notes.put('text', TEXT);
  await server.json('POST', '/api/documents/notes/versions', { name: 'Mine' });
  for (let round = 0; round < 22; round++) await notes.put('text', 'ab'[round % 2].repeat(200));
  expect(await names(server, 'notes')).toEqual([...Array(20).fill(NAME), null, 'Mine']);
});
