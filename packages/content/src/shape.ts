import { toBase64 } from 'lib0/buffer';
import * as Y from 'yjs';

// biome-ignore lint/suspicious/noExplicitAny: Yjs's types differ in their events, and only `any` fits them all.
export type Shared = Y.AbstractType<any>;
export type Format = Record<string, unknown>;

/** A stretch of text with one format, or one embed. */
export interface Run {
  readonly insert: string | Shape;
  readonly format: Format;
}

/**
 * The content of a shared type, as a tree without history. JSON, Markdown and versions are all converted through
 * shapes.
 */
export interface Shape {
  readonly kind: 'value' | 'map' | 'array' | 'text' | 'fragment' | 'element' | 'xml-text' | 'hook';
  /** The value of a `value` shape. It may also be bytes or a subdocument. */
  readonly value?: unknown;
  /** The name of an element or a hook. */
  readonly name?: string;
  /** A map's entries, or attributes. */
  readonly entries?: ReadonlyMap<string, Shape>;
  /** A shape's children are either items or runs. Yjs 14 may keep text, and so runs, directly in an element. */
  readonly items?: readonly Shape[];
  readonly runs?: readonly Run[];
  /**
   * Whether `kind` was inferred from the content, and so may change with it. True for a root, and for Yjs 14's nameless
   * nodes.
   */
  readonly untyped?: boolean | undefined;
  /** For a plain value among runs: whether it is stored like an array's item, and not as an embed. */
  readonly isItem?: boolean;
  /** The shared type that it was read from. */
  readonly source?: Shared | undefined;
}

export const plain = (value: unknown): Shape => ({ kind: 'value', value });
export const isXml = ({ kind }: Shape): boolean => ['fragment', 'element', 'xml-text'].includes(kind);

/** Whether blocks or inline nodes are embedded in its text. */
export const holdsRichText = ({ runs = [] }: Shape): boolean =>
  runs.some(({ insert }) => typeof insert !== 'string' && isXml(insert));

/** Appends a run. Text joins the last run if it has the same format. */
export function addRun(runs: Run[], insert: Run['insert'], format: Format): void {
  const last = runs.at(-1);
  if (
    typeof insert === 'string' &&
    typeof last?.insert === 'string' &&
    (last.format === format || canonical(last.format) === canonical(format))
  ) {
    runs[runs.length - 1] = { insert: last.insert + insert, format };
  } else runs.push({ insert, format });
}

/** A shape's children as runs, whether it holds runs or items. */
export const runsOf = ({ runs, items = [] }: Shape): readonly Run[] =>
  runs ?? items.map((item) => ({ insert: item.source ? item : { ...item, isItem: true }, format: {} }));

// These functions read the stored items, because Yjs's own readers skip or split content that they do not expect in a
// type. A large table has a million types, so empty values are shared, and arrays are trimmed to their length.

const NO_ENTRIES: ReadonlyMap<string, Shape> = new Map();
const NO_FORMAT: Format = Object.freeze({});

function readEntries(type: Shared): ReadonlyMap<string, Shape> {
  if (type._map.size === 0) return NO_ENTRIES;
  const entries = new Map<string, Shape>();
  for (const [key, item] of type._map) {
    if (!item.deleted) entries.set(key, shapeOf(item.content.getContent().at(-1)));
  }
  return entries;
}

function withFormat(format: Format, { key, value }: Y.ContentFormat): Format {
  const { [key]: _, ...others } = format;
  if (value !== null) return { ...others, [key]: value };
  return Object.keys(others).length > 0 ? others : NO_FORMAT;
}

function readRuns(type: Shared): Run[] {
  const runs: Run[] = [];
  let format = NO_FORMAT;
  for (let item = type._start; item; item = item.right) {
    const { content, deleted } = item;
    if (deleted) continue;
    if (content instanceof Y.ContentString) addRun(runs, content.str, format);
    else if (content instanceof Y.ContentFormat) format = withFormat(format, content);
    else if (content instanceof Y.ContentEmbed) runs.push({ insert: plain(content.embed), format });
    else for (const value of content.getContent()) runs.push({ insert: itemOf(value), format });
  }
  return runs.slice();
}

const itemOf = (value: unknown): Shape =>
  value instanceof Y.AbstractType ? shapeOf(value) : { kind: 'value', value, isItem: true };

/** A type's children as a list. Undefined if the type has characters, embeds or formats, which a list cannot hold. */
function listIn(type: Shared): unknown[] | undefined {
  const values: unknown[] = [];
  let format = NO_FORMAT;
  for (let item = type._start; item; item = item.right) {
    const { content, deleted } = item;
    if (deleted) continue;
    if (content instanceof Y.ContentFormat) format = withFormat(format, content);
    else if (content instanceof Y.ContentString || content instanceof Y.ContentEmbed || format !== NO_FORMAT)
      return undefined;
    else for (const value of content.getContent()) values.push(value);
  }
  return values;
}

/** Where a root keeps the `attrs` of ProseMirror's `doc`. Under their own names, they would make an emptied root a map. */
export const DOC_ATTRS = 'weft:doc-attrs';

/** Infers the kind of a type whose class is unknown. An empty type has no kind. */
function kindByContent(type: Shared, list: readonly unknown[] | undefined): Shape['kind'] | undefined {
  if (!list) return 'text';
  const isNode = (value: unknown): boolean =>
    value instanceof Y.XmlElement ||
    value instanceof Y.XmlText ||
    (value instanceof Y.XmlHook && type._item !== null);
  if (list.length > 0) return list.every(isNode) ? 'fragment' : 'array';
  for (const [key, { deleted }] of type._map) if (!deleted && key !== DOC_ATTRS) return 'map';
  return undefined;
}

export function shapeOf(source: unknown): Shape {
  if (!(source instanceof Y.AbstractType)) return plain(source);
  const entries = readEntries(source);
  const isRoot = !source._item;
  if (source instanceof Y.Text && !isRoot)
    return {
      kind: source instanceof Y.XmlText ? 'xml-text' : 'text',
      entries,
      source,
      runs: readRuns(source),
    };
  const list = listIn(source);
  if (source instanceof Y.XmlElement && !isRoot) {
    const name = source.nodeName;
    return list
      ? { kind: 'element', name, entries, source, items: list.map(itemOf) }
      : { kind: 'element', name, entries, source, runs: readRuns(source) };
  }
  if (!list) return { kind: 'text', entries, source, untyped: true, runs: readRuns(source) };
  if (source instanceof Y.Array && !isRoot)
    return { kind: 'array', entries, source, items: list.map(itemOf) };
  if (source instanceof Y.Map && !isRoot && list.length === 0)
    return source instanceof Y.XmlHook
      ? { kind: 'hook', name: source.hookName, entries, source }
      : { kind: 'map', entries, source };
  const kind = kindByContent(source, list) ?? 'fragment';
  return { kind, entries, source, untyped: true, ...(kind !== 'map' && { items: list.map(itemOf) }) };
}

/** Yjs does not store a root's type, so its kind is inferred from its content. An empty root has none. */
export function rootKind(doc: Y.Doc, name: string): Shape['kind'] | undefined {
  const root = doc.share.get(name);
  return root && kindByContent(root, listIn(root));
}

/** Whether a shape is untyped and empty, so that its kind is unknown. */
export const isBlank = ({ untyped, items }: Shape): boolean => untyped === true && items?.length === 0;

/**
 * Returns undefined for an empty root. Reading does not fix the root's class, so it can still be asked for as any type.
 */
export function rootShape(doc: Y.Doc, name: string): Shape | undefined {
  return rootKind(doc, name) && shapeOf(doc.get(name));
}

/** A root that has no content yet, ready to be patched. */
export function emptyRoot(doc: Y.Doc, name: string, kind: Shape['kind']): Shape {
  const { items, ...root } = shapeOf(doc.get(name));
  return { ...root, kind, ...(kind === 'text' ? { runs: [] } : { items }) };
}

export function rootShapes(doc: Y.Doc): Map<string, Shape> {
  const all = [...doc.share.keys()].map((name) => [name, rootShape(doc, name)] as const);
  return new Map(all.filter((root): root is [string, Shape] => root[1] !== undefined));
}

/** A string that is the same for equal values, whatever the order of their keys. */
export function canonical(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value !== 'object' || value === null) return `${value}${typeof value === 'bigint' ? 'n' : ''}`;
  if (value instanceof Y.Doc) return `doc${canonical(value.guid)}`;
  if (value instanceof Uint8Array) return `bytes(${toBase64(value)})`;
  if (Array.isArray(value)) return `[${value.map(canonical)}]`;
  return `{${Object.entries(value)
    .map(([key, each]) => JSON.stringify(key) + canonical(each))
    .sort()}}`;
}

const keys = new WeakMap<Shape, string>();

/** A string that is the same for equal shapes. */
export function keyOf(shape: Shape): string {
  if (shape.kind === 'value') return canonical(shape.value);
  let key = keys.get(shape);
  if (key === undefined) {
    const { kind, name, entries = [], items = [], runs = [] } = shape;
    const parts = [
      ...[...entries].map(([each, value]) => canonical(each) + keyOf(value)).sort(),
      ...items.map(keyOf),
      ...runs.map(
        ({ insert, format }) =>
          (typeof insert === 'string' ? canonical(insert) : `(${keyOf(insert)})`) + canonical(format),
      ),
    ];
    key = `${kind}${canonical(name)}<${parts}>`;
    keys.set(shape, key);
  }
  return key;
}
