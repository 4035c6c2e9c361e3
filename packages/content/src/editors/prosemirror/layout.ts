import { toBase64 } from 'lib0/buffer';
import { digest } from 'lib0/hash/sha256';
import { encodeUtf8 } from 'lib0/string';
import { type Mark, type Node, ORIGIN, type Origin, storedShape } from '../../node.ts';
import { addRun, canonical, type Format, plain, type Run, type Shape } from '../../shape.ts';

// ProseMirror's JSON, and the way that y-prosemirror and Tiptap store it. No schema is needed, so every node is kept.

/** Marks of a type that may overlap itself are stored under its name and a hash. */
const HASH = /--[a-zA-Z0-9+/=]{8}$/;

export const markName = (key: string): string => key.replace(HASH, '');

/** A cache, because each editor in turn asks about the same root. */
const layouts = new WeakMap<Shape, boolean>();

/** Elements hold elements and texts, and a text holds nothing but characters. */
export function hasProseMirrorLayout(root: Shape): boolean {
  const fits = ({ kind, items = [], runs }: Shape): boolean =>
    kind === 'element' ? !runs && items.every(fits) : kind === 'xml-text' && !runs?.some(isEmbed);
  const { kind, items = [] } = root;
  const has =
    layouts.get(root) ??
    (kind === 'fragment' && items.every((item) => item.kind === 'element' && fits(item)));
  layouts.set(root, has);
  return has;
}

const isEmbed = ({ insert }: Run): boolean => typeof insert !== 'string';

export function nodesOf(shape: Shape): Node[] {
  const nodes: Node[] = [];
  addNodes(nodes, shape);
  return nodes;
}

/** A large table has half a million nodes, so this makes no object that it does not keep. */
function addNodes(nodes: Node[], shape: Shape): void {
  const { kind, name = 'fragment', entries, items, runs } = shape;
  if (runs) {
    let at = 0;
    for (const { insert, format } of runs) {
      if (typeof insert === 'string') nodes.push(textNode(insert, { shape, at, format }));
      else addNodes(nodes, insert);
      at += typeof insert === 'string' ? insert.length : 1;
    }
  } else if (kind !== 'value') {
    const node: Node = { type: name, [ORIGIN]: { shape } };
    if (entries?.size) {
      node.attrs = {};
      for (const [key, { value }] of entries) if (key !== '__proto__') node.attrs[key] = value;
    }
    const content: Node[] = [];
    for (const item of items ?? []) addNodes(content, item);
    // An array that was pushed to has spare capacity. A copy has none, which saves memory.
    if (content.length > 0) node.content = content.slice();
    nodes.push(node);
  }
}

function textNode(text: string, origin: Origin): Node {
  const node: Node = { type: 'text', text, [ORIGIN]: origin };
  for (const key in origin.format) {
    const [type, attrs] = [markName(key), Object(origin.format[key])];
    node.marks ??= [];
    node.marks.push(Object.keys(attrs).length > 0 ? { type, attrs } : { type });
  }
  return node;
}

/** Adjacent text nodes share one Y.XmlText. A mark that `root` has under a hashed key keeps that key. */
export function shapesOf(nodes: readonly Node[], root?: Shape): Shape[] {
  const shapes: Shape[] = [];
  for (const node of nodes) {
    const { type, attrs = {}, content = [], text, marks = [] } = node;
    const stored = text === undefined && storedShape(node);
    if (stored) shapes.push(stored);
    else if (text === undefined) {
      const set = Object.entries(attrs).filter(([, value]) => value !== null);
      shapes.push({
        kind: 'element',
        name: type,
        entries: new Map(set.map(([key, value]) => [key, plain(value)])),
        items: shapesOf(content, root),
      });
    } else if (text) {
      if (!shapes.at(-1)?.runs) shapes.push({ kind: 'xml-text', runs: [] });
      addRun(shapes.at(-1)?.runs as Run[], text, formatOf(marks, root));
    }
  }
  return shapes;
}

function formatOf(marks: readonly Mark[], root: Shape | undefined): Format {
  const repeats = (type: string): boolean => marks.filter((mark) => mark.type === type).length > 1;
  const hash = (attrs: unknown): string => toBase64(digest(encodeUtf8(canonical(attrs)))).slice(0, 8);
  return Object.fromEntries(
    marks.map(({ type, attrs = {} }) => {
      const stored = root && hashedKeysOf(root).get(type)?.get(canonical(attrs));
      return [stored ?? (repeats(type) ? `${type}--${hash(attrs)}` : type), attrs];
    }),
  );
}

/** By a mark's type, and then by its attributes. */
type HashedKeys = Map<string, Map<string, string>>;
const hashedKeys = new WeakMap<Shape, HashedKeys>();

function hashedKeysOf(root: Shape): HashedKeys {
  const known = hashedKeys.get(root);
  if (known) return known;
  const found: HashedKeys = new Map();
  const visit = ({ items = [], runs = [] }: Shape): void => {
    for (const [key, attrs] of runs.flatMap(({ format }) => Object.entries(format))) {
      const type = markName(key);
      if (type !== key) found.set(type, (found.get(type) ?? new Map()).set(canonical(attrs), key));
    }
    items.forEach(visit);
  };
  visit(root);
  hashedKeys.set(root, found);
  return found;
}
