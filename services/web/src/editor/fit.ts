import { getSchema } from '@tiptap/core';
import type { MarkType, NodeType } from '@tiptap/pm/model';
import type { Shared } from '@weft/content/shape';
import * as Y from 'yjs';
import { type Misfit, quoted } from '../document/misfit.ts';
import { CONTENT } from './extensions.ts';
import { fillGaps, gapsOf } from './gaps.ts';

// Checks that the editor can show a document and keep all of it. Tiptap's binding deletes a node or a text that its schema
// rejects, and drops an attribute that the schema lacks when it next writes that node.

const schema = getSchema(CONTENT);

/** The binding recurses, and deletes a node if reading it overflows the stack. Markdown gives at most 100 levels. */
const MAX_DEPTH = 200;

/** HTML's own limit. Tables loop over each span, so a far larger one would freeze the page. */
const MAX_SPAN = 1000;

const isSpan = (value: unknown): boolean => typeof value === 'number' && value >= 0 && value <= MAX_SPAN;
const isSimple = (value: unknown): boolean =>
  value === null || ['string', 'number', 'boolean', 'undefined'].includes(typeof value);

/** Attributes with rules of their own. Any other attribute may hold any simple value. */
const VALUES = new Map<string, (value: unknown) => boolean>([
  ['colspan', isSpan],
  ['rowspan', isSpan],
  ['colwidth', (value) => value === null || (Array.isArray(value) && value.every(isSimple))],
  ['href', (value) => value === null || typeof value === 'string'],
]);

const OTHER_LAYOUT: Misfit = { why: 'Its root “default” is not laid out as this app’s editor stores text.' };
const lacks = (what: string): Misfit => ({ why: `It has ${what}, which this app’s editor would delete.` });

/** For each document, the verdict on each element that has not changed since it was checked. */
const verdicts = new WeakMap<Y.Doc, WeakMap<Shared, Misfit | undefined>>();

/**
 * Why the editor cannot open this document, if it cannot.
 * After an edit, only the changed elements and their ancestors are checked again.
 */
export function editorMisfit(doc: Y.Doc): Misfit | undefined {
  const known = verdicts.get(doc) ?? watch(doc);

  function check(parent: Y.XmlFragment, depth: number): Misfit | undefined {
    if (!known.has(parent))
      known.set(
        parent,
        nodeMisfit(parent, depth, (child) => check(child, depth + 1)),
      );
    return known.get(parent);
  }
  return check(doc.getXmlFragment('default'), 0);
}

function watch(doc: Y.Doc): WeakMap<Shared, Misfit | undefined> {
  const known = new WeakMap<Shared, Misfit | undefined>();
  verdicts.set(doc, known);
  doc.on('beforeObserverCalls', ({ changed }) => {
    for (const type of changed.keys()) {
      for (let each: Shared | null = type; each; each = each.parent) known.delete(each);
    }
  });
  return known;
}

function nodeMisfit(
  node: Y.XmlFragment,
  depth: number,
  check: (child: Y.XmlElement) => Misfit | undefined,
): Misfit | undefined {
  if (depth > MAX_DEPTH) return { why: `It is nested more than ${MAX_DEPTH} levels deep.` };
  const name = node instanceof Y.XmlElement ? node.nodeName : schema.topNodeType.name;
  const type = schema.nodes[name];
  if (!type || type.isText) return lacks(`a node ${quoted(name)}`);

  const attributes = [...node._map].filter(([, item]) => !item.deleted);
  // The binding leaves the root's attributes alone. A root with attributes and no children is another app's Y.Map.
  if (depth === 0 && node.length === 0) return attributes.length > 0 ? OTHER_LAYOUT : undefined;
  for (const [key, item] of depth === 0 ? [] : attributes) {
    const misfit = attributeMisfit(type, key, item.content.getContent().at(-1));
    if (misfit) return misfit;
  }

  const repairable: Misfit[] = [];
  for (const child of node.toArray()) {
    const misfit =
      child instanceof Y.XmlElement
        ? check(child)
        : child instanceof Y.XmlText
          ? textMisfit(child, type)
          : OTHER_LAYOUT;
    if (misfit?.repair) repairable.push(misfit);
    else if (misfit) return misfit;
  }

  const gaps = gapsOf(node, type);
  if (!gaps) return lacks(`content that is not allowed inside ${quoted(name)}`);
  if (gaps.length > 0) {
    repairable.push({
      why: `A ${quoted(name)} in it lacks a part that the editor requires. Two edits at the same moment can cause that.`,
      repair: () => fillGaps(node, type),
    });
  }
  const repair = (): void => {
    for (const misfit of repairable) misfit.repair?.();
  };
  return repairable[0] && { why: repairable[0].why, repair };
}

function textMisfit(text: Y.XmlText, parent: NodeType): Misfit | undefined {
  if (!parent.inlineContent || text._map.size > 0) return OTHER_LAYOUT;
  // A mark counts only where it covers a character.
  const open = new Map<string, Misfit | undefined>();
  for (let item = text._start; item; item = item.right) {
    const { content, deleted } = item;
    if (deleted) continue;
    if (content instanceof Y.ContentFormat) {
      open.set(content.key, content.value === null ? undefined : markMisfit(content, parent));
      continue;
    }
    if (!(content instanceof Y.ContentString)) return OTHER_LAYOUT;
    for (const misfit of open.values()) if (misfit) return misfit;
  }
  return undefined;
}

function markMisfit({ key, value }: Y.ContentFormat, parent: NodeType): Misfit | undefined {
  const type = schema.marks[key];
  if (!type) return lacks(`text with the mark ${quoted(key)}`);
  if (!parent.allowsMarkType(type)) return lacks(`the mark ${quoted(key)} inside ${quoted(parent.name)}`);
  if (typeof value !== 'object' || Array.isArray(value)) return OTHER_LAYOUT;
  return Object.entries(value)
    .map(([name, each]) => attributeMisfit(type, name, each))
    .find(Boolean);
}

function attributeMisfit(type: NodeType | MarkType, name: string, value: unknown): Misfit | undefined {
  const attribute = (): string => `attribute ${quoted(name)} on ${quoted(type.name)}`;
  if (!Object.hasOwn(type.spec.attrs ?? {}, name))
    return value === null ? undefined : lacks(`an ${attribute()}`);
  const isUsable = VALUES.get(name) ?? isSimple;
  return isUsable(value) ? undefined : { why: `The ${attribute()} has a value that this app cannot show.` };
}
