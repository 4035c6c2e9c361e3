import { editorOf } from './editors/editors.ts';
import { blockText } from './node.ts';
import { type Shape, textOf } from './shape.ts';

/** All the text in a root, with a line for each block, item or entry. Search indexes this. */
export function rootText(root: Shape): string {
  const editor = root.kind === 'text' ? undefined : editorOf(root);
  return editor ? blockText(editor.read(root)) : textOf(root);
}
