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

async function extensions(inlineImages: boolean) {
  const { Extension, Mark, Node } = await import('@tiptap/core');
  const { StarterKit } = await import('@tiptap/starter-kit');
  const { Image } = await import('@tiptap/extension-image');
  const { TableKit } = await import('@tiptap/extension-table');
  const { TaskItem, TaskList } = await import('@tiptap/extension-list');
  const { Highlight } = await import('@tiptap/extension-highlight');
  const { Mention } = await import('@tiptap/extension-mention');
  const { Color, TextStyle } = await import('@tiptap/extension-text-style');
  const textAlign = { types: ['paragraph', 'heading'], attributes: { textAlign: { default: null } } };
  return [
    // The trailing node is a paragraph that Tiptap adds to any document that ends in another block.
    StarterKit.configure({ undoRedo: false, trailingNode: false }),
    Image.configure({ inline: inlineImages }),
    TableKit,
    TaskList,
    TaskItem.configure({ nested: true }),
    Highlight.configure({ multicolor: true }),
    Mention,
    TextStyle,
    Color,
    // What an app adds of its own.
    Extension.create({ name: 'textAlign', addGlobalAttributes: () => [textAlign] }),
    Node.create({ name: 'callout', group: 'block', content: 'block+', renderHTML: () => ['aside', 0] }),
    Node.create({
      name: 'video',
      group: 'block',
      addAttributes: () => ({ src: {} }),
      renderHTML: () => ['video'],
    }),
    Mark.create({
      name: 'comment',
      excludes: '',
      addAttributes: () => ({ id: {} }),
      renderHTML: () => ['span', 0],
    }),
  ];
}

export const comment = (id) => ({ type: 'comment', attrs: { id } });
export const mention = node('mention', { id: '7', label: 'Ada' });
const link = { type: 'link', attrs: { href: 'https://example.com/tree' } };
const yellow = { type: 'highlight', attrs: { color: 'yellow' } };
const red = { type: 'textStyle', attrs: { color: 'red' } };
const picture = node('image', { src: '/tree.png', alt: 'Tree', width: 200 });

const row = (type, cells) =>
  node('tableRow', null, ...cells.map((cell, at) => node(type, { colwidth: [100 + at] }, cell)));
export const table = (header, ...rows) =>
  node('table', null, row('tableHeader', header), ...rows.map((cells) => row('tableCell', cells)));

function randomContent(inlineImages: boolean) {
  const marks = fc.oneof(
    fc.subarray(['bold', 'italic', 'strike', 'underline', yellow, red, comment('a'), comment('b')], {
      maxLength: 3,
    }),
    fc.constantFrom(['code'], [link], [link, 'bold']),
  );
  const atom = fc.constantFrom(mention, ...(inlineImages ? [picture] : []));
  const line = inline(marks, atom, fc.constant(node('hardBreak')));
  const textAlign = fc.constantFrom(null, 'center');
  const cell = randomNode('paragraph', inline(marks, atom));
  const cells = fc.tuple(cell, cell);
  return randomBlocks(
    randomNode('paragraph', line, { textAlign }),
    [
      randomNode('heading', inline(marks, atom), { level: fc.integer({ min: 1, max: 6 }), textAlign }),
      randomNode('codeBlock', code, { language: fc.constantFrom(null, 'js') }),
      fc.constantFrom(node('horizontalRule'), paragraph(), node('video', { src: '/a.mp4' })),
      fc.constant(inlineImages ? paragraph(picture) : picture),
      fc.tuple(cells, some(cells, 2)).map(([header, rows]) => table(header, ...rows)),
    ],
    (inner, body) => [
      randomNode('blockquote', inner),
      randomNode('callout', some(randomNode('paragraph', line), 2)),
      randomNode('bulletList', some(randomNode('listItem', body))),
      randomNode('orderedList', some(randomNode('listItem', body)), { start: fc.constantFrom(1, 7) }),
      randomNode('taskList', some(randomNode('taskItem', body, { checked: fc.boolean() }))),
    ],
  );
}

/** Tiptap with its Collaboration extension, its common extensions and some of an app's own. */
export function tiptapWith({ inlineImages }) {
  async function withView(doc: Y.Doc, use) {
    const { Editor } = await import('@tiptap/core');
    const { Collaboration } = await import('@tiptap/extension-collaboration');
    const all = [...(await extensions(inlineImages)), Collaboration.configure({ document: doc })];
    const editor = new Editor({ element: document.createElement('div'), extensions: all });
    try {
      return use(editor.view);
    } finally {
      editor.destroy();
    }
  }

  async function typed(...content): Promise<Y.Doc> {
    const doc = new Y.Doc();
    await withView(doc, (view) => fill(view, content));
    return doc;
  }

  const driver: Driver = {
    name: inlineImages ? 'Tiptap with inline images' : 'Tiptap',
    root: 'default',
    writes: 'any',
    seed: inlineImages ? undefined : 'tiptap',
    sample: () =>
      typed(
        node('heading', { level: 1, textAlign: 'center' }, text('Launch plan')),
        paragraph('We ship ', text('early', 'bold', yellow), ' and ', text('often', red), ' says ', mention),
        paragraph(),
        paragraph('Read ', text('these', comment('a')), ' ', text('notes', link, comment('a'), comment('b'))),
        node(
          'bulletList',
          null,
          node('listItem', null, paragraph('Design')),
          node('listItem', null, paragraph('Build')),
        ),
        node('video', { src: '/launch.mp4' }),
        node('callout', null, paragraph('Mind the gap'), paragraph('Twice over')),
        inlineImages ? paragraph('Look ', picture) : picture,
        table([paragraph('Name'), paragraph('Role')], [paragraph('Weft'), paragraph('Server')]),
      ),
    documents: randomContent(inlineImages).map((content) => () => typed(...content)),
    open: (doc) =>
      withView(doc, (view) => {
        writeBack(view);
        return { text: shownText(view) };
      }),
  };
  return { ...driver, typed };
}
