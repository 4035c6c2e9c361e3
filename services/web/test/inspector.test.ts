import { decodeMultiplexed, splitKey } from '@weft/protocol';
import { expect, test } from 'vitest';
import * as Y from 'yjs';
import { useDom } from '../../../packages/content/test/support/dom.ts';
import { lexicalDriver } from '../../../packages/content/test/support/lexical.ts';
import { milkdown } from '../../../packages/content/test/support/milkdown.ts';
import { quillDriver, useQuill } from '../../../packages/content/test/support/quill.ts';
import { slate } from '../../../packages/content/test/support/slate.ts';
import { copyOf, storedText } from '../../../packages/content/test/support/stored.ts';
import { tiptapWith } from '../../../packages/content/test/support/tiptap.ts';
import { browser } from '../../hub/test/support/browser.ts';
import { editor } from '../../hub/test/support/clients.ts';
import { root } from '../../hub/test/support/content.ts';
import { hub, proxied } from '../../hub/test/support/hub.ts';
import { accessible, button, field, keptOffline, reads, says } from './support.ts';

useDom();
useQuill();
const visit = browser();
const tiptap = tiptapWith({ inlineImages: false });

const READ_ONLY = 'This document is read-only here.';
const region = (page, name) => page.getByRole('region', { name, exact: true });
const shows = (locator, words) => expect.poll(() => locator.innerText()).toMatch(words);

/** Opens a document. `wrote` lists each error in the page, and each message by which it has sent an edit. */
async function watch(server, id) {
  const page = await visit('about:blank');
  const wrote = [];
  page.on('pageerror', (error) => wrote.push(error));
  page.on('websocket', (socket) =>
    socket.on('framesent', ({ payload }) => {
      if (payload.length === 1) return;
      const [key, bytes] = splitKey(payload);
      const message = decodeMultiplexed(bytes);
      // The answer to the hub's greeting always repeats what has been deleted.
      const isEdit = message.type === 'step2' && Y.decodeUpdate(message.payload).structs.length > 0;
      if (isEdit || message.type === 'update' || !key.startsWith(`${id}\0`)) wrote.push([key, message.type]);
    }),
  );
  await page.goto(`${server.url}/documents/${id}`);
  return { page, wrote };
}

/** Another app, connected to a document that it has just filled. */
async function otherApp(server, id, { type = 'text', doc = new Y.Doc() } = {}) {
  await server.json('POST', '/api/documents', { id, type });
  await server.put(id, Y.encodeStateAsUpdate(doc));
  return editor(server, id, { doc });
}

test("another app's Tiptap document is shown live, with who is there and its versions, and is never written to", async () => {
  const server = await hub();
  const { doc, awareness } = await otherApp(server, 'plan', { doc: await tiptap.sample() });
  awareness.setLocalState({ user: { name: '<b>Ada</b>' }, tool: 'pen' });
  await server.json('POST', '/api/documents/plan/versions', { name: 'First draft' });
  const { page, wrote } = await watch(server, 'plan');

  await says(page, /attribute “textAlign” on “heading”, which this app’s editor would delete/);
  await says(page, 'Read-only');
  const content = region(page, 'Root default');
  await shows(content, /We ship early and often says @Ada/);
  await content.getByRole('heading', { name: 'Launch plan' }).click();
  await page.keyboard.type('typed');
  const { length } = Y.encodeStateAsUpdate(await server.doc('plan'));
  await shows(region(page, 'Size'), `${(length / 1000).toFixed(1)} KB`);
  await region(page, 'Connected').getByText('<b>Ada</b>').click();
  await shows(region(page, 'Connected'), '"pen"');
  await accessible(page);

  doc.getXmlFragment('default').firstChild.firstChild.insert(0, 'New ');
  await shows(content, 'New Launch plan');
  await button(page, 'Tree').click();
  await shows(content, /<heading>.*<paragraph>.*<callout>/s);

  await region(page, 'Versions').getByText('First draft').click();
  await region(page, 'Preview').getByRole('heading', { name: 'Launch plan', exact: true }).waitFor();
  await accessible(page);
  expect(wrote).toEqual([]);
  expect(storedText(await server.doc('plan'), 'default')).toBe(storedText(doc, 'default'));
});

test.each([milkdown, lexicalDriver(1), quillDriver, slate])(
  'a document of $name is rendered',
  async (driver) => {
    const server = await hub();
    const { doc } = await otherApp(server, 'plan', { doc: await driver.sample() });
    const { text } = await driver.open(copyOf(doc));
    const { page, wrote } = await watch(server, 'plan');
    await says(page, READ_ONLY);
    const shown = await page.locator('.root .prose').innerText();
    const words = text.match(/\p{L}+/gu);
    expect(words.length).toBeGreaterThan(5);
    expect([words.filter((word) => !shown.includes(word)), wrote]).toEqual([[], []]);
  },
);

test('the editor gives way when a remote edit does not fit, and comes back when that is undone', async () => {
  const server = await hub();
  await root(server, 'plan', 'default').put('markdown', 'We ship early');
  const { doc } = await editor(server, 'plan');
  const text = doc.getXmlFragment('default').firstChild.firstChild;
  const { page, wrote } = await watch(server, 'plan');
  await field(page, 'Text').getByText('We ship early').click();

  text.format(8, 5, { highlight: {} });
  await says(page, /text with the mark “highlight”/);
  await shows(region(page, 'Root default'), 'We ship early');
  text.format(8, 5, { highlight: null });
  await field(page, 'Text').getByText('We ship early').click();
  expect(wrote).toEqual([]);

  await page.keyboard.press('End');
  await page.keyboard.type('!');
  await reads(() => text.toString(), 'We ship early!');
  expect(wrote.map(([, type]) => type)).toEqual(['update']);
});

test('a document from the offline cache is checked too', async () => {
  const server = await hub();
  const { doc } = await otherApp(server, 'plan', { doc: await tiptap.sample() });
  const link = await proxied(server.url);
  const page = await visit(`${link.url}/documents/plan`);
  await shows(region(page, 'Root default'), 'read as a Tiptap document');
  await keptOffline(page);

  link.cut();
  await page.reload();
  await Promise.all([says(page, /^Offline/), says(page, READ_ONLY)]);
  await region(page, 'Root default').getByRole('heading', { name: 'Launch plan' }).waitFor();
  const before = storedText(doc, 'default');
  link.heal();
  await says(page, 'Read-only');
  expect(storedText(await server.doc('plan'), 'default')).toBe(before);
});

test('text, maps and arrays are shown as they change, and whatever they hold stays text', async () => {
  const server = await hub();
  const attack = '<img src=x onerror="throw 1">';
  const doc = new Y.Doc();
  doc.getText('text').insert(0, `Hello ${attack}`);
  doc.getArray(attack).push([1.5, null, new Uint8Array(3), { id: 2n ** 60n }, new Y.Doc({ guid: 'child' })]);
  const settings = doc.getMap('settings').set('page', new Y.Map([['size', { name: attack }]]));
  const link = new Y.XmlText();
  link.insert(0, attack, { link: { href: 'javascript:alert(1)' } });
  doc.getXmlFragment('body').push([new Y.XmlElement('paragraph')]);
  doc.getXmlFragment('body').firstChild.push([link]);
  await otherApp(server, 'notes', { doc });
  const { page, wrote } = await watch(server, 'notes');

  await says(page, /and 3 more, and this app edits only “default”/);
  await shows(region(page, 'Root text'), `Hello ${attack}`);
  await shows(region(page, 'Root body'), attack);
  await shows(region(page, `Root ${attack}`), /1\.5.*null.*3 bytes.*1152921504606846976.*Subdocument child/s);
  await shows(region(page, 'Root settings'), JSON.stringify(attack));
  const links = await page
    .locator('.roots :is(img, a)')
    .evaluateAll((all) => all.map((each) => each.pathname));
  expect(links).toEqual(['/documents/notes%23sub%3Achild']);

  // Both make the same word bold, which Yjs would tidy up in every client that hears of it.
  const formats = [0, 1].map(() => {
    const copy = copyOf(doc);
    copy.getXmlFragment('body').firstChild.firstChild.format(0, 4, { bold: {} });
    return Y.encodeStateAsUpdate(copy);
  });
  for (const update of formats) await server.put('notes', update);
  settings.set('margin', 42);
  await shows(region(page, 'Root settings'), /margin\s+42/);
  await accessible(page);
  expect(wrote).toEqual([]);
  const loaded = await page.evaluate(() => performance.getEntriesByType('resource').map(({ name }) => name));
  expect(loaded.filter((name) => name.includes('/assets/editor-'))).toEqual([]);
});

test.each([
  ['text', 'default', (page) => field(page, 'Text')],
  ['board', 'cards', (page) => field(page, 'Add a card to To do')],
  ['dashboard', 'widgets', (page) => page.getByText('Add a chart')],
])('an empty %s is not written to, and another app may fill it with anything', async (type, name, view) => {
  const server = await hub();
  const { doc } = await otherApp(server, 'new', { type });
  const { page, wrote } = await watch(server, 'new');
  await view(page).click();

  doc.getMap(name).set('theirs', { label: 'A map' });
  await Promise.all([says(page, READ_ONLY), shows(region(page, `Root ${name}`), 'A map')]);
  doc.getMap(name).clear();
  await says(page, 'Saved');
  const other = new Y.Doc();
  other.getText(name).insert(0, 'A text');
  await server.put('new', Y.encodeStateAsUpdate(other));
  await Promise.all([says(page, READ_ONLY), shows(region(page, `Root ${name}`), 'A text')]);
  expect(wrote).toEqual([]);
});

test('a large or deeply nested document is shown a part at a time', async () => {
  const server = await hub();
  const doc = new Y.Doc();
  doc.getText('log').insert(0, `${'line\n'.repeat(30_000)}The end`);
  doc.getArray('rows').push(Array.from({ length: 50_000 }, (_, row) => `row ${row}`));
  await otherApp(server, 'big', { type: 'board', doc });
  let deepest = doc.getMap('columns').set('first', new Y.Map([['title', 'Deep']]));
  function deepen(levels) {
    for (let level = 0; level < levels; level++) deepest = deepest.set('inner', new Y.Map());
  }
  deepen(10);
  const { page, wrote } = await watch(server, 'big');
  await field(page, 'Add a card to Deep').waitFor();
  await says(page, /also has content in the root “log” and 1 more/);
  await button(page, 'Inspect').click();

  const [log, rows, columns] = ['log', 'rows', 'columns'].map((name) => region(page, `Root ${name}`));
  await shows(log, '150,007 characters');
  expect(await log.textContent()).not.toContain('The end');
  await button(log, 'Show more').click();
  await shows(log, 'The end');
  expect(await rows.locator('.leaf').count()).toBe(100);
  await button(rows, 'Show more').click();
  await reads(() => rows.locator('.leaf').count(), 200);
  await columns.getByRole('button', { expanded: false }).click();
  await reads(() => columns.getByRole('button').count(), 5);

  await button(page, 'Inspect').click();
  await field(page, 'Add a card to Deep').waitFor();

  // Deeper than the stack: neither the board nor the reader can follow, but the tree can.
  for (let round = 0; round < 50; round++) doc.transact(() => deepen(200));
  await says(page, /Its usual view failed/);
  await shows(columns, '"Deep"');
  expect(wrote).toEqual([]);
});

test('a list that two people have emptied at once is repaired only on request', async () => {
  const server = await hub();
  const notes = root(server, 'notes', 'default');
  await notes.put('markdown', 'Keep\n\n- one\n- two');
  const copies = [await server.doc('notes'), await server.doc('notes')];
  const { page, wrote } = await watch(server, 'notes');
  await field(page, 'Text').waitFor();
  for (const [index, copy] of copies.entries()) {
    copy.getXmlFragment('default').get(1).delete(index);
    await server.put('notes', Y.encodeStateAsUpdate(copy));
  }
  await says(page, /A “bulletList” in it lacks a part/);
  expect(wrote).toEqual([]);

  await button(page, 'Repair').click();
  await field(page, 'Text').getByRole('listitem').click();
  await page.keyboard.type('three');
  await reads(() => notes.get('markdown'), 'Keep\n\n- three\n');
});
