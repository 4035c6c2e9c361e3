import { familyOf } from '../../merge/kinds.ts';
import { attributePlace, type Mark, type Node, ORIGIN, PLACE } from '../../node.ts';
import type { Format, Shape } from '../../shape.ts';
import { nodesOf } from './layout.ts';
import { type Schema, type Spelling, spellingOf } from './schema.ts';
import { mapEdited } from './tree.ts';
import type { Usage } from './usage.ts';

// Translates between the names that a schema stores and the names of the common vocabulary.

/** For each stored name, the vocabulary's names for it and for those of its attributes that differ. */
export type Meanings = ReadonlyMap<string, { type: string; renamed: Spelling['renamed'] }>;

export function meaningsOf(schemas: readonly Schema[]): Meanings {
  const meanings = schemas.flatMap(({ types }) =>
    Object.entries(types).map(([type, { name = type, renamed }]) => {
      const reversed =
        renamed && Object.fromEntries(Object.entries(renamed).map(([ours, its]) => [its, ours]));
      return [name, { type, renamed: reversed }] as const;
    }),
  );
  // Where two types are stored under one name, the first is its meaning.
  return new Map(meanings.reverse());
}

function rename(attrs: Format, names: Spelling['renamed']): Format {
  if (!names) return attrs;
  return Object.fromEntries(
    Object.entries(attrs).map(([key, value]) => [Object.hasOwn(names, key) ? names[key] : key, value]),
  );
}

export function readNodes({ items = [] }: Shape, meanings: Meanings, finish: Schema['read']): Node[] {
  // The nodes are new, and no one else has them yet, so they are translated in place.
  function translate(item: Mark): void {
    const meaning = meanings.get(item.type);
    if (meaning) item.type = meaning.type;
    if (item.attrs) item.attrs = rename(item.attrs, meaning?.renamed);
  }
  function read(nodes: Node[], parent: string): Node[] {
    for (const node of nodes) {
      translate(node);
      node.marks?.forEach(translate);
      if (node.content) node.content = read(node.content, node.type);
      else if (node.type === 'mention') {
        node.label = mentionLabel(node);
        node[PLACE] = attributePlace(node, (node.attrs?.label ?? null) === null ? 'id' : 'label');
      }
    }
    return finish ? nodes.flatMap((node) => finish(node, parent)) : nodes;
  }
  return read(items.flatMap(nodesOf), 'doc');
}

/** As Tiptap shows it. Apps on the other editors mostly model their mentions on Tiptap's. */
function mentionLabel({ attrs = {} }: Node): string | undefined {
  const name = attrs.label ?? attrs.id;
  return ['string', 'number'].includes(typeof name)
    ? `${attrs.mentionSuggestionChar ?? '@'}${name}`
    : undefined;
}

/** Renames every new or changed node to the schema's names. */
export function spellNodes(blocks: Node[], schema: Schema, usage: Usage): Node[] {
  /**
   * Whether the app has added this attribute to the schema, as it may add `textAlign` to paragraphs and headings.
   * Other attributes are dropped: those of a type that the node had before, and those that only the parser knows.
   */
  const isAdded = (item: Mark, attribute: string): boolean =>
    Object.entries(schema.types).some(
      ([type, { name = type, attrs = {} }]) =>
        familyOf({ type }) === familyOf(item) &&
        !Object.hasOwn(attrs, attribute) &&
        usage.has(`${name}.${attribute}`),
    );

  function spell(item: Mark, storedAs?: string): Mark {
    const { type, attrs = {} } = item;
    const spelling = spellingOf(schema.types, type);
    if (!spelling) return { type, attrs };
    const { name = type, attrs: defaults = {}, renamed } = spelling;
    const required = storedAs === name ? [] : Object.entries(defaults).filter(([, value]) => value !== null);
    const given = Object.entries(attrs).flatMap(([key, value]) => {
      if (Object.hasOwn(defaults, key)) return [[key, value ?? defaults[key]]];
      return isAdded(item, key) ? [[key, value]] : [];
    });
    return { type: name, attrs: rename(Object.fromEntries([...required, ...given]), renamed) };
  }

  const spellMarks = (node: Node): Node =>
    node.marks ? { ...node, marks: node.marks.map((mark) => spell(mark)) } : node;

  return mapEdited(blocks, (node) =>
    node.text === undefined
      ? { ...node, ...spell(node, node[ORIGIN]?.shape.name), content: node.content?.map(spellMarks) }
      : node,
  );
}
