import * as Y from 'yjs';
import { canonical, type Format, plain, type Run, type Shape } from '../../shape.ts';
import { defaultsOf, type LexicalNode } from './node.ts';

/** How one version of `@lexical/yjs` stores Lexical's nodes. */
export interface Layout {
  recognises(root: Shape): boolean;
  /** Takes what a root or an element holds, or the slots of a node. */
  nodesOf(shapes: readonly Shape[]): LexicalNode[];
  shapesOf(nodes: readonly LexicalNode[]): Shape[];
}

const classOf = ({ entries }: Shape): unknown => entries?.get('__type')?.value;

/**
 * An element is a Y.XmlText, and a decorator a Y.XmlElement. Both are embedded in their parent.
 * A text node is an embedded Y.Map and the characters after it. A line break is such a map alone.
 */
export const version1: Layout = {
  recognises: ({ kind, items = [] }) =>
    kind === 'fragment' && items.length > 0 && items.every((item) => typeof classOf(item) === 'string'),
  nodesOf: (shapes) => shapes.map(nodeOfVersion1),
  shapesOf: (nodes) => nodes.map(shapeOfVersion1),
};

function nodeOfVersion1(shape: Shape): LexicalNode {
  const { kind, entries = new Map(), runs = [], source } = shape;
  const node = { type: String(classOf(shape)), props: entries, origin: { shape }, source };
  if (kind !== 'xml-text') return node;
  let at = 0;
  const children = runs.flatMap(({ insert }, index): LexicalNode[] => {
    at += typeof insert === 'string' ? insert.length : 1;
    // Lexical too leaves out characters that follow no text node.
    if (typeof insert === 'string' || classOf(insert) === undefined) return [];
    const child = nodeOfVersion1(insert);
    if (insert.kind !== 'map' || child.type === 'linebreak') return [child];
    const { insert: text, format = {} } = runs[index + 1] ?? {};
    // Without a source, the patch chooses which part of a split text node stays that node.
    return typeof text === 'string'
      ? [{ ...child, text, origin: { shape, at, format }, source: undefined }]
      : [];
  });
  return { ...node, children };
}

function shapeOfVersion1({ type, props, children, text, origin, source }: LexicalNode): Shape {
  const entries = new Map([...props, ['__type', plain(type)]]);
  if (text !== undefined) return { kind: 'map', entries };
  if (origin) return origin.shape;
  if (type === 'linebreak') return { kind: 'map', entries };
  if (!children) return { kind: 'element', name: 'UNDEFINED', entries, source };
  const runs = children
    .flatMap((child) => (child.text ? [shapeOfVersion1(child), child.text] : [shapeOfVersion1(child)]))
    .map((insert) => ({ insert, format: {} }));
  return { kind: 'xml-text', entries, runs, source };
}

/**
 * Every node is a Y.XmlElement, but text nodes in a row share one Y.XmlText. There each has a format of its own:
 * its type `t`, its properties `p`, its state `s_…`, and its place `i`.
 */
export const version2: Layout = {
  recognises: (root) => root.kind === 'fragment' && (hasDefaultName(root) || showsVersion2(root)),
  nodesOf: (shapes) => shapes.flatMap((shape) => (shape.runs ? textNodesOf(shape) : nodeOfVersion2(shape))),
  shapesOf(nodes) {
    const shapes: Shape[] = [];
    for (const node of nodes) {
      if (node.text === undefined) shapes.push(node.origin?.shape ?? elementOf(node));
      else {
        if (!shapes.at(-1)?.runs) shapes.push({ kind: 'xml-text', runs: [] });
        const runs = shapes.at(-1)?.runs as Run[];
        runs.push({ insert: node.text, format: formatOf(node, runs.length) });
      }
    }
    return shapes;
  },
};

/** Plain paragraphs look just like ProseMirror's, so then only the root's name shows that the editor is Lexical. */
const hasDefaultName = ({ source }: Shape): boolean =>
  source?._item === null && Y.findRootTypeKey(source) === 'root-v2';

const TELLING_TYPES = ['linebreak', 'listitem', 'tablerow', 'horizontalrule'];
const TELLING_PROPS = ['__tag', '__format', '__indent', '__url', '__language', '__textFormat', '__dir'];

function showsVersion2({ name = '', entries, items = [], runs = [] }: Shape): boolean {
  return (
    TELLING_TYPES.includes(name) ||
    TELLING_PROPS.some((each) => entries?.has(each)) ||
    runs.some(
      ({ format: { t, p, i } }) =>
        typeof t === 'string' ||
        typeof i === 'number' ||
        Object.keys(Object(p)).some((key) => key.startsWith('__')),
    ) ||
    items.some(showsVersion2)
  );
}

function nodeOfVersion2(shape: Shape): LexicalNode {
  const { name = '', entries = new Map(), items = [], source } = shape;
  return { type: name, props: entries, children: version2.nodesOf(items), origin: { shape }, source };
}

function textNodesOf(shape: Shape): LexicalNode[] {
  let end = 0;
  return (shape.runs ?? []).flatMap(({ insert, format }) => {
    const at = end;
    end += typeof insert === 'string' ? insert.length : 1;
    if (typeof insert !== 'string') return [];
    const { t = 'text', p, i: _place, ...state } = format;
    const props = Object.entries({ ...Object(p), ...state }).map(
      ([name, value]) => [name, plain(value)] as const,
    );
    return { type: String(t), props: new Map(props), text: insert, origin: { shape, at, format } };
  });
}

function unusualProps(node: LexicalNode): [string, Shape][] {
  const defaults = defaultsOf(node);
  return [...node.props].filter(
    ([name, { kind, value }]) =>
      kind !== 'value' || canonical(value ?? null) !== canonical(defaults[name] ?? null),
  );
}

function elementOf(node: LexicalNode): Shape {
  const { type, children = [], source } = node;
  return {
    kind: 'element',
    name: type,
    entries: new Map(unusualProps(node)),
    items: version2.shapesOf(children),
    source,
  };
}

function formatOf(node: LexicalNode, place: number): Format {
  const values = unusualProps(node).map(([name, { value }]) => [name, value] as const);
  const props = values.filter(([name]) => !name.startsWith('s_'));
  return {
    ...(node.type !== 'text' && { t: node.type }),
    ...(props.length > 0 && { p: Object.fromEntries(props) }),
    ...Object.fromEntries(values.filter(([name]) => name.startsWith('s_'))),
    ...(place > 0 && { i: place }),
  };
}
