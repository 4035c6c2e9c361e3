import { WeftError } from '@weft/protocol';
import { z } from 'zod';
import type { Aligner } from '../align.ts';
import { checkBlockNote } from '../editors/blocknote/check.ts';
import { editorOf } from '../editors/editors.ts';
import { hasProseMirrorLayout, shapesOf } from '../editors/prosemirror/layout.ts';
import { jsonOf, treeOf } from '../json.ts';
import type { Node } from '../node.ts';
import { requirement } from '../requirement.ts';
import { canonical, DOC_ATTRS, keyOf, plain, type Shape } from '../shape.ts';
import { counterparts, type Item } from './counterparts.ts';
import { withWordsOf } from './words.ts';

const MARK = z.strictObject({ type: z.string().min(1), attrs: z.record(z.string(), z.unknown()).optional() });

const NODE: z.ZodType<Node> = z
  .strictObject({
    ...MARK.shape,
    content: z.array(z.lazy(() => NODE)).optional(),
    text: z.string().optional(),
    marks: z.array(MARK).optional(),
  })
  .refine(
    ({ type, text }) => (type === 'text') === (text !== undefined),
    'must have "text" if it is a text node, and not otherwise',
  );

export function onlyWords(shape: Shape): WeftError {
  const editor = shape.source?._item ? undefined : editorOf(shape);
  const what = editor
    ? `This root is ${editor.title}`
    : 'This root holds rich text in a layout that Weft cannot write';
  return new WeftError(
    'CONFLICT',
    `${what}. In this format you can change words inside its runs of text, but not add, remove or format anything.` +
      (editor?.write ? ' For that, send text/markdown.' : ''),
  );
}

/**
 * Builds a fragment or an element from JSON. Only in ProseMirror's layout does the JSON describe everything that is
 * stored.
 */
export function richTextOfJson(json: unknown, old: Shape | undefined, model: Shape, aligner: Aligner): Shape {
  const reworded = old && withWordsOf(old, treeOf(old), json);
  if (reworded) return reworded;
  const fragment: Shape = model.kind === 'element' ? { kind: 'fragment', items: [model] } : model;
  if (!isProseMirror(fragment)) throw onlyWords(model);

  const { data, error } = NODE.safeParse(json, { error: requirement });
  if (error) {
    const [{ path, message }] = error.issues as [(typeof error.issues)[number]];
    throw new WeftError(
      'INVALID_OPERATION',
      `Not a ProseMirror document: ${path.length > 0 ? `"${path.join('.')}"` : 'the JSON'} ${message}.`,
    );
  }
  if (model.kind === 'element') return keepingTypes(shapesOf([data], old)[0] ?? plain(json), old, aligner);
  const { items } = keepingTypes(
    { kind: 'fragment', items: shapesOf(data.content ?? [], old) },
    old,
    aligner,
  );
  const want: Shape = { ...old, kind: 'fragment', entries: docEntries(data.attrs ?? {}, old), items };
  if (old?.items?.length && items?.length && isBlockNote(old) !== isBlockNote(want))
    throw new WeftError(
      'CONFLICT',
      `This root is ${editorOf(old)?.title}, and this JSON is another editor's.`,
    );
  if (isBlockNote(want)) checkBlockNote(want);
  return want;
}

/** Lexical's second binding has the same layout, but neither ProseMirror's marks nor its nodes. */
const isProseMirror = (fragment: Shape): boolean =>
  hasProseMirrorLayout(fragment) &&
  !hasSharedAttrs(fragment) &&
  !editorOf(fragment)?.name.startsWith('lexical');

const hasSharedAttrs = ({ entries, items = [] }: Shape): boolean =>
  [...(entries?.values() ?? [])].some(({ source }) => source) || items.some(hasSharedAttrs);

const isBlockNote = (shape: Shape): boolean => editorOf(shape)?.name === 'blocknote';

/** Attributes that an editor has set on the fragment stay where they are. */
function docEntries(attrs: Record<string, unknown>, old: Shape | undefined): Map<string, Shape> {
  const entries = new Map(old?.entries);
  const others: Record<string, unknown> = {};
  for (const [key, value] of Object.entries(attrs)) {
    const stored = key === DOC_ATTRS ? undefined : entries.get(key);
    if (!stored) others[key] = value;
    else if (!readsAs(stored, value)) entries.set(key, plain(value));
  }
  if (Object.keys(others).length > 0) entries.set(DOC_ATTRS, plain(others));
  else entries.delete(DOC_ATTRS);
  return entries;
}

const readsAs = (stored: Shape, json: unknown): boolean =>
  canonical(jsonOf(stored)) === canonical(json ?? null);

/**
 * Keeps each stored attribute whose JSON equals the wanted value, because it may really be undefined, bytes or a
 * bigint.
 */
function keepingTypes(want: Shape, have: Shape | undefined, aligner: Aligner): Shape {
  if (!want.items || !have?.items || want.name !== have.name) return want;
  const kept = [...(have.entries ?? [])].filter(([key, stored]) =>
    readsAs(stored, want.entries?.get(key)?.value),
  );
  const itemsOf = (shapes: readonly Shape[]): Item[] => shapes.map((shape) => ({ key: keyOf(shape) }));
  const places = counterparts(itemsOf(have.items), itemsOf(want.items), aligner);
  const items = want.items.map((item, at) => {
    const old = have.items?.[places[at] ?? -1];
    return old && keyOf(old) === keyOf(item) ? old : keepingTypes(item, old, aligner);
  });
  return { ...want, entries: new Map([...(want.entries ?? []), ...kept]), items };
}
