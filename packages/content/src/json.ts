import { toBase64 } from 'lib0/buffer';
import * as Y from 'yjs';
import { editorOf } from './editors/editors.ts';
import { nodesOf } from './editors/prosemirror/layout.ts';
import { type Node, ORIGIN } from './node.ts';
import { DOC_ATTRS, runsOf, type Shape } from './shape.ts';
import { textOf } from './shape-text.ts';

export const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export function jsonOf(shape: Shape): unknown {
  if (hasTwoParts(shape))
    return { attrs: entriesOf(shape), children: jsonOf({ ...shape, entries: new Map() }) };
  switch (shape.kind) {
    case 'value':
      return simplify(shape.value);
    case 'text':
    case 'xml-text':
      return textOf(shape);
    case 'array':
      return shape.items?.map(jsonOf);
    case 'fragment':
    case 'element':
      return simplify(treeOf(shape));
    default:
      return entriesOf(shape);
  }
}

/**
 * Whether it is a node of Yjs 14 that has attributes beside its items or its text.
 * A root of text is left out: in Yjs 13 it may have attributes too, and it reads as a string.
 */
export const hasTwoParts = ({ kind, entries, untyped, source }: Shape): boolean =>
  Boolean(entries?.size && (kind === 'array' || (kind === 'text' && untyped && source?._item)));

const entriesOf = ({ entries = new Map() }: Shape): Record<string, unknown> =>
  Object.fromEntries([...entries].map(([key, value]) => [key, jsonOf(value)]));

/** Converts the values that JSON cannot hold, such as bytes and bigints, into values that it can. */
export function simplify(value: unknown): unknown {
  if (value instanceof Y.Doc) return { guid: value.guid };
  if (value instanceof Uint8Array) return toBase64(value);
  if (Array.isArray(value)) return value.map(simplify);
  if (isObject(value))
    return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, simplify(each)]));
  if (typeof value === 'number' && !Number.isFinite(value)) return null;
  return typeof value === 'bigint' ? String(value) : (value ?? null);
}

/** These editors store blocks as texts inside texts. Read as they are stored, the blocks would run together. */
const READ_AS_BLOCKS = ['lexical', 'slate'];

/** A fragment or an element in the form of ProseMirror's JSON. Each text node has its origin. */
export function treeOf(shape: Shape): Node {
  if (shape.kind !== 'fragment') return nodeOf(shape);
  const editor = shape.items?.some(({ kind }) => kind === 'xml-text') ? editorOf(shape) : undefined;
  if (editor && READ_AS_BLOCKS.includes(editor.name)) return { type: 'doc', content: editor.read(shape) };
  const { [DOC_ATTRS]: ofDoc, ...others } = entriesOf(shape);
  const attrs = { ...others, ...(isObject(ofDoc) && ofDoc) };
  return { type: 'doc', ...(Object.keys(attrs).length > 0 && { attrs }), content: childrenOf(shape) };
}

function nodeOf(shape: Shape): Node {
  const { kind, name = 'fragment', entries, untyped } = shape;
  const isData = kind === 'value' || (untyped && kind !== 'fragment');
  if (isData) return { type: 'value', attrs: { value: jsonOf(shape) } };
  const content = childrenOf(shape);
  return {
    type: name,
    ...(entries?.size && { attrs: entriesOf(shape) }),
    ...(content.length > 0 && { content }),
  };
}

function childrenOf(shape: Shape): Node[] {
  let end = 0;
  return runsOf(shape).flatMap(({ insert, format }) => {
    const at = end;
    end += typeof insert === 'string' ? insert.length : 1;
    if (typeof insert !== 'string') return insert.kind === 'xml-text' ? childrenOf(insert) : nodeOf(insert);
    const [text] = nodesOf({ kind: 'xml-text', runs: [{ insert, format }] }) as [Node];
    return { ...text, [ORIGIN]: { shape, at, format } };
  });
}
