import { describe, expect, test } from 'vitest';
import * as Y from 'yjs';
import { useDom } from './support/dom.ts';
import { editorSuite, toolsFor } from './support/editor-suite.ts';
import { prosemirror, typedInProseMirror } from './support/prosemirror.ts';
import { node, paragraph, text } from './support/prosemirror-documents.ts';

useDom();
editorSuite(prosemirror);

const { get, opens, put } = toolsFor(prosemirror);
const write = (doc, markdown) => put(doc, markdown, 'markdown', 'prosemirror');
const shownBy = async (doc) => (await opens(doc)).trim();

describe('Markdown that the basic schema has no node for', () => {
  test.each([
    ['a language', '```js\nlet a;\n```', '```js\nlet a;\n```'],
    ['a language and no code', '```js\n```', '```js\n\n```'],
    ['code that is fenced itself', '````\n```js\na\n```\n````', '```\n```js\na\n```\n```'],
    ['a table', '| A |\n| - |\n| b |', '```markdown-source\n| A |\n| - |\n| b |\n```'],
    [
      'strikethrough',
      'An ~~old **bold**~~ word, ~~`code`~~ and `~~this~~`',
      'An ~~old bold~~ word, ~~code~~ and ~~this~~',
    ],
    ['tasks among items', '- [x] Done\n- Plain\n- [ ] ~~Open~~', '[x] Done Plain [ ] ~~Open~~'],
  ])('%s is kept as text, and reads back', async (_, markdown, shown) => {
    const doc = write(new Y.Doc(), markdown);
    expect([get(doc), await shownBy(doc)]).toEqual([`${markdown}\n`, shown]);
  });

  test.each([
    ['```js\nlet old;\n```', '```js\nlet fresh;\n```', '```js\nlet fresh;\n```'],
    ['```js\nlet a;\n```', '```\nlet a;\n```', 'let a;'],
    ['```\na\nb\nc\n```', '````\n```\nb\n```\n````', '```\n```\nb\n```\n```'],
    ['- [ ] An ~~old~~ task', '- [ ] An ~~older~~ job', '[ ] An ~~older~~ job'],
    ['- [ ] An ~~old~~ task', '- [x] An ~~old~~ task', '[x] An ~~old~~ task'],
    ['- [ ] An ~~old~~ task', '- An old task', 'An old task'],
    ['- [ ] An ~~old~~ task', '1. An ~~old~~ task', 'An ~~old~~ task'],
  ])('%j can be changed to %j', async (before, after, shown) => {
    const doc = write(write(new Y.Doc(), before), after);
    expect([get(doc), await shownBy(doc)]).toEqual([`${after}\n`, shown]);
  });

  test('a list of tasks and plain items is stored as one list', () => {
    const { content } = JSON.parse(get(write(new Y.Doc(), '- [x] Done\n- Plain'), 'json'));
    const item = (words) => node('list_item', null, paragraph(words));
    expect(content).toEqual([node('bullet_list', null, item('[x] Done'), item('Plain'))]);
  });
});

test('a root that has a table of prosemirror-tables takes new rows', () => {
  const row = (type, words) =>
    node('table_row', null, node(type, { colspan: 1, rowspan: 1 }, paragraph(words)));
  const rows = [row('table_header', 'Name'), row('table_cell', 'Weft')];
  const json = node('doc', null, paragraph(text('Names', 'em')), node('table', null, ...rows));
  const doc = put(new Y.Doc(), JSON.stringify(json), 'json');
  const { content } = JSON.parse(get(put(doc, `${get(doc)}| Yjs |`), 'json'));
  expect(content[1].content).toEqual([...rows, row('table_cell', 'Yjs')]);
});

test('a new link has only the attributes of this schema', async () => {
  const doc = await typedInProseMirror(paragraph(text('Read', 'em'), ' the notes'));
  const after = put(doc, '*Read* the [notes](/notes)');
  const link = { type: 'link', attrs: { href: '/notes', title: null } };
  expect(JSON.parse(get(after, 'json')).content[0].content[2]).toEqual(text('notes', link));
  await opens(after);
});
