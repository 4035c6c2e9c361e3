import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as Y from 'yjs';
import { restore } from '../src/restore.ts';
import { editorSuite, toolsFor } from './support/editor-suite.ts';
import { RUNS, textEdit } from './support/live.ts';
import {
  image,
  line,
  makeQuill,
  mention,
  op,
  quillDriver,
  runQuill,
  useQuill,
  video,
} from './support/quill.ts';
import { copyOf, storedText } from './support/stored.ts';

useQuill();
editorSuite(quillDriver);

const { get, opens, put, putOrRefuse } = toolsFor(quillDriver);
const deltaOf = (doc) => copyOf(doc).getText('quill').toDelta();
const title = line('Title', { header: 1 });

/** Shows each state in turn to a Quill that stays open, and to one that opens it. */
async function follows(first, ...later) {
  const doc = copyOf(first);
  await runQuill(doc, { later });
  expect(storedText(doc, 'quill')).toBe(storedText(later.at(-1), 'quill'));
  for (const state of later) await opens(state);
}

async function written(doc, text, form = 'markdown') {
  const after = put(doc, text, form);
  await follows(doc, after);
  return after;
}

test('the Markdown has inline formats, line formats and embeds', async () => {
  expect(get(await quillDriver.sample()).split(/\n+/)).toEqual([
    ...['# Launch plan', 'We ship **today** with [the guide](https://example.com/), says @Ada'],
    ...['Coloured words', '- first', '  1. inner', '- second', '> Quoted', '- [x] packed', '- [ ] posted'],
    ...[
      '```javascript',
      'const answer',
      '  return',
      '```',
      '| Name | Role |',
      '| - | - |',
      '| Grace | Admiral |',
    ],
    ...['Look ![Picture](https://example.com/a.png)', 'The end', ''],
  ]);
});

test.each([
  ['text', 'Title\nA new line\n'],
  ['markdown', '# Title\n\nA new line\n'],
])('a line that is added after a heading as %s is a plain line', async (form, text) => {
  const after = await written(await makeQuill(...title), text, form);
  expect(deltaOf(after)).toEqual([...title, op('A new line\n')]);
});

test('Markdown gives the formats that Quill itself would make', async () => {
  const markdown =
    '## A *b* [c](/d)\n\n1. e\n   - [x] f\n\n> g\n>\n> h\n\n```js\ni\n\nj\n```\n\n```\nk\n```\n\n| l | m |\n| - | -: |\n\n![N](/n.png)\n';
  const after = await written(await makeQuill(...title), markdown);
  expect(get(after)).toBe(markdown);
  expect(deltaOf(after)).toEqual([
    ...[op('A '), op('b', { italic: true }), op(' '), op('c', { link: '/d' }), op('\n', { header: 2 })],
    ...line('e', { list: 'ordered' }),
    ...line('f', { list: 'checked', indent: 1 }),
    ...['g', 'h'].flatMap((words) => line(words, { blockquote: true })),
    ...[op('i'), op('\n\n', { 'code-block': 'js' }), ...line('j', { 'code-block': 'js' })],
    ...line('\nk', { 'code-block': 'plain' }),
    ...line('l', { table: 'row-1' }),
    ...line('m', { table: 'row-1', align: 'right' }),
    ...[op({ image: '/n.png' }, { alt: 'N' }), op('\n')],
  ]);
});

test('a rule, which Quill lacks, is kept as its source', async () => {
  const markdown = '# Title\n\n---\n\nEnd\n';
  const after = await written(await makeQuill(...title), markdown);
  expect(deltaOf(after)).toEqual([
    ...title,
    ...line('___', { 'code-block': 'markdown-source' }),
    op('End\n'),
  ]);
  expect(get(after)).toBe('# Title\n\n___\n\nEnd\n');
});

test('an image loses its title, and the same write again changes nothing', async () => {
  const markdown = '# Title\n\n![A](/a.png "Lost")';
  const after = await written(await makeQuill(...title, op('end')), markdown);
  for (const doc of [after, put(after, markdown)])
    expect(deltaOf(doc)).toEqual([...title, op({ image: '/a.png' }, { alt: 'A' })]);
});

test('a line break starts a new paragraph', async () => {
  const after = await written(await makeQuill(...title), '# Title\n\none\\\ntwo\nthree');
  expect(deltaOf(after)).toEqual([...title, op('one\ntwo three\n')]);
});

test.each([
  ['- a\\\n  b', /only one line/],
  ['3. a', /start at 1/],
  ['- a\n\n  b', /only one line/],
  ['- a\n\n  > b', /only one line/],
  ['> - a', /quote cannot hold/],
  ['[a](ftp://example.com/)', /cannot hold the link/],
  [Array.from({ length: 10 }, (_, depth) => `${'  '.repeat(depth)}- a`).join('\n'), /9 levels/],
])('%j is refused, with the reason', async (markdown, reason) => {
  const doc = await makeQuill(...title);
  expect(() => put(doc, markdown)).toThrow(reason);
});

test.each([
  ['text', 'Title\nred and more\nend'],
  ['markdown', '# Title\n\nred and more@Ada![Picture](https://example.com/a.png)\n\nend\n'],
])('a write as %s keeps colours, alignment and embeds, and adds no last line end', async (form, text) => {
  const ops = (words) => [
    ...title,
    op(words, { color: '#ff0000' }),
    mention,
    image,
    op('\n', { align: 'right' }),
    video,
  ];
  const after = await written(await makeQuill(...ops('red'), op('end')), text, form);
  expect(deltaOf(after)).toEqual([...ops('red and more'), op('end')]);
});

test('a last line that becomes a heading gets the line end that holds that', async () => {
  const after = await written(await makeQuill(...title, op('end')), '# Title\n\n## end');
  expect(deltaOf(after)).toEqual([...title, ...line('end', { header: 2 })]);
});

test("an embed of the app's own that starts a line stays when the line below it goes", () => {
  const doc = new Y.Doc();
  doc.getText('quill').applyDelta([...title, op({ divider: true }), op('one\ntwo\n')]);
  expect(deltaOf(put(doc, '# Title\n\ntwo'))).toEqual([...title, op({ divider: true }), op('two\n')]);
});

test.each([
  ['no format', undefined],
  ["only formats that are not Quill's", { comment: 7 }],
])('a text with %s is plain text', (_, format) => {
  const doc = new Y.Doc();
  doc.getText('quill').insert(0, '# a *b*\nc', format);
  expect([get(doc), get(doc, 'html')]).toEqual(['# a *b*\nc', '<pre># a *b*\nc</pre>']);
  expect(putOrRefuse(doc, 'd')).toBe('refused');
  expect(get(put(doc, 'd', 'text'), 'text')).toBe('d');
});

test('Markdown that removes the last format leaves plain text', async () => {
  const after = await written(await makeQuill(...title), 'One\n\nTwo');
  expect(deltaOf(after)).toEqual([op('One\nTwo\n')]);
  expect(() => put(after, '# One')).toThrow(/plain text/);
});

test(
  `a Quill that is open follows random writes of text and Markdown, and a restore (seed ${RUNS.seed})`,
  async () => {
    let count = 0;
    const input = [quillDriver.documents, fc.constantFrom('text', 'markdown'), textEdit, fc.context()];
    const property = fc.asyncProperty(...input, async (make, form, edit, context) => {
      const doc = await make();
      context.log(JSON.stringify([deltaOf(doc), edit(get(doc, form))]));
      const after = putOrRefuse(doc, edit(get(doc, form)), form);
      if (after === 'refused') return;
      count++;
      const restored = copyOf(after);
      restored.transact(() => restore(restored, copyOf(doc)));
      await follows(doc, after, restored);
    });
    await fc.assert(property, RUNS);
    expect(count).toBeGreaterThan(RUNS.numRuns / 5);
  },
  120_000 + RUNS.numRuns * 500,
);
