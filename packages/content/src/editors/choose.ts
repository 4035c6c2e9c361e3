import type { Shape } from '../shape.ts';
import type { Editor } from './editor.ts';
import { editorOf } from './editors.ts';
import { tiptap } from './tiptap.ts';

/** The editors that a caller can name for a root that is still empty. */
export const EDITOR_NAMES = ['tiptap', 'prosemirror', 'milkdown', 'blocknote'] as const;
export type EditorName = (typeof EDITOR_NAMES)[number];

/** The editor to write a root for; nothing, if the root is not rich text. */
export function chooseEditor(
  root: Shape | undefined,
  _rootName: string,
  _named?: EditorName,
): Editor | undefined {
  return root ? editorOf(root) : tiptap;
}
