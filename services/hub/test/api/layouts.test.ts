import { YNotebook } from '@jupyter/ydoc';
import * as Y14 from '@y/y';
import { expect, onTestFinished, test } from 'vitest';
import { YKeyValue } from 'y-utility/y-keyvalue';
import * as Y from 'yjs';
import { connect, SAMPLE, typed } from '../../../../packages/content/test/support/slate.ts';
import { editor } from '../support/clients.ts';
import { root } from '../support/content.ts';
import { refused } from '../support/http.ts';
import { hub } from '../support/hub.ts';
import { finds, succeeds } from '../support/release-content.ts';

// packages/content tests each layout in depth. These go through a hub: its sockets, search and versions.

async function saveVersion(server, id) {
  const path = `/api/documents/${id}/versions`;
  const { data } = await server.json('POST', path, { name: 'Before' });
  return () => succeeds(server.request('POST', `${path}/${data.id}/restore`));
}

async function change(content, form, old, next): Promise<void> {
  await succeeds(content.put(form, (await content.get(form)).replace(old, next)));
}

test('Slate is found by the first word of a block, and an open editor sees a word change and come back', async () => {
  const server = await hub();
  await server.put('plan', Y.encodeStateAsUpdate(typed(SAMPLE)));
  await finds(server, 'plan We ship', 'plan');
  const slate = connect((await editor(server, 'plan')).doc);
  const [before, restore] = [structuredClone(slate.children), await saveVersion(server, 'plan')];
  const content = root(server, 'plan', 'content');
  await change(content, 'json', 'crimson', 'scarlet');
  await expect
    .poll(() => slate.children)
    .toEqual(JSON.parse(JSON.stringify(before).replace('crimson', 'scarlet')));
  await refused(content.put('markdown', '# Other'), 409, 'CONFLICT', 'Slate');
  await restore();
  await expect.poll(() => slate.children).toEqual(before);
});

test('a notebook and a key-value array are written live, and found', async () => {
  const server = await hub();
  const { doc } = await editor(server, 'lab');
  const [notebook, records] = [new YNotebook(), new YKeyValue(doc.getArray('records'))];
  onTestFinished(() => notebook.dispose());
  doc.on('update', (update) => Y.applyUpdate(notebook.ydoc, update));
  const cell = {
    id: 'a',
    cell_type: 'code',
    source: 'count(marmots)',
    metadata: {},
    outputs: [],
    execution_count: null,
  };
  await succeeds(root(server, 'lab', 'cells').put('json', [cell]));
  records.set('note', { text: 'one heron' });
  await finds(server, 'marmots', 'lab');
  await finds(server, 'heron', 'lab');
  await change(root(server, 'lab', 'records'), 'json', 'heron', 'lynx');
  await expect
    .poll(() => [notebook.toJSON().cells, records.get('note')])
    .toEqual([[cell], { text: 'one lynx' }]);
});

test('a document of Yjs 14 is found, changed and restored', async () => {
  const server = await hub();
  const doc = new Y14.Doc();
  for (const text of ['The plan', 'Feed the marmot']) {
    const paragraph = new Y14.Node('paragraph');
    doc.get('default').push([paragraph]);
    paragraph.insert(0, text);
  }
  await server.put('next', Y14.encodeStateAsUpdate(doc));
  await finds(server, 'marmot', 'next');
  const [before, restore] = [doc.get('default').toJSON(), await saveVersion(server, 'next')];
  async function synced() {
    const state = await (await server.request('GET', '/api/documents/next/state')).arrayBuffer();
    Y14.applyUpdate(doc, new Uint8Array(state));
    return doc.get('default');
  }

  await change(root(server, 'next', 'default'), 'markdown', 'marmot', 'lynx');
  expect(String(await synced())).toBe('<paragraph>The plan</paragraph><paragraph>Feed the lynx</paragraph>');
  doc.get('default').delete(0, 2);
  await server.put('next', Y14.encodeStateAsUpdate(doc));
  await restore();
  expect((await synced()).toJSON()).toEqual(before);
});

test('a word changes in a text whose lines end in CRLF, and they still do', async () => {
  const server = await hub();
  const code = root(server, 'code');
  await succeeds(code.put('json', JSON.stringify('one\r\ntwo\r\n')));
  await change(code, 'text', 'two', 'three');
  expect(await server.text('code')).toBe('one\r\nthree\r\n');
});

test('a mention in a Quill text is found, though the plain text lacks it', async () => {
  const server = await hub();
  const doc = new Y.Doc();
  doc
    .getText('text')
    .applyDelta([
      { insert: 'Ask ' },
      { insert: { mention: { denotationChar: '@', id: '1', value: 'Ada' } } },
      { insert: '\n' },
    ]);
  await server.put('note', Y.encodeStateAsUpdate(doc));
  await finds(server, 'Ada', 'note');
  expect(await root(server, 'note').get('text')).toBe('Ask \n');
});
