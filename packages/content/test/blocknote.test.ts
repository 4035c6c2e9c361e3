import { describe, expect, test } from 'vitest';
import * as Y from 'yjs';
import { blocknoteDriver, make, styled, withEditor } from './support/blocknote.ts';
import { useDom } from './support/dom.ts';
import { editorSuite, toolsFor } from './support/editor-suite.ts';
import { copyOf, storedText } from './support/stored.ts';

useDom();
editorSuite(blocknoteDriver);

const { root } = blocknoteDriver;
const { get, put, putOrRefuse, opens } = toolsFor(blocknoteDriver);

/** The blocks as the editor gives them to an app. */
async function blocksOf(doc: Y.Doc) {
  await opens(doc);
  return withEditor(copyOf(doc), (editor) => editor.document);
}

async function edit(blocks, find, replacement) {
  const doc = await make(blocks);
  const markdown = get(doc).replace(find, replacement);
  expect(markdown).not.toBe(get(doc));
  return blocksOf(put(doc, markdown));
}

const seed = (markdown) => put(new Y.Doc(), markdown, 'markdown', 'blocknote');
/** Ids, with children in brackets. A new id shows as "new". */
const tree = (blocks) =>
  blocks
    .map(
      ({ id, children }) =>
        (id.length > 30 ? 'new' : id) + (children.length > 0 ? `(${tree(children)})` : ''),
    )
    .join(' ');
const block =
  (type) =>
  (id, ...children) => ({
    id,
    type,
    props: { textColor: 'red' },
    content: [styled(id, { underline: true })],
    children,
  });
const [paragraph, item] = [block('paragraph'), block('bulletListItem')];

describe('reading BlockNote', () => {
  test('its blocks read as their Markdown', async () => {
    expect(
      get(await blocknoteDriver.sample())
        .replaceAll('* [x]', '- [x]')
        .replace(/\n+(?=- \[x)/, '\n'),
    ).toBe(
      `## Launch plan

We **ship** very soon [online](https://example.org/x)

Indented remark

- First point
  1. Inner step
- [x] Book venue

> Quoted wisdom

Mind this

\`\`\`python
print(total)
\`\`\`

---

| Who | When |
| - | - |
| Team | May |
`,
    );
  });

  test('images and files are read, and their captions are in the text', async () => {
    const doc = await make([
      { type: 'image', props: { url: 'https://example.org/i.png', name: 'Logo', caption: 'Our mark' } },
      { type: 'file', props: { url: 'https://example.org/r.pdf', name: 'Report', caption: 'Last year' } },
    ]);
    expect(get(doc)).toBe(
      '![Logo](https://example.org/i.png "Our mark")\n\n[Report](https://example.org/r.pdf)\n',
    );
    expect(get(doc, 'text')).toBe('Our mark\nReport\nLast year');
    expect(get(doc, 'html')).toContain('<img src="https://example.org/i.png" alt="Logo"');
  });
});

describe('writing BlockNote', () => {
  test('seeded Markdown becomes its own blocks', async () => {
    const blocks = await blocksOf(
      seed('## a\n\n3. b\n   - [x] c\n\n> d\n>\n> e\n\n---\n\n![f](/g "h")\n\n| i |\n| :-: |\n| j |\n'),
    );
    expect(blocks).toMatchObject([
      { type: 'heading', props: { level: 2 } },
      {
        type: 'numberedListItem',
        props: { start: 3 },
        children: [{ type: 'checkListItem', props: { checked: true } }],
      },
      {
        type: 'quote',
        content: [{ text: 'd' }],
        children: [{ type: 'paragraph', content: [{ text: 'e' }] }],
      },
      { type: 'divider' },
      { type: 'image', props: { name: 'f', url: '/g', caption: 'h' } },
      {
        type: 'table',
        content: { headerRows: 1, rows: [{}, { cells: [{ props: { textAlignment: 'center' } }] }] },
      },
    ]);
  });

  const list = [item('a'), item('b', { id: 'chart', type: 'chart' }), item('c')];
  test.each([
    ['a new item', '- c', '- x\n- c', 'a b(chart) new c'],
    ['an indented item', '- b', '  - b', 'a(b(chart)) c'],
    ['a list that is split', '- b', '\nx\n\n- b', 'a new b(chart) c'],
    ['a moved item', /(- a\n)([\s\S]*)/, '$2$1', 'b(chart) c a'],
    ['an item that becomes a heading', '- c', '\n# c', 'a b(chart) c'],
    ['a list that becomes numbered', /^-/gm, '1.', 'a b(chart) c'],
    ['an item that becomes a task', '- b', '- [ ] b', 'a b(chart) c'],
    ['an item that becomes a paragraph', '- b', '\nb\n', 'a b chart c'],
    ['a removed item', '- b\n', '', 'a c'],
  ])('ids, colours and hidden children are kept around %s', async (_, find, replacement, expected) => {
    const blocks = await edit(list, find, replacement);
    expect(tree(blocks)).toBe(expected);
    for (const { id, props, content } of blocks.filter(({ id }) => id.length === 1))
      expect([props.textColor, content]).toEqual(['red', [styled(id, { underline: true })]]);
  });

  test('an outdented item is still itself', async () => {
    expect(tree(await edit([item('a', item('longer'))], '  - longer', '- longer'))).toBe('a longer');
  });

  test.each([
    ['a new block between them', '\nc', '\nx\n\nc', 'a(b new c) d'],
    ['a new block after them', '\nd', '\nx\n\nd', 'a(b c) new d'],
    ['the removal of one', 'b\n', '', 'a(c) d'],
    ['the removal of their parent', 'a\n', '', 'b c d'],
  ])(
    'blocks indented under a paragraph are in their place after %s',
    async (_, find, replacement, expected) => {
      const blocks = [paragraph('a', paragraph('b'), paragraph('c')), paragraph('d')];
      expect(tree(await edit(blocks, find, replacement))).toBe(expected);
    },
  );

  test('a toggle stays a toggle, and a check box can be ticked', async () => {
    const blocks = [block('toggleListItem')('a'), block('checkListItem')('b')];
    expect(await edit(blocks, /a([\s\S]*)\[ \]/, '**a**$1[x]')).toMatchObject([
      { id: 'a', type: 'toggleListItem', content: [{ styles: { bold: true, underline: true } }] },
      { id: 'b', props: { checked: true, textColor: 'red' } },
    ]);
  });

  test('an image keeps its width, and a file stays a file while it is only a link', async () => {
    const image = { type: 'image', props: { url: '/i.png', previewWidth: 200 } };
    expect(await edit([image], '/i.png', '/j.png "New"')).toMatchObject([
      { props: { url: '/j.png', caption: 'New', previewWidth: 200 } },
    ]);
    const file = { type: 'file', props: { url: '/r.pdf', name: 'Report', caption: 'Kept' } };
    expect(await edit([file], 'Report', 'Summary')).toMatchObject([
      { type: 'file', props: { ...file.props, name: 'Summary' } },
    ]);
    expect(await edit([file], '[', 'See [')).toMatchObject([
      { type: 'paragraph', content: [{ text: 'See ' }, { href: '/r.pdf' }] },
    ]);
  });

  test('a new row and a new column keep the widths and the colours of a table', async () => {
    const red = { type: 'tableCell', props: { backgroundColor: 'red' }, content: 'd' };
    const content = {
      type: 'tableContent',
      columnWidths: [90, 120],
      rows: [{ cells: ['a', 'b'] }, { cells: ['c', red] }],
    };
    const [table] = await edit([{ type: 'table', content }], /[\s\S]+/, 'a|x|b\n-|-|-\nc|y|d\ne|z|f\n');
    expect(table.content.columnWidths).toEqual([90, undefined, 120]);
    expect(table.content.rows.map(({ cells }) => cells[2].props.backgroundColor)).toEqual([
      'default',
      'red',
      'default',
    ]);
  });

  test('a language that the editor does not list is stored as one that it does, and read as it was written', async () => {
    const markdown = '```js\na\n```\n\n```go title="a & b+c.go"\nb\n```\n\n```python\nc\n```\n';
    const doc = seed(markdown);
    expect((await blocksOf(doc)).map(({ props }) => props.language)).toEqual([
      'javascript',
      'text',
      'python',
    ]);
    expect(get(doc)).toBe(markdown);
    const chosen = copyOf(doc);
    await withEditor(chosen, (editor) =>
      editor.updateBlock(editor.document[0], { props: { language: 'python' } }),
    );
    expect(get(chosen)).toMatch(/^```python\na/);
  });

  test('a block of the app keeps its props as its words change, and is not reformatted', async () => {
    const alert = {
      id: 'a',
      type: 'alert',
      props: { kind: 'error' },
      content: ['Ask ', { type: 'mention', props: { user: 'Ada' } }, ' today'],
    };
    expect(await edit([alert], 'today', 'now\n\nMore')).toMatchObject([
      { ...alert, content: [{ text: 'Ask ' }, { props: { user: 'Ada' } }, { text: ' now' }] },
      { type: 'paragraph' },
    ]);
    const doc = await make([alert]);
    expect(get(doc, 'text')).toBe('Ask @Ada today');
    expect(putOrRefuse(doc, get(doc).replace('today', '**today**'))).toBe('refused');
    expect(await blocksOf(put(doc, 'Something **else**'))).toMatchObject([{ type: 'paragraph' }]);
  });

  test('a comment stays on its words as they are formatted and indented', async () => {
    const doc = await make([item('a'), paragraph('commented')]);
    await withEditor(doc, (editor) =>
      editor.transact((tr) =>
        tr.addMark(0, tr.doc.content.size, editor.pmSchema.mark('comment', { threadId: 't1' })),
      ),
    );
    for (const markdown of ['- a\n\n**commented**', '- a\n  - commented']) {
      const after = put(doc, markdown);
      await opens(after);
      expect(storedText(after, root).match(/"comment--.{8}"/g)).toHaveLength(2);
    }
  });

  test('an emptied document is still written as BlockNote', async () => {
    const emptied = put(await blocknoteDriver.sample(), '');
    expect(await blocksOf(emptied)).toMatchObject([{ type: 'paragraph', content: [] }]);
    expect(await blocksOf(put(emptied, '- a'))).toMatchObject([{ type: 'bulletListItem' }]);
  });

  test('an open editor sees a write, and typing that the write did not see survives', async () => {
    const doc = await make([paragraph('first'), paragraph('second')]);
    const written = put(doc, '# New\n\nfirst\n\n**second**');
    const blocks = await withEditor(doc, (editor) => {
      editor.setTextCursorPosition('first', 'end');
      editor.insertInlineContent(' typed');
      Y.applyUpdate(doc, Y.encodeStateAsUpdate(written));
      return editor.document;
    });
    expect(tree(blocks)).toBe('new first second');
    expect(get(doc)).toBe('# New\n\nfirst typed\n\n**second**\n');
  });

  // The package that has columns is under the GPL, so they are built here as it stores them.
  test('blocks in columns are read, and keep their columns as they are formatted', async () => {
    const doc = await make([paragraph('left'), paragraph('right')]);
    const top = doc.getXmlFragment(root).get(0);
    const holding = (name, children) => {
      const made = new Y.XmlElement(name);
      made.insert(0, children);
      return made;
    };
    const columns = top.toArray().map((each) => holding('column', [each.clone()]));
    top.delete(0, 2);
    top.insert(0, [holding('columnList', columns)]);
    expect(get(doc)).toBe('left\n\nright\n');
    const bold = put(doc, 'left\n\n**right**\n');
    expect(storedText(bold, root).replace(/"bold": {},\s+/, '')).toBe(storedText(doc, root));
    expect(get(bold)).toBe('left\n\n**right**\n');
    expect(putOrRefuse(doc, 'left\n\nnew\n\nright\n')).toBe('refused');
  });
});

describe('JSON for BlockNote', () => {
  const words = [{ type: 'text', text: 'x' }];
  const container = (...content) => ({ type: 'blockContainer', attrs: { id: 'added' }, content });

  async function withAdded(block) {
    const doc = await make([paragraph('a'), { type: 'numberedListItem', content: 'b' }]);
    const json = JSON.parse(get(doc, 'json'));
    json.content[0].content.push(block ?? container(json.content[0].content[0].content[0]));
    return putOrRefuse(doc, JSON.stringify(json), 'json');
  }

  test('an empty root takes only the JSON of the editor that is named', async () => {
    const own = get(await make([paragraph('a')]), 'json');
    const tiptaps = JSON.stringify({ type: 'doc', content: [{ type: 'paragraph', content: words }] });
    expect(get(put(new Y.Doc(), own, 'json', 'blocknote'))).toBe('a\n');
    expect(() => put(new Y.Doc(), tiptaps, 'json', 'blocknote')).toThrow('editor=blocknote');
    expect(() => put(new Y.Doc(), own, 'json', 'tiptap')).toThrow('editor=tiptap');
  });

  test('a block is added', async () => {
    expect(tree(await blocksOf(await withAdded(undefined)))).toBe('a new added');
  });

  test.each([
    ['a block with no container', { type: 'paragraph', content: words }],
    ['a container with no id', { type: 'blockContainer', content: [{ type: 'divider' }] }],
    ['two blocks in one container', container({ type: 'divider' }, { type: 'divider' })],
    ['an empty group', container({ type: 'divider' }, { type: 'blockGroup' })],
    ["a node of Tiptap's", container({ type: 'horizontalRule' })],
    ['a paragraph in a quote', container({ type: 'quote', content: [{ type: 'paragraph' }] })],
    ['text in an image', container({ type: 'image', content: words })],
    ['a break in code', container({ type: 'codeBlock', content: [{ type: 'hardBreak' }] })],
    [
      'text in a cell',
      container({
        type: 'table',
        content: [{ type: 'tableRow', content: [{ type: 'tableCell', content: words }] }],
      }),
    ],
  ])('%s, which the editor cannot keep as it is, is refused', async (_, block) => {
    expect(await withAdded(block)).toBe('refused');
  });
});
