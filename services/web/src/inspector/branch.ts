import type { Shared } from '@weft/content/shape';
import * as Y from 'yjs';

// One level of a value at a time, so that the tree costs only what is open, however large or deep the document is.

export interface Child {
  /** Tells it from its siblings, also after others are inserted before it. */
  readonly key: string;
  /** An entry's name, or an item's index. */
  readonly label: string;
  readonly value: unknown;
}

export interface Branch {
  /** Such as "Y.Map" or "<paragraph>". */
  readonly type: string;
  /** Such as "3 entries". */
  readonly size: string;
  /** The first ones, up to a count. */
  children(count: number): Child[];
}

export const counted = (count: number, one: string, many = `${one}s`): string =>
  `${count.toLocaleString('en')} ${count === 1 ? one : many}`;

/** Gives nothing for a value that has no parts. */
export function branchOf(value: unknown): Branch | undefined {
  if (value instanceof Y.AbstractType)
    return { type: typeOf(value), size: sizeOf(value), children: (count) => first(partsOf(value), count) };
  if (typeof value !== 'object' || value === null || value instanceof Uint8Array || value instanceof Y.Doc)
    return undefined;
  const { length } = Array.isArray(value) ? value : Object.keys(value);
  const children = (count: number): Child[] => first(fieldsOf(value), count);
  return Array.isArray(value)
    ? { type: '[ ]', size: counted(length, 'item'), children }
    : { type: '{ }', size: counted(length, 'entry', 'entries'), children };
}

function first(children: Iterable<Child>, count: number): Child[] {
  const taken: Child[] = [];
  for (const child of children) if (taken.push(child) >= count) break;
  return taken;
}

function* fieldsOf(value: object): Iterable<Child> {
  const fields = Array.isArray(value) ? value.entries() : Object.entries(value);
  for (const [key, each] of fields) yield { key: String(key), label: String(key), value: each };
}

/** Those of a type's list, which is also where a text keeps its characters. */
function* itemsOf(type: Shared): Iterable<Y.Item> {
  for (let item = type._start; item; item = item.right) if (!item.deleted) yield item;
}

function typeOf(type: Shared): string {
  // Yjs does not store a root's type, so it is told from the content.
  if (!type._item) {
    const [item] = itemsOf(type);
    if (!item) return 'Y.Map';
    const { content } = item;
    if ([Y.ContentString, Y.ContentFormat, Y.ContentEmbed].some((kind) => content instanceof kind))
      return 'Y.Text';
    const [child] = content.getContent();
    return child instanceof Y.XmlElement || child instanceof Y.XmlText ? 'Y.XmlFragment' : 'Y.Array';
  }
  if (type instanceof Y.XmlElement) return `<${type.nodeName}>`;
  if (type instanceof Y.XmlFragment) return 'Y.XmlFragment';
  if (type instanceof Y.XmlText) return 'Y.XmlText';
  if (type instanceof Y.Text) return 'Y.Text';
  return type instanceof Y.Map ? 'Y.Map' : 'Y.Array';
}

function sizeOf(type: Shared): string {
  let entries = 0;
  for (const item of type._map.values()) if (!item.deleted) entries++;
  const sizes = [];
  if (type._length > 0)
    sizes.push(counted(type._length, typeOf(type).endsWith('Text') ? 'character' : 'item'));
  if (entries > 0) sizes.push(counted(entries, 'entry', 'entries'));
  return sizes.join(', ') || 'empty';
}

function* partsOf(type: Shared): Iterable<Child> {
  for (const [label, item] of type._map) {
    if (!item.deleted) yield { key: `.${label}`, label, value: item.content.getContent().at(-1) };
  }
  yield* listOf(type);
}

/** Text is given as in a Yjs delta: a string, or `{insert, attributes}` where it is formatted. */
function* listOf(type: Shared): Iterable<Child> {
  const format = new Map<string, unknown>();
  let index = 0;
  let run = '';

  function childOf(key: string, insert: unknown): Child {
    const value = format.size > 0 ? { insert, attributes: Object.fromEntries(format) } : insert;
    return { key, label: String(index++), value };
  }
  function* endRun(): Iterable<Child> {
    if (run) yield childOf(`run ${index}`, run);
    run = '';
  }

  for (const { content, id } of itemsOf(type)) {
    if (content instanceof Y.ContentString) {
      run += content.str;
      continue;
    }
    yield* endRun();
    if (content instanceof Y.ContentFormat) {
      if (content.value === null) format.delete(content.key);
      else format.set(content.key, content.value);
      continue;
    }
    for (const [offset, value] of content.getContent().entries())
      yield childOf(`${id.client}:${id.clock + offset}`, value);
  }
  yield* endRun();
}
