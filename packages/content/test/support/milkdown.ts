import fc from 'fast-check';
import { vi } from 'vitest';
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

/** Milkdown starts up by events on the global object, and leaves timeouts behind that would need them for 3 s. */
async function started(editor) {
  for (const name of ['addEventListener', 'removeEventListener', 'dispatchEvent']) {
    vi.stubGlobal(name, window[name].bind(window));
  }
  vi.useFakeTimers({ toFake: ['setTimeout'] });
  try {
    return await editor.create();
  } finally {
    vi.useRealTimers();
    vi.unstubAllGlobals();
  }
}

export async function withMilkdown(doc: Y.Doc, use) {
  const { Editor, editorViewCtx, rootCtx } = await import('@milkdown/kit/core');
  const { commonmark } = await import('@milkdown/kit/preset/commonmark');
  const { gfm } = await import('@milkdown/kit/preset/gfm');
  const { collab, collabServiceCtx } = await import('@milkdown/plugin-collab');
  const editor = await started(
    Editor.make()
      .config((ctx) => ctx.set(rootCtx, document.createElement('div')))
      .use([commonmark, gfm, collab].flat()),
  );
  try {
    editor.ctx.get(collabServiceCtx).bindDoc(doc).connect();
    return use(editor.ctx.get(editorViewCtx), editor);
  } finally {
    await editor.destroy();
  }
}

export async function typedInMilkdown(...content): Promise<Y.Doc> {
  const doc = new Y.Doc();
  await withMilkdown(doc, (view) => fill(view, content));
  return doc;
}

const link = { type: 'link', attrs: { href: 'https://example.com/tree' } };
const underscored = { type: 'emphasis', attrs: { marker: '_' } };
const marks = fc.oneof(
  fc.subarray([underscored, 'strong', 'strike_through']),
  fc.constantFrom(['inlineCode'], ['strong', 'inlineCode'], [link]),
);
const atoms = fc.constantFrom(
  node('image', { src: '/tree.png', alt: 'Tree' }),
  node('html', { value: '<wbr>' }),
);
const breaks = fc.constantFrom(node('hardbreak'), node('hardbreak', { isInline: true }));
const line = inline(marks, atoms, breaks);

export const table = (header, ...rows) =>
  node(
    'table',
    null,
    node('table_header_row', null, ...header.map((cell) => node('table_header', null, cell))),
    ...rows.map((row) => node('table_row', null, ...row.map((cell) => node('table_cell', null, cell)))),
  );
const cell = randomNode('paragraph', inline(marks, atoms));
const cells = fc.tuple(cell, cell);

const blocks = randomBlocks(
  randomNode('paragraph', line),
  [
    randomNode('heading', inline(marks, atoms), { level: fc.integer({ min: 1, max: 6 }) }),
    fc.constant(node('heading', { level: 2 }, text('Same title'))),
    randomNode('code_block', code, { language: fc.constantFrom('', 'js') }),
    fc.constantFrom(node('hr'), paragraph(), paragraph(node('html', { value: '<div>\nrowan\n</div>' }))),
    fc.tuple(cells, some(cells, 2)).map(([header, rows]) => table(header, ...rows)),
  ],
  (inner, body) => [
    randomNode('blockquote', inner),
    randomNode(
      'bullet_list',
      some(randomNode('list_item', body, { checked: fc.constantFrom(null, null, true, false) })),
    ),
    randomNode('ordered_list', some(randomNode('list_item', body, { listType: fc.constant('ordered') })), {
      order: fc.constantFrom(1, 7),
    }),
  ],
);

/** Milkdown with its commonmark and gfm presets and its collab plugin. */
export const milkdown: Driver = {
  name: 'Milkdown',
  root: 'prosemirror',
  writes: 'any',
  seed: 'milkdown',
  derived: ['id'],
  sample: () =>
    typedInMilkdown(
      node('heading', { level: 1 }, text('Launch plan')),
      paragraph(
        'We ship ',
        text('early', 'strong'),
        ' and ',
        text('often', underscored),
        node('hardbreak'),
        'always',
      ),
      paragraph(),
      paragraph(
        'Read the ',
        text('notes', link),
        ' with ',
        text('grep', 'inlineCode'),
        ' ',
        text('never', 'strike_through'),
      ),
      node(
        'bullet_list',
        null,
        node('list_item', null, paragraph('Design')),
        node('list_item', { checked: true }, paragraph('Build')),
      ),
      node('code_block', { language: 'sh' }, text('make install')),
      node('ordered_list', { order: 3 }, node('list_item', { listType: 'ordered' }, paragraph('Third step'))),
      node('hr'),
      table([paragraph('Name'), paragraph('Role')], [paragraph('Weft'), paragraph('Server')]),
    ),
  documents: blocks.map((content) => () => typedInMilkdown(...content)),
  open: (doc) =>
    withMilkdown(doc, (view) => {
      writeBack(view);
      return { text: shownText(view) };
    }),
};
