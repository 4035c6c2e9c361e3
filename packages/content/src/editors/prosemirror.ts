import { WeftError } from '@weft/protocol';
import { changed, type Node } from '../node.ts';
import type { Shape } from '../shape.ts';
import type { Editor } from './editor.ts';
import { hasDerivedIds } from './milkdown/heading-ids.ts';
import { milkdown } from './milkdown.ts';
import { fitImages, withParagraphFirst } from './prosemirror/images.ts';
import { hasProseMirrorLayout, shapesOf } from './prosemirror/layout.ts';
import { meaningsOf, readNodes, spellNodes } from './prosemirror/names.ts';
import { isForeign, misfit, missingAttribute } from './prosemirror/rules.ts';
import type { Schema } from './prosemirror/schema.ts';
import { mapEdited, withAttrs, withContent } from './prosemirror/tree.ts';
import { usageOf } from './prosemirror/usage.ts';
import { basic } from './prosemirror-basic.ts';
import { tiptap } from './tiptap.ts';

// The editors that are built on ProseMirror, and how to tell which of them a root belongs to.

/** If several schemas fit a root, the first of them reads it. */
export const SCHEMAS = [basic, milkdown, tiptap];
const MEANINGS = meaningsOf([tiptap, milkdown, basic]);
const EMPTY: Shape = { kind: 'fragment' };

/** The schemas that could have stored this root. Paragraphs alone fit all of them. */
export function possibleSchemas(root: Shape): Schema[] {
  if (!hasProseMirrorLayout(root)) return [];
  const usage = usageOf(root);
  const possible = SCHEMAS.filter(
    (schema) =>
      ![...usage.types.keys()].some((name) => isForeign(name, schema, MEANINGS)) &&
      !missingAttribute(usage, schema),
  );
  const claiming = possible.filter((schema) => schema.claims?.(usage));
  return claiming.length > 0 ? claiming : possible;
}

/** Whether it has no name that a schema has, or has HTML's paragraphs. HTML shares a few names, such as "table". */
function hasOtherNames(root: Shape): boolean {
  const names = [...usageOf(root).types.keys()].filter((name) => name !== 'doc');
  return names.includes('p') || (names.length > 0 && !names.some((name) => MEANINGS.has(name)));
}

/** Narrows the possible schemas by weaker evidence. With no evidence at all, the schema is Tiptap's. */
export function likelySchemas(root: Shape): Schema[] {
  const possible = possibleSchemas(root);
  if (possible.length > 0 && hasOtherNames(root)) return [];
  if (possible.length < 2) return possible;
  // Tiptap calls its root "default". Milkdown and y-prosemirror's examples call it "prosemirror".
  const hasTheirName = root.source !== undefined && root.source.doc?.share.get('prosemirror') === root.source;
  const hasMilkdownIds = possible.includes(milkdown) && hasDerivedIds(root);
  if (hasTheirName && hasMilkdownIds) return [milkdown];
  return hasTheirName || hasMilkdownIds || !possible.includes(tiptap) ? possible : [tiptap];
}

/** Describes the first thing in a new root that the editor would delete, if there is any. */
export const misfitIn = (schema: Schema, want: Shape, have: Shape = EMPTY): string | undefined =>
  misfit(usageOf(want), usageOf(have), schema, MEANINGS);

export function editorFor(schema: Schema): Required<Editor> {
  return {
    name: schema.name,
    title: schema.title,
    recognises: (root) => likelySchemas(root)[0] === schema,
    read: (root) => readNodes(root, MEANINGS, schema.read),
    fit(blocks, asSource, root, parse) {
      const usage = usageOf(root);
      const placed = fitImages(blocks, usage.images ?? schema.images, usage.has('image.href'), asSource);
      return schema.fit?.(placed, { asSource, parse, usage }) ?? placed;
    },
    write(blocks, root) {
      const whole = mapEdited([...blocks], (node) => withColumnWidths(withParagraphFirst(node)));
      const spelled = spellNodes(schema.write?.(whole) ?? whole, schema, usageOf(root ?? EMPTY));
      const want: Shape = { kind: 'fragment', entries: root?.entries, items: shapesOf(spelled, root) };
      const fault = misfitIn(schema, want, root);
      if (fault) throw new WeftError('CONFLICT', `This root is ${schema.title}, which cannot hold ${fault}.`);
      return schema.derive?.(want, root) ?? want;
    },
  };
}

/** prosemirror-tables gives all cells of a column one width, so a new cell must have its column's. */
function withColumnWidths(table: Node): Node {
  const rows = table.content ?? [];
  const spans = ({ attrs }: Node): boolean => Number(attrs?.colspan) > 1 || Number(attrs?.rowspan) > 1;
  if (table.type !== 'table' || rows.some((row) => row.content?.some(spans))) return table;
  const widths: unknown[] = [];
  for (const row of rows)
    for (const [at, cell] of row.content?.entries() ?? []) widths[at] ??= cell.attrs?.colwidth;
  const widen = (cell: Node, at: number): Node =>
    !widths[at] || String(cell.attrs?.colwidth) === String(widths[at])
      ? cell
      : withAttrs(cell, { colwidth: widths[at] });
  return changed(table, { content: rows.map((row) => withContent(row, row.content?.map(widen) ?? [])) });
}

/**
 * A schema with a mix of names, like Outline's or Atlassian's. It can be read, but the names for new nodes cannot be
 * guessed.
 */
const otherSchema: Editor = {
  name: 'other-prosemirror',
  title: 'a ProseMirror document in a schema that Weft does not know',
  recognises: hasProseMirrorLayout,
  read: (root) => readNodes(root, MEANINGS, undefined),
};

export const PROSEMIRROR_EDITORS: readonly Editor[] = [...SCHEMAS.map(editorFor), otherSchema];
