import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import * as Y from 'yjs';
import { editor, edits } from '../support/clients.ts';
import { pair } from '../support/cluster.ts';
import { root } from '../support/content.ts';
import { refused } from '../support/http.ts';
import { hub } from '../support/hub.ts';
import { stored } from '../support/rich-text.ts';

const text = (words, ...marks) => ({ type: 'text', text: words, ...(marks.length > 0 && { marks }) });
const paragraph = (...content) => ({ type: 'paragraph', content });

test('any document reads as JSON, with the type of each root told from its content', async () => {
  const server = await hub();
  const [update] = edits((doc) => {
    doc.getText().insert(0, 'a\0b', { bold: true });
    doc.getArray('list').push([{ big: 1n }, Uint8Array.of(1, 2), new Y.Map([['deep', new Y.Text('er')]])]);
    doc.getMap('__proto__').set('child', new Y.Doc({ guid: 'g' }));
    doc.getXmlFragment('rich').push([new Y.XmlElement('gadget')]);
  });
  await server.put('all', update);
  const answer = await server.request('GET', '/api/documents/all/content');
  expect(await answer.json()).toEqual({
    success: true,
    data: {
      '': 'a\0b',
      list: [{ big: '1' }, 'AQI=', { deep: 'er' }],
      ['__proto__']: { child: { guid: 'g' } },
      rich: { type: 'doc', content: [{ type: 'gadget' }] },
    },
  });
  const headers = { 'If-None-Match': answer.headers.get('etag') };
  expect((await server.request('GET', '/api/documents/all/content', { headers })).status).toBe(304);
  expect([
    await root(server, 'all', '').get('text'),
    await root(server, 'all', 'absent').get('json'),
  ]).toEqual(['a\0b', 'null']);
  await refused(
    server.request('GET', '/api/documents/all/content?format=html'),
    422,
    'VALIDATION_ERROR',
    '"root" is missing',
  );
  await refused(
    server.request('GET', '/api/documents/all/content?format=html&root=list'),
    422,
    'VALIDATION_ERROR',
    'format=json or format=text',
  );
});

test('a replacement is seen live, keeps cursors and formats, and typing that it has not seen survives', async () => {
  const server = await hub();
  const notes = root(server, 'notes');
  await notes.put('text', 'first line\nsecond line\nthird line\n');
  const [ada, offline] = [await editor(server, 'notes'), await editor(server, 'notes')];
  const shared = ada.doc.getText('text');
  shared.format(11, 6, { bold: true });
  await expect.poll(() => offline.doc.getText('text').toDelta()).toHaveLength(3);
  const cursor = Y.createRelativePositionFromTypeIndex(shared, 13);
  offline.provider.disconnect();
  offline.doc.getText('text').insert(18, 'typed ');

  await notes.put('text', 'the first line\nsecond line\nthird row\n');
  offline.provider.connect();
  await ada.sees('the first line\nsecond typed line\nthird row\n');
  expect(Y.createAbsolutePositionFromRelativePosition(cursor, ada.doc).index).toBe(17);
  expect(shared.toDelta()[1]).toEqual({ insert: 'second', attributes: { bold: true } });
});

test('in rich text, an edited paragraph stays itself beside a new one, and what Markdown cannot show stays too', async () => {
  const server = await hub();
  const content = [
    paragraph(text('Kept', { type: 'underline' })),
    paragraph(),
    paragraph(text('A long sentence here')),
  ];
  await server.put('notes', stored({ type: 'doc', content }));
  const { doc } = await editor(server, 'notes');
  const before = doc.getXmlFragment('default').toArray();
  const notes = root(server, 'notes', 'default');
  const markdown = await notes.get('markdown');
  await notes.put('markdown', markdown);
  expect((await server.metadata('notes')).version).toBe(1);

  await notes.put('markdown', markdown.replace('A long', 'New\n\nA very long'));
  await expect.poll(() => doc.getXmlFragment('default').toString()).toContain('very long');
  expect([
    doc.getXmlFragment('default').get(0) === before[0],
    doc.getXmlFragment('default').get(3) === before[2],
  ]).toEqual([true, true]);
  expect(await notes.get('html')).toContain('<u>Kept</u>');
});

test('JSON keeps to the shared types that an app uses, and new members are like the others', async () => {
  const server = await hub();
  const { doc } = await editor(server, 'board');
  const cards = doc.getMap('cards');
  const first = cards.set(
    'a',
    new Y.Map([
      ['title', new Y.Text('One')],
      ['place', { at: 1 }],
    ]),
  );
  await expect.poll(() => root(server, 'board', 'cards').get('json')).toContain('One');
  const wanted = { a: { title: 'One more', place: { at: 2 } }, b: { title: 'Two', place: { at: 3 } } };
  await root(server, 'board', 'cards').put('json', wanted);
  await expect.poll(() => cards.toJSON()).toEqual(wanted);
  expect([
    cards.get('a') === first,
    cards.get('b').get('title') instanceof Y.Text,
    cards.get('b').get('place'),
  ]).toEqual([true, true, { at: 3 }]);
});

test('Markdown that is read, edited and put back keeps embeds, and blocks that read as several', async () => {
  const notes = root(await hub(), 'notes', 'default');
  const callout = { type: 'callout', content: [paragraph(text('One')), paragraph(text('Two'))] };
  const doc = (word) => ({
    type: 'doc',
    content: [paragraph(text(word)), { type: 'video' }, paragraph(text(`${word}!`)), callout],
  });
  await notes.put('json', doc('typo'));
  await notes.put('markdown', (await notes.get('markdown')).replaceAll('typo', 'fixed'));
  expect(JSON.parse(await notes.get('json'))).toEqual(doc('fixed'));
});

test('an item of an array that changes keeps its own nested types, whatever its neighbours have', async () => {
  const server = await hub();
  const columns = (await editor(server, 'board')).doc.getArray('columns');
  const card = new Y.Map([['text', 'a']]);
  columns.push(
    [[], [card]].map(
      (cards, index) =>
        new Y.Map([
          ['cards', Y.Array.from(cards)],
          ['title', `Column ${index}`],
        ]),
    ),
  );
  const stored = root(server, 'board', 'columns');
  await expect.poll(() => stored.get('json')).toContain('Column 1');
  await stored.put('json', (await stored.get('json')).replace('Column 1', 'Renamed'));
  await expect.poll(() => columns.get(1).get('title')).toBe('Renamed');
  expect(columns.get(1).get('cards').get(0) === card).toBe(true);
});

test('the same content from two nodes at once is written once', async () => {
  const { left, right } = await pair();
  for (let round = 1; round <= 5; round++) {
    const puts = [left, right, left, right].map((node) =>
      root(node, 'notes').put('text', 'ab '.repeat(round)),
    );
    expect((await Promise.all(puts)).map(({ status }) => status)).toEqual([204, 204, 204, 204]);
    expect([await left.text('notes'), await right.text('notes')]).toEqual(Array(2).fill('ab '.repeat(round)));
  }
});

test('Markdown covers what Tiptap has, and its HTML is escaped and has no script URL', async () => {
  const server = await hub();
  const notes = root(server, 'notes', 'default');
  const markdown = [
    '# Title',
    'A **bold** [link](https://example.test/?a\\&b) \\<script>\\\nbreak',
    '[![Badge](/b.png)](/ci)',
    '- [x] done\n- [ ] open',
    '1. one\n   - inner',
    '> quote',
    '```js\na < b\n```',
    '| A | B |\n| :- | -: |\n| 1 | 2 |',
    '---',
  ].join('\n\n');
  await notes.put('markdown', markdown);
  expect(await notes.get('markdown')).toBe(`${markdown}\n`);
  expect(await notes.get('text')).toMatch(/^Title\nA bold link <script>\nbreak\n/);
  const html = await notes.get('html');
  const pieces = [
    '<h1>Title</h1><p>A <strong>bold</strong> <a href="https://example.test/?a&#38;b"',
    '&#60;script&#62;<br>',
    '<img src="/b.png" alt="Badge"></a>',
    '<input type="checkbox" disabled checked>',
    '<ol><li><p>one</p><ul>',
    '<pre><code class="language-js">a &#60; b',
    '<td align="right"><p>2',
  ];
  for (const piece of pieces) expect(html).toContain(piece);

  const urls = [
    'javascript:alert(1)',
    ' \tJaVa\nScRiPt:alert(1)',
    'data:text/html,<script>',
    'vbscript:a',
    'data:image/svg+xml;a',
  ];
  const content = [
    ...urls.flatMap((url) => [
      paragraph(text('a', { type: 'link', attrs: { href: url } })),
      { type: 'image', attrs: { src: url, alt: '"><' } },
    ]),
    { type: 'script', attrs: { onload: 'a' }, content: [text('b', { type: 'iframe' })] },
  ];
  await notes.put('json', { type: 'doc', content });
  expect(JSON.parse(await notes.get('json'))).toEqual({ type: 'doc', content });
  expect(await notes.get('html')).toBe(
    `${'<p>a</p><img alt="&#34;&#62;&#60;">'.repeat(urls.length)}<p>b</p>`,
  );
});

test('a body reads the same however it was saved', async () => {
  const server = await hub();
  const clean = '“Café” €\nnext';
  const wide = Buffer.from(clean, 'utf16le');
  const bodies = [
    ['text', `\ufeff${clean.replace('\n', '\r\n')}`],
    ['text/plain; charset=utf-8', Buffer.from(`\ufeff${clean}`, 'utf16le')],
    ['text', Buffer.from(`\ufeff${clean}`, 'utf16le').swap16()],
    ['Text/Plain;Charset="UTF-16LE"', wide],
    ['text/plain; charset=windows-1252', Buffer.from('\x93Caf\xe9\x94 \x80\rnext', 'latin1')],
    ['text', gzipSync(clean)],
    ['json', Buffer.from(`\ufeff${JSON.stringify(clean)}`, 'utf16le')],
  ];
  for (const [index, [type, body]] of bodies.entries()) {
    await root(server, `doc${index}`).put(type, body);
    expect(await server.text(`doc${index}`), type).toBe(clean);
  }
});

test('a body that cannot be stored as it is gets a refusal that says why, and creates nothing', async () => {
  const server = await hub();
  const notes = root(server, 'notes');
  const bodies = [
    ['text', Buffer.from('Caf\xe9', 'latin1'), 'name its charset'],
    ['text', Buffer.from('no mark', 'utf16le'), 'UTF-16'],
    ['text/plain; charset=klingon', 'a', 'klingon'],
    ['application/x-www-form-urlencoded', 'a', 'Content-Type'],
    ['json', '{"a":', 'not JSON'],
    ['json', '[{"constructor":1}]', 'constructor'],
    ['json', '7', 'must be an object'],
    ['json', '["\\ud83d"]', 'surrogate'],
    ['json', '{"a":{"__proto__":1}}', '__proto__'],
    ['json', `${'['.repeat(10_000)}${']'.repeat(10_000)}`, 'nested'],
    ['json', '{"type":"doc","content":[{"type":"text"}]}', 'content.0'],
    ['markdown', `${'>'.repeat(10_000)} a`, 'nested'],
  ];
  for (const [type, body, words] of bodies)
    await refused(notes.put(type, body), 422, 'VALIDATION_ERROR', words);
  expect((await server.json('GET', '/api/documents')).data).toEqual([]);

  await notes.put('text', 'a', { 'If-None-Match': '*' });
  await refused(notes.put('text', 'b', { 'If-None-Match': '*' }), 412, 'VERSION_CONFLICT');
  await refused(notes.put('markdown', 'b'), 409, 'CONFLICT', 'takes text/plain');
  await server.json('PATCH', '/api/documents/notes', { locked: true });
  await refused(notes.put('text', 'b'), 423, 'DOCUMENT_LOCKED');
});
