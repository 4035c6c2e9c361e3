import type { Editor } from './editor.ts';
import { hasProseMirrorLayout, nodesOf, shapesOf } from './prosemirror-layout.ts';

/** Tiptap's names are the vocabulary's own. */
export const tiptap: Editor = {
  name: 'tiptap',
  title: 'a Tiptap document',
  recognises: hasProseMirrorLayout,
  read: ({ items = [] }) => items.flatMap(nodesOf),
  write: (blocks, root) => ({ kind: 'fragment', entries: root?.entries, items: shapesOf(blocks) }),
};
