import fc from 'fast-check';
import { expect } from 'vitest';
import { updateYFragment } from 'y-prosemirror';
import * as Y from 'yjs';
import type { Driver } from './driver.ts';

const ROOT = 'document-store';

let schema: unknown;

/** The default schema, with a list of languages as most apps have, and with blocks and inline content of an app's own. */
async function schemaOf() {
  const core = await import('@blocknote/core');
  const render = () => {
    const dom = document.createElement('span');
    return { dom, contentDOM: dom };
  };
  const leaf = () => ({ dom: document.createElement('span') });
  const languages = ['text', 'javascript', 'python', 'markdown'].map((name) => [name, { name }]);
  schema ??= core.BlockNoteSchema.create().extend({
    blockSpecs: {
      codeBlock: core.createCodeBlockSpec({ supportedLanguages: Object.fromEntries(languages) }),
      alert: core.createBlockSpec(
        { type: 'alert', propSchema: { kind: { default: 'warning' } }, content: 'inline' },
        { render },
      )(),
      chart: core.createBlockSpec(
        { type: 'chart', propSchema: { query: { default: '' } }, content: 'none' },
        { render: leaf },
      )(),
    },
    inlineContentSpecs: {
      mention: core.createInlineContentSpec(
        { type: 'mention', propSchema: { user: { default: '' } }, content: 'none' },
        { render: leaf },
      ),
    },
  });
  return schema;
}

/** Runs `use` with an editor that is bound to the document. */
export async function withEditor(doc: Y.Doc, use) {
  const { BlockNoteEditor, createExtension } = await import('@blocknote/core');
  const { withCollaboration } = await import('@blocknote/core/yjs');
  const collaboration = { fragment: doc.getXmlFragment(ROOT), user: { name: 'Test', color: '#000000' } };
  const { CommentMark } = await import('@blocknote/core/comments');
  const extensions = [createExtension({ key: 'commentMark', tiptapExtensions: [CommentMark] })];
  const editor = BlockNoteEditor.create(
    withCollaboration({ schema: await schemaOf(), collaboration, extensions }),
  );
  editor.mount(document.createElement('div'));
  try {
    return use(editor);
  } finally {
    editor.unmount();
  }
}

export async function make(blocks): Promise<Y.Doc> {
  const doc = new Y.Doc();
  await withEditor(doc, (editor) => editor.replaceBlocks(editor.document, blocks));
  return doc;
}

export const styled = (text, styles = {}) => ({ type: 'text', text, styles });

const words = fc
  .array(fc.constantFrom('alpha', 'beta', 'gamma', 'delta', 'omega', 'café', '日本語', '🙂', '*', '1.'), {
    minLength: 1,
    maxLength: 3,
  })
  .map((list) => list.join(' '));
const styles = fc.constantFrom(
  {},
  {},
  { bold: true },
  { italic: true, underline: true },
  { strike: true },
  { code: true },
  { textColor: 'red' },
  { bold: true, backgroundColor: 'blue' },
);
const inline = fc
  .array(
    fc.oneof(
      { weight: 8, arbitrary: fc.tuple(words, styles).map(([text, each]) => styled(text, each)) },
      words.map((text) => ({ type: 'link', href: 'https://example.org/x', content: text })),
      fc.constantFrom({ type: 'mention', props: { user: 'Ada' } }, styled('one\ntwo')),
    ),
    { maxLength: 3 },
  )
  .map((parts) => parts.flatMap((part, at) => (at > 0 ? [styled(' '), part] : [part])));
const colors = fc.constantFrom({}, { textColor: 'blue' }, { backgroundColor: 'yellow' });
const textblock = (type, props = [{}]) =>
  fc
    .tuple(colors, fc.constantFrom(...props), inline)
    .map(([color, own, content]) => ({ type, props: { ...color, ...own }, content }));
const cell = fc.record({ type: fc.constant('tableCell'), props: colors, content: inline });

const block = fc.oneof(
  { weight: 3, arbitrary: textblock('paragraph', [{}, { textAlignment: 'center' }]) },
  { weight: 3, arbitrary: textblock('bulletListItem') },
  { weight: 2, arbitrary: textblock('numberedListItem', [{}, {}, { start: 4 }]) },
  textblock('checkListItem', [{ checked: true }, { checked: false }]),
  textblock('heading', [{ level: 1 }, { level: 3, isToggleable: true }]),
  textblock('toggleListItem'),
  textblock('quote'),
  inline.map((content) => ({ type: 'alert', props: { kind: 'error' }, content })),
  words.map((text) => ({ type: 'codeBlock', props: { language: 'python' }, content: `${text}\n  ${text}` })),
  fc.constantFrom(
    { type: 'divider' },
    { type: 'chart', props: { query: 'sales' } },
    {
      type: 'image',
      props: { url: 'https://example.org/i.png', name: 'Logo', caption: 'Ours', previewWidth: 200 },
    },
    { type: 'image' },
    { type: 'file', props: { url: 'https://example.org/r.pdf', name: 'Report' } },
    { type: 'video', props: { url: 'https://example.org/v.mp4' } },
  ),
  fc
    .record({
      type: fc.constant('tableContent'),
      headerRows: fc.constantFrom(0, 1),
      columnWidths: fc.constantFrom([undefined, undefined], [120, undefined]),
      rows: fc.array(fc.record({ cells: fc.tuple(cell, cell) }), { minLength: 1, maxLength: 3 }),
    })
    .map((content) => ({ type: 'table', content })),
);

const blocks = (depth, minLength) =>
  fc.array(
    depth === 0
      ? block
      : fc
          .tuple(block, fc.oneof(fc.constant([]), blocks(depth - 1, 0)))
          .map(([own, children]) => ({ ...own, children })),
    { minLength, maxLength: 2 * depth + 1 },
  );

export const blocknoteDriver: Driver = {
  name: 'BlockNote',
  root: ROOT,
  writes: 'any',
  seed: 'blocknote',
  sample: () =>
    make([
      { type: 'heading', props: { level: 2, textColor: 'blue' }, content: 'Launch plan' },
      {
        type: 'paragraph',
        props: { textAlignment: 'center' },
        content: [
          'We ',
          styled('ship', { bold: true }),
          styled(' very soon ', { textColor: 'red' }),
          { type: 'link', href: 'https://example.org/x', content: 'online' },
        ],
        children: [{ type: 'paragraph', content: 'Indented remark' }],
      },
      {
        type: 'bulletListItem',
        content: 'First point',
        children: [{ type: 'numberedListItem', content: 'Inner step' }],
      },
      { type: 'checkListItem', props: { checked: true }, content: 'Book venue' },
      { type: 'quote', content: 'Quoted wisdom' },
      { type: 'alert', content: 'Mind this' },
      { type: 'chart', props: { query: 'sales' } },
      { type: 'codeBlock', props: { language: 'python' }, content: 'print(total)' },
      { type: 'divider' },
      {
        type: 'table',
        content: { type: 'tableContent', rows: [{ cells: ['Who', 'When'] }, { cells: ['Team', 'May'] }] },
      },
    ]),
  documents: blocks(2, 1).map((list) => () => make(list)),
  open: async (doc) => {
    const { fixTables } = await import('prosemirror-tables');
    return withEditor(doc, (editor) => {
      const state = editor.prosemirrorState;
      state.doc.check();
      expect(fixTables(state), 'a table needs repair').toBeUndefined();
      const ids = [];
      editor.forEachBlock(({ id }) => ids.push(id) > 0);
      expect(new Set(ids).size, 'ids repeat').toBe(ids.length);
      // With no memory of what it read, the binding compares every node, as it would once each had been edited.
      const fragment = doc.getXmlFragment(ROOT);
      if (fragment.length > 0)
        updateYFragment(doc, fragment, state.doc, { mapping: new Map(), isOMark: new Map() });
      return { text: state.doc.textBetween(0, state.doc.content.size, '\n', ' ') };
    });
  },
  isScaffolding: (part) => part === '["blockGroup",{}]',
};
