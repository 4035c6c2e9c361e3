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

/** What a part of a document reads as, without its history. JSON, Markdown and versions all meet in this form. */
export interface Shape {
  readonly kind: 'value' | 'map' | 'array' | 'text' | 'fragment' | 'element' | 'xml-text' | 'hook';
  /** Of a plain value, which may be bytes or a subdocument. */
  readonly value?: unknown;
  /** Of an element or a hook. */
  readonly name?: string;
  /** A map's entries, or attributes. */
  readonly entries?: ReadonlyMap<string, Shape>;
  readonly items?: readonly Shape[];
  readonly runs?: readonly Run[];
  /** The shared type that it was read from. */
  readonly source?: Shared;
}

export const plain = (value: unknown): Shape => ({ kind: 'value', value });
export const isXml = ({ kind }: Shape): boolean => ['fragment', 'element', 'xml-text'].includes(kind);

/** Text of one format is one run, in however many pieces it comes. */
export function addRun(runs: Run[], insert: Run['insert'], format: Format): void {
  const last = runs.at(-1);
  if (
    typeof insert === 'string' &&
    typeof last?.insert === 'string' &&
    canonical(last.format) === canonical(format)
  ) {
    runs[runs.length - 1] = { insert: last.insert + insert, format };
  } else runs.push({ insert, format });
}

export function shapeOf(source: unknown): Shape {
  if (!(source instanceof Y.AbstractType)) return plain(source);
  const entries = new Map<string, Shape>();
  for (const [key, item] of source._map) {
    if (!item.deleted) entries.set(key, shapeOf(item.content.getContent().at(-1)));
  }
  const base = { entries, source };
  if (source instanceof Y.Text) {
    const delta: { insert: unknown; attributes?: Format }[] = source.toDelta();
    const runs: Run[] = [];
    for (const { insert, attributes = {} } of delta)
      addRun(runs, typeof insert === 'string' ? insert : shapeOf(insert), attributes);
    return { ...base, kind: source instanceof Y.XmlText ? 'xml-text' : 'text', runs };
  }
  if (source instanceof Y.XmlHook) return { ...base, kind: 'hook', name: source.hookName };
  if (source instanceof Y.Map) return { ...base, kind: 'map' };
  const items = (source as Y.Array<unknown>).toArray().map(shapeOf);
  if (source instanceof Y.XmlElement && source._item)
    return { ...base, kind: 'element', name: source.nodeName, items };
  return { ...base, kind: source instanceof Y.XmlFragment ? 'fragment' : 'array', items };
}

/** An element serves as a fragment that may have attributes. */
const ROOT_TYPES = { map: Y.Map, array: Y.Array, text: Y.Text, fragment: Y.XmlElement };
type RootKind = keyof typeof ROOT_TYPES;

/** Yjs does not store a root's type, so it is told from the content. An empty root has none. */
function rootKind(root: Shared): RootKind | undefined {
  let kind: RootKind | undefined;
  let formatted = false;
  for (let item = root._start; item; item = item.right) {
    const { content } = item;
    formatted ||= content instanceof Y.ContentFormat;
    if (item.deleted || !item.countable) continue;
    if (content instanceof Y.ContentString || content instanceof Y.ContentEmbed) return 'text';
    const [first] = content.getContent();
    kind =
      kind !== 'array' && (first instanceof Y.XmlElement || first instanceof Y.XmlText)
        ? 'fragment'
        : 'array';
  }
  if (kind && formatted) return 'text';
  return kind ?? ([...root._map.values()].some((item) => !item.deleted) ? 'map' : undefined);
}

export function rootShape(doc: Y.Doc, name: string): Shape | undefined {
  const root = doc.share.get(name);
  const kind = root && rootKind(root);
  return kind && shapeOf(doc.get(name, ROOT_TYPES[kind]));
}

/** A root that has no content yet, ready to be patched. */
export const emptyRoot = (doc: Y.Doc, name: string, kind: Shape['kind']): Shape =>
  shapeOf(doc.get(name, ROOT_TYPES[kind as RootKind]));

export function rootShapes(doc: Y.Doc): Map<string, Shape> {
  const all = [...doc.share.keys()].map((name) => [name, rootShape(doc, name)] as const);
  return new Map(all.filter((root): root is [string, Shape] => root[1] !== undefined));
}

/** The same text for equal values, whatever the order of their keys. */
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

/** The same text for equal shapes. */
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

/** All the text in it, with a line for each block, item or entry. */
export function textOf(shape: Shape): string {
  const { kind, value, name, entries, items = [], runs } = shape;
  if (kind === 'value') return stringsOf(value).join('\n');
  if (runs)
    return runs
      .map(({ insert }) => (typeof insert === 'string' ? insert : isXml(insert) ? `${textOf(insert)}\n` : ''))
      .join('');
  if (isBreak(name)) return '\n';
  if (isXml(shape))
    return items.map(textOf).join(items.some((item) => item.runs || isBreak(item.name)) ? '' : '\n');
  return [...(entries?.values() ?? []), ...items].map(textOf).filter(Boolean).join('\n');
}

const isBreak = (name: string | undefined): boolean => name === 'hardBreak' || name === 'hard_break';

function stringsOf(value: unknown): string[] {
  if (typeof value === 'string') return [value];
  const opaque =
    typeof value !== 'object' || value === null || value instanceof Y.Doc || value instanceof Uint8Array;
  return opaque ? [] : Object.values(value).flatMap(stringsOf);
}
