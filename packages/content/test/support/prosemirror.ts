import fc from 'fast-check';
import * as Y from 'yjs';
import type { Driver } from './driver.ts';
import {
  code,
  inline,
  node,
  paragraph,
  randomBlocks,
  randomNode,
  some,
  text,
} from './prosemirror-documents.ts';
import { fill, shownText, writeBack } from './prosemirror-view.ts';

const ROOT = 'prosemirror';

async function withView(doc: Y.Doc, use) {
  const { Schema } = await import('prosemirror-model');
  const { schema: basic } = await import('prosemirror-schema-basic');
  const { addListNodes } = await import('prosemirror-schema-list');
  const { EditorState } = await import('prosemirror-state');
  const { EditorView } = await import('prosemirror-view');
  const { ySyncPlugin } = await import('y-prosemirror');
  const nodes = addListNodes(basic.spec.nodes, 'paragraph block*', 'block');
  const schema = new Schema({ nodes, marks: basic.spec.marks });
  const state = EditorState.create({ schema, plugins: [ySyncPlugin(doc.getXmlFragment(ROOT))] });
  const view = new EditorView(document.createElement('div'), { state });
  try {
    return use(view);
  } finally {
    view.destroy();
  }
}

export async function typedInProseMirror(...content): Promise<Y.Doc> {
  const doc = new Y.Doc();
  await withView(doc, (view) => fill(view, content));
  return doc;
}

const link = { type: 'link', attrs: { href: 'https://example.com/tree', title: 'A tree' } };
const line = inline(
  fc.oneof(fc.subarray(['em', 'strong']), fc.constantFrom(['code'], [link], [link, 'strong'])),
  fc.constantFrom(node('hard_break'), node('image', { src: '/tree.png', alt: 'Tree' })),
);
const blocks = randomBlocks(
  randomNode('paragraph', line),
  [
    randomNode('heading', line, { level: fc.integer({ min: 1, max: 6 }) }),
    randomNode('code_block', code),
    fc.constantFrom(node('horizontal_rule'), paragraph()),
  ],
  (inner, body) => [
    randomNode('blockquote', inner),
    randomNode('bullet_list', some(randomNode('list_item', body))),
    randomNode('ordered_list', some(randomNode('list_item', body)), { order: fc.constantFrom(1, 7) }),
  ],
);

/** y-prosemirror, with prosemirror-schema-basic and prosemirror-schema-list. */
export const prosemirror: Driver = {
  name: 'y-prosemirror',
  root: ROOT,
  writes: 'any',
  seed: 'prosemirror',
  sample: () =>
    typedInProseMirror(
      node('heading', { level: 1 }, text('Launch plan')),
      paragraph(
        'We ship ',
        text('early', 'strong'),
        ' and ',
        text('often', 'em'),
        node('hard_break'),
        'always',
      ),
      paragraph(),
      paragraph(
        'Read the ',
        text('notes', link),
        ' with ',
        text('grep', 'code'),
        ' ',
        node('image', { src: '/a.png' }),
      ),
      node(
        'bullet_list',
        null,
        node('list_item', null, paragraph('Design')),
        node('list_item', null, paragraph('Build')),
      ),
      node('code_block', null, text('make install')),
      node('ordered_list', { order: 3 }, node('list_item', null, paragraph('Third step'))),
      node('horizontal_rule'),
      node('blockquote', null, paragraph('Quoted words')),
    ),
  documents: blocks.map((content) => () => typedInProseMirror(...content)),
  open: (doc) =>
    withView(doc, (view) => {
      writeBack(view);
      return { text: shownText(view) };
    }),
};
