import { WeftError } from '@weft/protocol';
import { toBase64 } from 'lib0/buffer';
import * as Y from 'yjs';
import { likeness } from './align.ts';
import { docOf, NODE, nodesOf, shapesOf } from './editors/prosemirror-layout.ts';
import { canonical, plain, type Shape, textOf } from './shape.ts';

/** How far from its place in the order of changes an item's old form is looked for. */
const NEAR = 10;

const invalid = (message: string): WeftError => new WeftError('INVALID_OPERATION', message);
const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export function jsonOf(shape: Shape): unknown {
  switch (shape.kind) {
    case 'value':
      return simplify(shape.value);
    case 'text':
    case 'xml-text':
      return textOf(shape);
    case 'array':
      return shape.items?.map(jsonOf);
    case 'fragment':
      return simplify(docOf(shape));
    case 'element':
      return simplify(nodesOf(shape)[0]);
    default:
      return Object.fromEntries([...(shape.entries ?? [])].map(([key, value]) => [key, jsonOf(value)]));
  }
}

/** Gives what JSON cannot hold a form that it can. */
function simplify(value: unknown): unknown {
  if (value instanceof Y.Doc) return { guid: value.guid };
  if (value instanceof Uint8Array) return toBase64(value);
  if (Array.isArray(value)) return value.map(simplify);
  if (isObject(value))
    return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, simplify(each)]));
  if (typeof value === 'number' && !Number.isFinite(value)) return null;
  return typeof value === 'bigint' ? String(value) : (value ?? null);
}

/** Refuses what Yjs would silently store as something else. */
export function parseJson(text: string, maxNesting: number): unknown {
  function check(value: unknown, depth: number): void {
    if (typeof value === 'string' && /\p{Cs}/u.test(value))
      throw invalid('A string has half a surrogate pair, which Yjs cannot store.');
    if (typeof value !== 'object' || value === null) return;
    if (depth > maxNesting) throw invalid(`A value is nested more than ${maxNesting} deep.`);
    if (Object.hasOwn(value, '__proto__')) throw invalid('Yjs cannot store the key "__proto__".');
    for (const each of Array.isArray(value) ? value : Object.entries(value).flat()) check(each, depth + 1);
  }
  try {
    const value: unknown = JSON.parse(text);
    check(value, 1);
    return value;
  } catch (error) {
    throw error instanceof SyntaxError ? invalid(`The body is not JSON: ${error.message}.`) : error;
  }
}

const isDoc = (json: unknown): boolean =>
  isObject(json) &&
  json.type === 'doc' &&
  Array.isArray(json.content ?? []) &&
  Object.keys(json).every((key) => ['type', 'content'].includes(key));

export function rootOfJson(json: unknown, have: Shape | undefined): Shape {
  const kind = Array.isArray(json)
    ? 'array'
    : typeof json === 'string'
      ? 'text'
      : isDoc(json) && have?.kind !== 'map'
        ? 'fragment'
        : 'map';
  if (kind === 'map' && !isObject(json)) throw invalid('A root must be an object, an array or a string.');
  return shapeOfJson(json, have?.kind === kind ? have : { kind });
}

/**
 * JSON does not say what is a shared type and what a plain value, and an app expects one or the other.
 * So each part is modelled on what it replaces, or if it is new, on its neighbours. With no model it is plain.
 */
function shapeOfJson(json: unknown, like: Shape | undefined): Shape {
  if (!like) return plain(json);
  const { kind, name } = like;
  if (kind === 'value') return canonical(jsonOf(like)) === canonical(json) ? like : plain(json);
  if (like.runs || kind === 'text') {
    if (typeof json !== 'string') return plain(json);
    return json === textOf(like) ? like : { kind, runs: json ? [{ insert: json, format: {} }] : [] };
  }
  if (kind === 'array') {
    return Array.isArray(json) ? { kind, items: itemsOfJson(json, like.items ?? []) } : plain(json);
  }
  if (!isObject(json)) return plain(json);
  if (kind === 'map' || kind === 'hook') {
    const model = modelOf([...(like.entries?.values() ?? [])]);
    const entries = Object.entries(json).map(
      ([key, value]) => [key, shapeOfJson(value, like.entries?.get(key) ?? model)] as const,
    );
    return { kind, name, entries: new Map(entries) };
  }
  if (canonical(jsonOf(like)) === canonical(json)) return like;
  const { data, error } = NODE.safeParse(json);
  if (error)
    throw invalid(
      `Not a ProseMirror document, at "${error.issues[0]?.path.join('.')}": ${error.issues[0]?.message}.`,
    );
  return kind === 'fragment'
    ? { kind, entries: like.entries, items: shapesOf(data.content ?? []) }
    : (shapesOf([data])[0] ?? plain(json));
}

/** An item that has changed is modelled on the most alike of those that have gone. */
function itemsOfJson(json: readonly unknown[], have: readonly Shape[]): Shape[] {
  const known = new Map(have.map((item) => [canonical(jsonOf(item)), item]));
  const keys = json.map(canonical);
  const staying = new Set(keys);
  const gone = [...known.keys()].filter((key) => !staying.has(key));
  const model = modelOf(have);
  let changed = 0;
  return keys.map((key, at) => {
    const same = known.get(key);
    if (same) return same;
    const near = gone.slice(Math.max(0, Math.min(changed++, gone.length) - NEAR), changed + NEAR);
    const [closest] = near
      .map((old) => ({ old, score: likeness(old, key) }))
      .sort((a, b) => b.score - a.score);
    return shapeOfJson(json[at], closest ? known.get(closest.old) : model);
  });
}

/** The first of a collection whose members are all of one shared type. */
function modelOf([first, ...others]: readonly Shape[]): Shape | undefined {
  return first?.kind !== 'value' && others.every(({ kind }) => kind === first?.kind) ? first : undefined;
}
