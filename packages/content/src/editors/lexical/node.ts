import type { Mark, Origin } from '../../node.ts';
import { canonical, plain, type Shape, type Shared } from '../../shape.ts';

/** One of Lexical's own nodes, whichever version of its binding stored it. */
export interface LexicalNode {
  readonly type: string;
  /** Under Lexical's names, such as `__format`. */
  readonly props: ReadonlyMap<string, Shape>;
  /** Set for an element. */
  readonly children?: readonly LexicalNode[] | undefined;
  /** Set for a text node. */
  readonly text?: string | undefined;
  /** Where it was read from, as long as it is unchanged. */
  readonly origin?: Origin | undefined;
  /** The shared type that holds it, changed or not. */
  readonly source?: Shared | undefined;
}

/** The bits of a text node's `__format`. */
export const FORMAT_BITS = {
  bold: 1,
  italic: 2,
  strike: 4,
  underline: 8,
  code: 16,
  subscript: 32,
  superscript: 64,
  highlight: 128,
};

/** An element's `__format`, by its number. */
export const ALIGNMENTS = [null, 'left', 'center', 'right'];

const TEXT = { __format: 0, __style: '', __mode: 0, __detail: 0 };
export const ELEMENT = {
  __format: 0,
  __style: '',
  __indent: 0,
  __dir: null,
  __textFormat: 0,
  __textStyle: '',
};

/** What the constructors of Lexical's nodes set. Version 1 of the binding stores these, and version 2 does not. */
const OWN_DEFAULTS = new Map<string, object>(
  Object.entries({
    tab: { __detail: 2 },
    heading: { __tag: 'h1' },
    list: { __listType: 'number', __tag: 'ol', __start: 1 },
    listitem: { __value: 1 },
    link: { __url: '', __target: null, __rel: null, __title: null },
    tablecell: { __colSpan: 1, __rowSpan: 1, __headerState: 0, __backgroundColor: null },
  }),
);

export function defaultsOf({ type, text, children }: Omit<LexicalNode, 'props'>): Record<string, unknown> {
  return { ...(text === undefined ? children && ELEMENT : TEXT), ...OWN_DEFAULTS.get(type) };
}

export const prop = (node: LexicalNode, name: string): unknown =>
  node.props.has(name) ? node.props.get(name)?.value : defaultsOf(node)[name];

export function create(node: Pick<LexicalNode, 'type' | 'text' | 'children'>): LexicalNode {
  const props = Object.entries(defaultsOf(node)).map(([name, value]) => [name, plain(value)] as const);
  return { ...node, props: new Map(props) };
}

/** Returns the node itself if it has these values already. */
export function withProps(node: LexicalNode, values: Record<string, unknown>): LexicalNode {
  const changes = Object.entries(values)
    .filter(([name, value]) => canonical(prop(node, name) ?? null) !== canonical(value ?? null))
    .map(([name, value]) => [name, plain(value)] as const);
  return changes.length === 0
    ? node
    : { ...node, props: new Map([...node.props, ...changes]), origin: undefined };
}

/**
 * A key in the attributes of a node or mark that was read. It holds the Lexical node behind it, and survives a merge.
 */
export const STORED = Symbol('Lexical node');
/** A key in the attributes of a nested list. It holds the item that Lexical wraps the list in. */
export const WRAPPER = Symbol('Lexical wrapper');

export const storedOf = ({ attrs }: Mark, key: symbol = STORED): LexicalNode | undefined =>
  (attrs as Record<symbol, LexicalNode> | undefined)?.[key];
