import { editorOf } from './editors/editors.ts';
import { paragraphsOf } from './editors/unknown.ts';
import { blockText, walkBlocks } from './node.ts';
import { holdsRichText, type Shape } from './shape.ts';
import { textOf, walkShape } from './shape-text.ts';
import type { TextSink } from './text-sink.ts';

/** A root as plain text. A Y.Text gives just its characters, so that they can be written back. */
export function rootText(root: Shape): string {
  return root.kind === 'text' ? textOf(root) : searchText(root);
}

/** The walk that gives `rootText` of a text or of XML. It also takes one that lies inside a map or an array. */
export function walkText(sink: TextSink, shape: Shape): void {
  const editor = shape.kind === 'text' || shape.kind === 'xml-text' ? undefined : editorOf(shape);
  if (editor) walkBlocks(sink, editor.read(shape));
  else walkShape(sink, shape);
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
