import { expect, test } from 'vitest';
import * as Y from 'yjs';
import { editor, writing } from '../../../services/hub/test/support/clients.ts';
import { refused } from '../../../services/hub/test/support/http.ts';
import { hub, newDatabase, proxied } from '../../../services/hub/test/support/hub.ts';
import { as, SECRET, sign } from '../../../services/hub/test/support/tokens.ts';
import { becomes, client, sees, type } from './support.ts';

test('a document syncs with a stock client, and is "saved" only once its edits are logged', async () => {
  const database = await proxied(await newDatabase());
  const server = await hub({ databaseUrl: database.url });
  await server.put('notes', writing('stored '));
  const notes = client(server).open('notes');
  const states = [notes.status.state];
  notes.on('status', ({ state }) => states.push(state));
  await notes.whenSynced();
  expect([notes.synced, notes.doc.getText('text').toString()]).toEqual([true, 'stored ']);
  const bob = await editor(server, 'notes');

  database.freeze();
  type(notes, 'typed');
  await expect.poll(() => server.metric('weft_unsaved_age_seconds')).toBeGreaterThan(0.1);
  expect(notes.status).toMatchObject({ state: 'saving', unsaved: true });
  database.heal();
  await notes.whenSaved();
  await bob.sees('stored typed');
  expect(states).toEqual(['connecting', 'synced', 'saving', 'saved']);
});

test('what a given Y.Doc holds is saved, and the Y.Doc outlives the document', async () => {
  const server = await hub();
  const doc = new Y.Doc();
  type({ doc }, 'mine');
  const notes = client(server).open('notes', { doc });
  await notes.whenSaved();
  notes.destroy();
  expect([await server.text('notes'), doc.isDestroyed]).toEqual(['mine', false]);
});

test('the confirmation of a document that was closed is not taken for that of the same, opened again', async () => {
  const server = await hub();
  const weft = client(server);
  for (let round = 1; round <= 20; round++) {
    const notes = weft.open('notes');
    type(notes, 'a');
    await notes.whenSaved();
    expect((await server.text('notes')).replaceAll('b', '')).toHaveLength(round);
    type(notes, 'b');
    notes.destroy();
  }
});

test('a viewer is read-only and is told that its edits will not be saved; a better token saves them', async () => {
  const server = await hub({ jwtSecret: SECRET });
  const ada = await as(server);
  await ada.put('notes', writing('a'));
  let role = 'viewer';
  const notes = client(server, { token: () => sign({ role, exp: Date.now() / 1000 + 10 }) }).open('notes');
  await becomes(notes, 'read-only');
  type(notes, 'b');
  await expect(notes.whenSaved()).rejects.toMatchObject({ code: 'INSUFFICIENT_PERMISSIONS' });
  for (const key of 'cdefghijklmnop') type(notes, key);
  role = 'editor';
  await becomes(notes, 'saved');
  expect(await ada.text('notes')).toBe('abcdefghijklmnop');
});

test('a lock makes it read-only, and its edits are saved on unlock', async () => {
  const server = await hub();
  const weft = client(server);
  const notes = weft.open('notes');
  await notes.whenSynced();
  await weft.rest.update('notes', { locked: true });
  for (const key of 'ab') type(notes, key);
  await becomes(notes, 'read-only', 'DOCUMENT_LOCKED');
  type(notes, 'c');
  await Promise.all([notes.whenSaved(), weft.rest.update('notes', { locked: false })]);
  expect([notes.status.state, await server.text('notes')]).toEqual(['saved', 'abc']);
});

test('a final refusal stops its document alone, with a typed error', async () => {
  const server = await hub({ jwtSecret: SECRET });
  const weft = client(await as(server, { docs: ['mine', 'doomed'] }));
  const [mine, doomed, secret] = ['mine', 'doomed', 'secret'].map((id) => weft.open(id));
  await expect(secret.whenSynced()).rejects.toMatchObject({
    code: 'INSUFFICIENT_PERMISSIONS',
    recoverable: false,
    advice: expect.stringContaining('Ask the owner'),
    context: { document: 'secret' },
  });
  await doomed.whenSynced();
  await weft.rest.delete('doomed');
  await becomes(doomed, 'stopped', 'DOCUMENT_DELETED');
  type(doomed, 'lost');
  await expect(doomed.whenSaved()).rejects.toMatchObject({ code: 'DOCUMENT_DELETED' });
  type(mine, 'kept');
  await mine.whenSaved();
  await weft.open('secret', { token: () => sign() }).whenSynced();
  expect(weft.statistics.toJSON().attempts).toBe(1);
});

test("subdocuments sync at any depth, under their parent's access, lock and deletion", async () => {
  const server = await hub({ jwtSecret: SECRET, autoCreate: false });
  const admin = client(await as(server, { role: 'admin' }));
  await admin.rest.create({ id: 'book' });
  const [mine, theirs] = await Promise.all(
    ['editor', 'viewer'].map(async (role) => client(await as(server, { role, docs: ['book'] })).open('book')),
  );
  const child = ({ doc }, added) => ({
    doc: added ? doc.getMap().set('child', added) : doc.getMap().get('child'),
  });
  await theirs.whenSynced();
  const page = child(child(mine, new Y.Doc()), new Y.Doc());
  type(page, 'deep');
  await mine.whenSaved();
  const id = `book#sub:${page.doc.guid}`;
  const stored = await as(server, { role: 'admin' });
  expect(await stored.text(id)).toBe('deep');
  await expect.poll(() => child(child(theirs)).doc.getText('text').toString()).toBe('deep');
  expect((await admin.rest.list()).data.map(({ id }) => id)).toEqual(['book']);

  const lazy = admin.open('book', { lazySubdocuments: true });
  await lazy.whenSynced();
  expect(child(lazy).doc.shouldLoad).toBe(false);
  child(lazy).doc.load();
  await expect.poll(() => child(child(lazy)).doc).toBeDefined();

  await refused(stored.put('absent#sub:a', writing('a')), 404, 'NOT_FOUND');
  await expect(admin.rest.delete(id)).rejects.toThrow('through its parent');
  await admin.rest.update('book', { locked: true });
  for (const each of [id, 'book#sub:new'])
    await refused(stored.put(each, writing('a')), 423, 'DOCUMENT_LOCKED');
  await admin.rest.delete('book');
  await expect(admin.rest.getState(id)).rejects.toMatchObject({ code: 'DOCUMENT_DELETED' });
  await admin.rest.restore('book');
  expect(await stored.text(id)).toBe('deep');
  await admin.rest.delete('book', { purge: true });
  await expect
    .poll(() => server.sql('select from weft.updates union all select from weft.snapshots'))
    .toEqual([]);
});

test('a subdocument that cannot be stored stops nothing, and one that is unloaded is saved first', async () => {
  const server = await hub();
  const weft = client(server);
  const book = weft.open('book');
  const page = book.doc.getMap().set('page', new Y.Doc());
  book.doc.getMap().set('bad', new Y.Doc({ guid: 'x'.repeat(2000) }));
  type({ doc: page }, 'unloaded');
  page.destroy();
  await Promise.all([book.whenSaved(), expect.poll(weft.codes).toContain('INVALID_OPERATION')]);
  expect([book.status.state, await server.text(`book#sub:${page.guid}`)]).toEqual(['saved', 'unloaded']);
});

test('a document that is opened again after a refusal gets a new token', async () => {
  const docs = [];
  const weft = client(await hub({ jwtSecret: SECRET }), { token: () => sign({ docs }) });
  await expect(weft.open('notes').whenSynced()).rejects.toMatchObject({ code: 'INSUFFICIENT_PERMISSIONS' });
  docs.push('notes');
  await weft.open('notes').whenSynced();
});

test('a cursor that moves a hundred times at once is sent twice, and ends where it stopped', async () => {
  const server = await hub();
  const weft = client(server);
  const [notes, bob] = [weft.open('notes'), await editor(server, 'notes')];
  await notes.whenSynced();
  const sent = [];
  weft.use({ send: ({ type }) => type !== 'presence' || sent.push(type) });
  for (let at = 1; at <= 100; at++) notes.awareness.setLocalState({ name: `at ${at}` });
  await expect.poll(bob.names).toEqual(['at 100']);
  expect(sent.length).toBeLessThanOrEqual(2);
});

test('custom messages reach the handlers of their key, and middleware can see, change and drop messages', async () => {
  const server = await hub();
  const [sender, receiver] = [client(server), client(server)];
  const [from, to] = [sender.open('notes'), receiver.open('notes')];
  expect(from.send('early')).toBe(false);
  await Promise.all([from.whenSynced(), to.whenSynced()]);
  const heard = [];
  to.onMessage('wave', (data) => heard.push(data));
  const has = ({ bytes }, word) => Buffer.from(bytes).includes(word);
  const remove = sender.use({ send: (packet) => !has(packet, 'drop') });
  receiver.use({
    receive: (packet) =>
      has(packet, 'old') && packet.document === 'notes'
        ? Buffer.from(String(Buffer.from(packet.bytes)).replace('old', 'new'))
        : undefined,
  });
  for (const [key, data] of [
    ['wave', 'drop'],
    ['constructor', 1],
    ['wave', { word: 'old' }],
  ])
    from.send(key, data);
  remove();
  from.send('wave', 'drop no more');
  await expect.poll(() => heard).toEqual([{ word: 'new' }, 'drop no more']);
  expect(receiver.errors).toEqual([]);
});

test('1,000 documents sync on one socket, with one call for a token', async () => {
  const server = await hub();
  let asked = 0;
  const [writer, reader] = [client(server, { token: () => void asked++ }), client(server)];
  const ids = Array.from({ length: 1000 }, (_, index) => `doc${index}`);
  const [mine, theirs] = [writer, reader].map((each) => ids.map((id) => each.open(id)));
  for (const document of mine) type(document, document.id);
  await Promise.all(mine.map((document) => document.whenSaved()));
  for (const document of theirs) await sees(document, document.id);
  expect([asked, writer.errors, await server.metric('ws_active_connections')]).toEqual([1, [], 2]);
});

test("a token may be a string, and a document's own token, even an empty one, replaces the client's", async () => {
  const server = await hub({ jwtSecret: SECRET });
  const weft = client(server, { token: await sign() });
  await weft.open('notes').whenSynced();
  expect(await weft.rest.me()).toMatchObject({ sub: 'ada' });
  await becomes(weft.open('notes', { token: await sign({ role: 'viewer' }) }), 'read-only');
  await becomes(weft.open('notes', { token: '' }), 'stopped', 'AUTHENTICATION_FAILED');
});
