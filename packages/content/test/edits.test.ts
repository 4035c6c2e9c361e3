import { expect, test } from 'vitest';
import * as Y from 'yjs';
import { applyEdits } from '../src/edits.ts';
import { read } from '../src/read.ts';
import { writeEdits } from '../src/write-edits.ts';

const LIMITS = { maxNesting: 256, maxNodes: 100 };

test('edits are literal text, and each applies to the result of the one before', () => {
  const edits = [{ find: '(a.*)', replace: "$& $1 $$ $'" }, { append: '!' }, { find: "'?!", replace: '' }];
  expect(applyEdits('cost (a.*)?', edits, 'text')).toBe('cost $& $1 $$ $');
});

test.each([
  ['one two', 'three', 0],
  ['one one one', 'one', 3],
  ['aaa', 'aa', 2],
  ['One', 'one', 0],
])('in "%s", "%s" matches %i times, which is a conflict', (text, find, count) => {
  expect(() => applyEdits(text, [{ append: '' }, { find, replace: '' }], 'text')).toThrow(
    expect.objectContaining({
      kind: 'CONFLICT',
      message: expect.stringContaining(`edits.1.find matches ${count} times`),
      details: { edit: 1, count },
    }),
  );
});

test('an accented letter is found whether it is one character or two', () => {
  const [one, two] = ['caf\u00e9', 'cafe\u0301'];
  expect(applyEdits(`a ${one}`, [{ find: two, replace: 'bar' }], 'text')).toBe('a bar');
  expect(applyEdits(`a ${two}`, [{ find: one, replace: 'bar' }], 'text')).toBe('a bar');
});

test.each([
  ['\n', '\r\n'],
  ['\r\n', '\n'],
])('a text whose lines end with %j keeps to that, and is found by edits with %j', (own, other) => {
  const doc = new Y.Doc();
  doc.getText('text').insert(0, `a${own}b`);
  const edits = [{ find: `a${other}b`, replace: `b${other}a` }, { append: other }];
  writeEdits(doc, { root: 'text', edits, ...LIMITS });
  expect(doc.getText('text').toString()).toBe(`b${own}a${own}`);
});

test.each([
  ['a paragraph', 'One', 'Two', 'One\n\nTwo\n'],
  ['a paragraph after a list', '- a', 'Two', '- a\n\nTwo\n'],
  ['an item', '- a', '- b', '- a\n- b\n'],
  ['a rule, which makes no heading of the paragraph', 'One', '---', 'One\n\n---\n'],
  ['a row', '| A |\n| - |\n| 1 |', '| 2 |', '| A |\n| - |\n| 1 |\n| 2 |\n'],
  ['a paragraph after a table', '| A |\n| - |', 'Two', '| A |\n| - |\n\nTwo\n'],
  ['a second table', '| A |\n| - |', '| B |\n| - |', '| A |\n| - |\n\n| B |\n| - |\n'],
])('in Markdown, append can add %s', (_, first, second, expected) => {
  const doc = new Y.Doc();
  for (const append of [first, second]) writeEdits(doc, { root: 'default', edits: [{ append }], ...LIMITS });
  expect(read(doc, 'default', 'markdown')).toBe(expected);
});

test('the type of an empty root is told from its name or from the editor, and is never guessed', () => {
  const doc = new Y.Doc();
  const append = (root, editor) => writeEdits(doc, { root, editor, edits: [{ append: '# a' }], ...LIMITS });
  append('text');
  append('page', 'tiptap');
  expect(() => append('other')).toThrow('its type is not known');
  expect(JSON.parse(read(doc, undefined, 'json'))).toMatchObject({
    text: '# a',
    page: { content: [{ type: 'heading' }] },
  });
});

test('an edit that removes the last words leaves what Markdown cannot show', () => {
  const doc = new Y.Doc();
  writeEdits(doc, { root: 'default', edits: [{ append: 'Watch' }], ...LIMITS });
  doc.getXmlFragment('default').push([new Y.XmlElement('video')]);
  writeEdits(doc, { root: 'default', edits: [{ find: 'Watch', replace: '' }], ...LIMITS });
  expect(JSON.parse(read(doc, 'default', 'json')).content).toEqual([{ type: 'video' }]);
});

test('the limit on nodes holds for the result of the edits', () => {
  const doc = new Y.Doc();
  const append = () =>
    writeEdits(doc, { root: 'default', edits: [{ append: 'a\n\n'.repeat(30) }], ...LIMITS });
  append();
  expect(append).toThrow('over 100 nodes');
});
