import { describe, expect, test } from 'vitest';
import * as Y from 'yjs';
import { useDom } from './support/dom.ts';
import { editorSuite, toolsFor } from './support/editor-suite.ts';
import { milkdown, table, typedInMilkdown, withMilkdown } from './support/milkdown.ts';
import { node, paragraph, text } from './support/prosemirror-documents.ts';
import { copyOf } from './support/stored.ts';

useDom();
editorSuite(milkdown);

const { get, opens, put } = toolsFor(milkdown);
const blocksOf = (doc) => JSON.parse(get(doc, 'json')).content;

async function write(doc, markdown) {
  const after = put(doc, markdown, 'markdown', 'milkdown');
  await opens(after);
  return after;
}

/** The Markdown that Milkdown itself saves. */
async function savedBy(doc) {
  const { getMarkdown } = await import('@milkdown/kit/utils');
  return withMilkdown(copyOf(doc), (_, editor) => editor.action(getMarkdown()));
}

test('its marks, its soft breaks, its HTML and its footnotes are read', async () => {
  const html = (value) => node('html', { value });
  const doc = await typedInMilkdown(
    paragraph(text('a', 'emphasis'), ' ', text('b', 'strike_through'), ' ', text('c', 'inlineCode')),
    paragraph('Press', node('hardbreak', { isInline: true }), 'the ', html('<kbd>'), 'key', html('</kbd>')),
    paragraph('A claim', node('footnote_reference', { label: '1' })),
    paragraph(html('<div>\nraw\n</div>')),
    node('footnote_definition', { label: '1' }, paragraph('Its ', text('source', 'strong'))),
  );
  expect(get(doc)).toBe(
    '*a* ~~b~~ `c`\n\nPress\nthe <kbd>key</kbd>\n\nA claim[^1]\n\n<div>\nraw\n</div>\n\n[^1]: Its **source**\n',
  );
  expect(get(doc, 'text')).toContain('Its source');
  expect(get(doc, 'html')).not.toMatch(/<kbd|<div/);

  const after = await write(
    doc,
    get(doc).replace('key', '*button*').replace('raw', 'rare').replace('Its', 'The'),
  );
  expect(await savedBy(after)).toBe(
    (await savedBy(doc)).replace('key', '*button*').replace('raw', 'rare').replace('Its', 'The'),
  );
});

test.each([
  ['footnotes', 'A claim.[^1] Another.[^note]\n\n[^1]: Smith, *2020*.\n\n[^note]: One.\n\n    Two.\n'],
  ['an HTML block', '<div>\nraw\n</div>\n'],
  ['a soft line break', 'One\ntwo\n'],
  ['numbered tasks', '3. [x] Done\n4. [ ] Open\n'],
  ['a table with no alignment', '| A | B |\n| - | - |\n| c | d |\n'],
])('%s: Milkdown saves the Markdown that was written, and Weft reads it back', async (_, markdown) => {
  const doc = await write(new Y.Doc(), markdown);
  expect([await savedBy(doc), get(doc)]).toEqual([markdown, markdown]);
});

describe('headings', () => {
  const idsOf = (doc) => blocksOf(doc).map(({ attrs }) => attrs.id);
  const headings = (...titles) => titles.map((title) => node('heading', { level: 2 }, text(title)));

  test.each(['markdown', 'json'])(
    'ids follow a change of words in %s, and repeats are numbered',
    async (form) => {
      const doc = await typedInMilkdown(...headings('Old plan', 'New plan'));
      const after = put(doc, get(doc, form).replace('Old', 'New'), form);
      expect(idsOf(after)).toEqual(['new-plan', 'new-plan-#2']);
      await opens(after);
    },
  );

  test('ids that an app makes in its own way are left to it', () => {
    const strong = { type: 'strong', attrs: { marker: '*' } };
    const json = node('doc', null, node('heading', { level: 1, id: 'h-17' }, text('Plan', strong)));
    const doc = put(new Y.Doc(), JSON.stringify(json), 'json');
    expect(idsOf(put(doc, '# **Plan**\n\n# Next'))).toEqual(['h-17', '']);
  });
});

describe('lists', () => {
  const itemsOf = (doc) => blocksOf(doc).map(({ content }) => content.map(({ attrs }) => attrs));

  test('items are numbered again, and are told when their list changes its kind', async () => {
    const ordered = await write(await write(new Y.Doc(), '5. one\n6. two'), '5. zero\n6. one\n7. two');
    expect(itemsOf(ordered)).toMatchObject([
      ['5.', '6.', '7.'].map((label) => ({ label, listType: 'ordered' })),
    ]);
    const bullets = await write(ordered, '- zero\n- one\n- two');
    expect(itemsOf(bullets)).toMatchObject([Array(3).fill({ label: '•', listType: 'bullet' })]);
  });

  test('a list stays one list when one of its items becomes a task', async () => {
    const doc = await write(await write(new Y.Doc(), '- one\n- two\n- three'), '- one\n- [x] two\n- three');
    expect(itemsOf(doc).map((list) => list.map(({ checked }) => checked))).toEqual([
      [undefined, true, undefined],
    ]);
  });
});

describe('tables', () => {
  test('a header alone gets an empty row, which the schema needs', async () => {
    expect(get(await write(new Y.Doc(), '| A |\n| - |'))).toMatch(/^\| A \|\n\| - \|\n\| +\|\n$/);
  });

  test('when the header is removed, the next row becomes the header', async () => {
    const doc = await typedInMilkdown(table(...['one', 'two', 'three'].map((words) => [paragraph(words)])));
    const [{ content }] = blocksOf(await write(doc, '| two |\n| :- |\n| three |'));
    expect(content.map((row) => [row.type, row.content[0].type])).toEqual([
      ['table_header_row', 'table_header'],
      ['table_row', 'table_cell'],
    ]);
  });

  test('HTML that fills a cell can be changed to words', async () => {
    const doc = await typedInMilkdown(
      table([paragraph('Head')], [paragraph(node('html', { value: '<wbr>' }))]),
    );
    expect(await opens(await write(doc, get(doc).replace('<wbr>', 'words')))).toContain('words');
  });
});
