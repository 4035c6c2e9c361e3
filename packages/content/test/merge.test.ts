import { expect, test } from 'vitest';
import * as Y from 'yjs';
import { Aligner } from '../src/align.ts';
import { mergeBlocks } from '../src/merge/blocks.ts';
import { read } from '../src/read.ts';
import { replace } from '../src/write.ts';
import { copyOf } from './support/stored.ts';

// What a Markdown write keeps of the things that Markdown cannot show, here in Tiptap's nodes.

const node = (type, ...content) => ({ type, ...(content.length > 0 && { content }) });
const text = (words, ...marks) => ({ type: 'text', text: words, ...(marks.length > 0 && { marks }) });
const plain = (words) => node('paragraph', text(words));
const marked = (words, id = words) => ({
  ...node('paragraph', text(words, { type: 'highlight' })),
  attrs: { id },
});
const list = (...items) => node('bulletList', ...items.map((blocks) => node('listItem', ...[blocks].flat())));
const blank = node('paragraph');
const video = { type: 'video', attrs: { src: 'v.mp4' } };

function merged(blocks, markdown) {
  const write = (doc, form, body) => {
    doc.transact(() => replace(doc, { root: 'default', form, text: body, maxNesting: 100 }));
    return copyOf(doc);
  };
  const doc = write(new Y.Doc(), 'json', JSON.stringify(node('doc', ...blocks)));
  return JSON.parse(read(write(doc, 'markdown', markdown), 'default', 'json')).content;
}

const [a, b, c] = ['a', 'b', 'c'].map((words) => marked(words));
const callout = node('callout', a, b);

test.each([
  ['an item is indented', [list(a, b)], '- a\n  - b', [list([a, list(b)])]],
  ['a list is split', [list(a, [b, video])], '- a\n\nx\n\n- b', [list(a), plain('x'), list([b, video])]],
  ['two lists are joined', [list(a), c, list(b)], '- a\n- b', [list(a, b)]],
  ['a paragraph becomes an item', [a], '- a', [list(a)]],
  ['a paragraph is quoted', [a, b], 'a\n\n> b', [a, node('blockquote', b)]],
  ['an item becomes a paragraph', [list([a, video])], 'a', [a, video]],
  ['a block is copied', [a], '- a\n\n> a', [list(a), node('blockquote', plain('a'))]],
  [
    'equal blocks move',
    [marked('x', 1), marked('x', 2), a, b, c],
    'a\n\nb\n\nc\n\nx\n\nx',
    [a, b, c, marked('x', 1), marked('x', 2)],
  ],
  [
    'a block that reads as several moves',
    [callout, plain('x'), plain('y'), plain('z')],
    'x\n\ny\n\nz\n\na\n\nb',
    [plain('x'), plain('y'), plain('z'), callout],
  ],
  ['the block beside an empty paragraph moves', [blank, a, b, c], 'b\n\nc\n\na', [blank, b, c, a]],
  ['the blocks around an empty paragraph go', [a, blank, video, b, c], 'c', [video, c]],
])('what is hidden is kept when %s', (_, blocks, markdown, expected) => {
  expect(merged(blocks, markdown)).toEqual(expected);
});

test('an item whose first paragraph is removed still begins with a paragraph', () => {
  expect(merged([list([a, video, b])], '- b')).toEqual([list([b, video])]);
  const note = node('note', text('b'));
  expect(merged([list([a, note])], '- b')).toEqual([list([blank, note])]);
});

test('a block that we do not know is not rearranged, but other content replaces it', () => {
  expect(() => merged([callout], 'a\n\nx\n\nb')).toThrow(/"callout" block that starts "a\\nb"/);
  expect(merged([callout], 'other')).toEqual([plain('other')]);
});

test('nor is it rearranged when the part that stays in place has no words', () => {
  const withSigns = node('callout', plain('alpha'), plain('?!'));
  for (const markdown of ['?!\n\nalpha', '?!'])
    expect(() => merged([withSigns], markdown)).toThrow(/"callout"/);
});

test('short texts are still compared by the word once the time for searching is spent', () => {
  const aligner = new Aligner(0);
  expect(aligner.texts('one two three', 'ONE two THREE')).toHaveLength(2);
  const long = Array.from({ length: 100 }, (_, at) => `${at}`);
  expect(aligner.lists(['x', ...long, 'x'], ['y', ...long, 'y'])).toHaveLength(1);
});

test('a block that changes is still itself when thousands are added after it', () => {
  const added = Array.from({ length: 3000 }, (_, at) => `new ${at}`);
  const [first] = merged([marked('some words', 1)], ['some more words', ...added].join('\n\n'));
  expect(first).toEqual(marked('some more words', 1));
});

test('what is left of a broken mention has the marks that are wanted', () => {
  const mention = { type: 'mention', attrs: { label: 'Ada' } };
  const stored = { type: 'paragraph', content: [text('says '), { ...mention, label: '@Ada' }] };
  const shown = plain('says @Ada');
  const bold = node('paragraph', text('quokka', { type: 'bold' }));
  const [{ content }] = mergeBlocks([stored], [bold], () => [shown]);
  expect(content.map(({ text, marks }) => [text, marks]).filter(([words]) => words)).toEqual([
    ['quokk', [{ type: 'bold' }]],
    ['a', [{ type: 'bold' }]],
  ]);
});
