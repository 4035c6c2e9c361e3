import { editorOf } from './editors/editors.ts';
import { paragraphsOf } from './editors/unknown.ts';
import { blockText } from './node.ts';
import { holdsRichText, type Shape, textOf } from './shape.ts';

/** A root as plain text. A Y.Text gives just its characters, so that they can be written back. */
export function rootText(root: Shape): string {
  return root.kind === 'text' ? textOf(root) : searchText(root);
}

/** All the text that people see, with a line for each block, item or entry. Rich text may lie at any depth. */
export function searchText(shape: Shape): string {
  const { kind, entries, items = [], runs, untyped, source } = shape;
  if (kind === 'value') return textOf(shape);
  const blocks = editorOf(shape)?.read(shape) ?? (holdsRichText(shape) ? paragraphsOf(shape) : undefined);
  if (blocks) return blockText(blocks);
  // A text's attributes are for its editor, unless it is a node of Yjs 14.
  if (runs && !(untyped && source?._item)) return textOf(shape);
  const parts = [...(entries?.values() ?? []), ...items].map(searchText);
  return [...parts, runs ? textOf(shape) : ''].filter(Boolean).join('\n');
}
