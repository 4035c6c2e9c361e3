import { withYjs, YjsEditor } from '@slate-yjs/core';
import fc from 'fast-check';
import { createEditor, Editor, Node, Transforms } from 'slate';
import * as Y from 'yjs';
import type { Driver } from './driver.ts';

const ROOT = 'content';

/** An editor as Slate's own examples set one up, with links, mentions and images. */
export function connect(doc: Y.Doc) {
  const editor = withYjs(createEditor(), doc.get(ROOT, Y.XmlText));
  editor.isInline = ({ type }) => type === 'link' || type === 'mention';
  editor.isVoid = ({ type }) => type === 'image' || type === 'mention';
  YjsEditor.connect(editor);
  YjsEditor.flushLocalChanges(editor);
  return editor;
}

export function typed(blocks): Y.Doc {
  const doc = new Y.Doc();
  const editor = connect(doc);
  Transforms.insertNodes(editor, structuredClone(blocks), { at: [0] });
  YjsEditor.disconnect(editor);
  return doc;
}

const block = (type, ...children) => ({ type, children });
const link = (text) => ({ ...block('link', { text }), url: 'https://example.com/1' });
const mention = { ...block('mention', { text: '' }), user: 7 };
const image = { ...block('image', { text: '' }), url: '/1.png' };

export const SAMPLE = [
  block('heading-one', { text: 'The plan' }),
  block(
    'paragraph',
    { text: 'We ship ' },
    { text: 'soon', bold: true },
    { text: ' in ' },
    { text: 'crimson', color: '#f00' },
    { text: ' with ' },
    link('these notes'),
    { text: ' for ' },
    mention,
    { text: ' alone' },
  ),
  image,
  block(
    'bulleted-list',
    block('list-item', { text: 'first item' }),
    block('list-item', { text: 'second\nline' }),
  ),
  block('paragraph', { text: '' }),
  { ...block('paragraph', { text: 'Last words' }), align: 'right' },
];

const some = (item) => fc.array(item, { minLength: 1, maxLength: 4 });
const words = some(fc.constantFrom('alpha', 'beta', 'gamma', 'naïve', '語', '😀', '*', '1.', 'a\nb')).map(
  (all) => all.join(' '),
);
const inline = fc.oneof(
  fc
    .tuple(words, fc.constantFrom({}, {}, { bold: true }, { italic: true, color: '#f00' }, { code: true }))
    .map(([text, marks]) => [{ text, ...marks }, { text: ' ' }]),
  words.map((text) => [{ text: ' ' }, link(text), { text: ' ' }]),
  fc.constant([{ text: ' ' }, mention, { text: ' ' }]),
);
const textblock = (...types) =>
  fc.tuple(fc.constantFrom(...types), some(inline)).map(([type, parts]) => block(type, ...parts.flat()));
const anyBlock = fc.oneof(
  { weight: 4, arbitrary: textblock('paragraph', 'heading-one', 'block-quote') },
  some(textblock('list-item')).map((items) => block('bulleted-list', ...items)),
  fc.constantFrom(image, block('paragraph', { text: '' })),
);

export const slate: Driver = {
  name: 'Slate',
  root: ROOT,
  writes: 'words',
  sample: async () => typed(SAMPLE),
  documents: some(anyBlock).map((blocks) => async () => typed(blocks)),
  async open(doc) {
    const editor = connect(doc);
    const match = (node) => node.children && !Editor.isEditor(node) && Editor.hasInlines(editor, node);
    const blocks = [...Editor.nodes(editor, { at: [], match, mode: 'highest' })];
    YjsEditor.disconnect(editor);
    return { text: blocks.map(([node]) => Node.string(node)).join('\n') };
  },
};
