import * as Y from 'yjs';

// What a document holds, read straight from Yjs's items, so that the code under test does not judge itself.

export interface Stored {
  name?: string;
  attributes: Record<string, unknown>;
  content: { insert: unknown; format: Record<string, unknown> }[];
}

class StoredType implements Stored {
  name;
  attributes = {};
  content = [];

  constructor(type: Y.AbstractType<unknown>) {
    const of = (value) => (value instanceof Y.AbstractType ? new StoredType(value) : value);
    this.name = type._item ? (type.nodeName ?? type.constructor.name) : undefined;
    for (const [key, item] of type._map) {
      if (!item.deleted) this.attributes[key] = of(item.content.getContent().at(-1));
    }
    let format = {};
    for (let item = type._start; item; item = item.right) {
      const { content, deleted } = item;
      if (deleted) continue;
      const last = this.content.at(-1);
      if (content instanceof Y.ContentFormat) {
        format = { ...format, [content.key]: content.value };
        if (content.value === null) delete format[content.key];
      } else if (!(content instanceof Y.ContentString)) {
        for (const value of content.getContent()) this.content.push({ insert: of(value), format });
      } else if (last?.isText && sorted(last.format) === sorted(format)) last.insert += content.str;
      else this.content.push({ insert: content.str, format, isText: true });
    }
  }
}

/** JSON with its keys in order. */
export const sorted = (value: unknown, indent?: number): string =>
  JSON.stringify(
    value,
    (_, each) =>
      each && typeof each === 'object' && !Array.isArray(each)
        ? Object.fromEntries(Object.entries(each).sort(([a], [b]) => (a < b ? -1 : 1)))
        : each,
    indent,
  );

export function copyOf(doc: Y.Doc): Y.Doc {
  const copy = new Y.Doc();
  Y.applyUpdate(copy, Y.encodeStateAsUpdate(doc));
  return copy;
}

function rootOf(doc: Y.Doc, root: string, omitted: string[] = []): StoredType {
  const top = new StoredType(copyOf(doc).get(root));
  for (const { attributes } of typesIn(top)) for (const name of omitted) delete attributes[name];
  return top;
}

/** The same text for roots that hold the same, whatever their history. */
export const storedText = (doc: Y.Doc, root: string, omitted?: string[]): string =>
  sorted(rootOf(doc, root, omitted), 1);

function* typesIn(type: StoredType): Generator<StoredType> {
  yield type;
  for (const value of [...Object.values(type.attributes), ...type.content.map(({ insert }) => insert)]) {
    if (value instanceof StoredType) yield* typesIn(value);
  }
}

/** Each stretch of text that has one format. */
export const storedRuns = (doc: Y.Doc, root: string): string[] =>
  [...typesIn(rootOf(doc, root))].flatMap(({ content }) =>
    content.filter(({ isText }) => isText).map(({ insert }) => insert),
  );

/** Each type with its attributes, and each character and embed with its format, wherever they stand. */
export function storedParts(doc: Y.Doc, root: string, omitted?: string[]): string[] {
  return [...typesIn(rootOf(doc, root, omitted))].flatMap(({ name, attributes, content }) => [
    sorted([
      name,
      Object.fromEntries(Object.entries(attributes).filter(([, value]) => !(value instanceof StoredType))),
    ]),
    ...content.flatMap(({ insert, format, isText }) => {
      if (insert instanceof StoredType) return [];
      return (isText ? [...insert] : [insert]).map((each) => sorted([each, format]));
    }),
  ]);
}
