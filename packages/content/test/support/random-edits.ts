import fc from 'fast-check';
import * as Y from 'yjs';

// Edits of every kind of content. All that is inserted is unique, so a test can tell who wrote what remains.

export const edit = fc.tuple(fc.nat(999), fc.nat(9), fc.nat(999), fc.nat(5), fc.nat(11));
export type Edit = [target: number, action: number, place: number, length: number, variant: number];

const FORMATS = [{ bold: true }, { bold: null }, { color: 'red' }, { color: 'blue' }, { color: null }, {}];
const KEYS = ['a', 'b', 'c'];

function* itemsOf(type): Generator<Y.Item> {
  for (let item = type._start; item; item = item.right) if (!item.deleted) yield item;
  for (const item of type._map.values()) if (!item.deleted) yield item;
}

function* typesIn(type) {
  yield type;
  for (const { content } of itemsOf(type)) if (content instanceof Y.ContentType) yield* typesIn(content.type);
}

const rootsOf = (doc: Y.Doc) => [
  doc.getText('text'),
  doc.getMap('map'),
  doc.getArray('list'),
  doc.getXmlFragment('xml'),
];

/** Makes edits, and remembers who wrote each character and value. */
export class Writers {
  readonly authors = new Map<string, string>();

  /** Some of the characters are surrogate pairs. */
  #token(user: string): string {
    const count = this.authors.size;
    const token = String.fromCodePoint((count % 5 === 0 ? 0x20000 : 0x4e00) + count);
    this.authors.set(token, user);
    return token;
  }

  #value(user: string, variant: number): unknown {
    const token = this.#token(user);
    const makers = [
      () => token,
      () => ({ token }),
      () => new TextEncoder().encode(token),
      () => new Y.Doc({ guid: token }),
      () => new Y.Text(token),
      () => new Y.Map([['a', token]]),
      () => Y.Array.from([token]),
    ];
    return makers[variant % makers.length]();
  }

  apply(doc: Y.Doc, user: string, [target, action, place, length, variant]: Edit, only?: 'text'): void {
    const types = rootsOf(doc).flatMap((root) => [...typesIn(root)]);
    const type = only || target % 4 === 0 ? types[0] : types[(target >> 2) % types.length];
    const words = () => Array.from({ length: length + 1 }, () => this.#token(user)).join('');
    if (type instanceof Y.Text) {
      const bounds = [0];
      for (const { insert } of type.toDelta())
        for (const each of typeof insert === 'string' ? insert : ' ')
          bounds.push(bounds.at(-1) + each.length);
      const index = place % bounds.length;
      const [from, to] = [bounds[index], bounds[Math.min(index + length + 1, bounds.length - 1)]];
      const format = { ...FORMATS[variant % FORMATS.length] };
      if (action < 3) type.insert(from, words(), variant < 6 ? undefined : format);
      else if (action < 5) type.delete(from, to - from);
      else if (action < 9) type.format(from, to - from, format);
      else type.insertEmbed(from, variant % 2 ? { token: this.#token(user) } : new Y.XmlText(words()));
    } else if (type instanceof Y.Map) {
      if (action < 7) type.set(KEYS[place % 3], this.#value(user, variant));
      else type.delete(KEYS[place % 3]);
    } else {
      const at = place % (type.length + 1);
      if (action < 3) type.delete(at, Math.min(1 + (length % 2), type.length - at));
      else if (type instanceof Y.Array) type.insert(at, [this.#value(user, variant), this.#token(user)]);
      else if (action < 5 && type instanceof Y.XmlElement)
        type.setAttribute(KEYS[place % 3], this.#token(user));
      else {
        const element = new Y.XmlElement(variant % 2 ? 'p' : 'div');
        element.insert(0, [new Y.XmlText(words())]);
        type.insert(at, [variant < 3 ? new Y.XmlText(words()) : element]);
      }
    }
  }
}

export interface Found {
  readonly token: string;
  /** Whether it is the value of a key, or lies inside one below the root's own list. */
  readonly key: 'is-value' | 'in-value' | undefined;
}

/** What a document shows of what `Writers` inserted. */
export function tokensIn(doc: Y.Doc): Found[] {
  function tokensOf(value: unknown): string[] {
    if (typeof value === 'string') return [...value];
    if (value instanceof Uint8Array) return [new TextDecoder().decode(value)];
    return [value instanceof Y.Doc ? value.guid : value.token];
  }
  function within(type, inValue: boolean): Found[] {
    return [...itemsOf(type)].flatMap(({ content, parentSub }) => {
      if (content instanceof Y.ContentType) return within(content.type, inValue || parentSub !== null);
      const values = content instanceof Y.ContentString ? [content.str] : content.getContent();
      const key = parentSub !== null ? 'is-value' : inValue ? 'in-value' : undefined;
      return values.flatMap(tokensOf).map((token) => ({ token, key }));
    });
  }
  return [...doc.share.values()].flatMap((root) => within(root, false));
}

/** The same text for documents that hold the same, whatever their history. */
export function contentOf(doc: Y.Doc): string {
  function shown(value: unknown): unknown {
    if (value instanceof Y.Doc) return { guid: value.guid };
    if (!(value instanceof Y.AbstractType)) return value;
    const [children, entries, format] = [[], [], new Map()];
    for (const { content, parentSub } of itemsOf(value)) {
      const values = content instanceof Y.ContentString ? [...content.str] : content.getContent().map(shown);
      if (content instanceof Y.ContentFormat) format.set(content.key, content.value);
      if (parentSub !== null) entries.push([parentSub, values.at(-1)]);
      else
        for (const each of values)
          children.push([each, ...[...format].filter(([, set]) => set !== null).sort()]);
    }
    return [value._item && (value.nodeName ?? value.constructor.name), entries.sort(), children];
  }
  return JSON.stringify(['text', 'map', 'list', 'xml'].map((name) => shown(doc.get(name))));
}
