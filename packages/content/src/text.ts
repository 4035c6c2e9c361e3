import { editorOf } from './editors/editors.ts';
import { blockText } from './node.ts';
import { isXml, type Shape, textOf } from './shape.ts';

/** All the text in a root, with a line for each block, item or entry. Search indexes this. */
export function rootText(root: Shape): string {
  return root.kind === 'text' ? textOf(root) : textIn(root);
}

/** Rich text may lie at any depth, as when a map holds a document for each page. */
function textIn(shape: Shape): string {
  const { kind, entries, items = [], runs, untyped } = shape;
  const editor = isXml(shape) && editorOf(shape);
  if (editor) return blockText(editor.read(shape));
  if (kind === 'value' || (runs && !untyped)) return textOf(shape);
  const parts = [...(entries?.values() ?? []), ...items].map(textIn);
  return [...parts, runs ? textOf(shape) : ''].filter(Boolean).join('\n');
}
