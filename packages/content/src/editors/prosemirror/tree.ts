import { changed, type Mark, type Node, ORIGIN, PLACE, storedShape } from '../../node.ts';

// Tools for the schemas' own rules.

type Rule = (node: Node) => Node | Node[];

/** Applies a rule to each node, children first. A node that does not change stays the same object. */
export function mapNodes(nodes: Node[], rule: Rule, skip?: (node: Node) => boolean): Node[] {
  // Most lists do not change, so a copy is begun only at the first node that does.
  let mapped: Node[] | undefined;
  for (const [at, node] of nodes.entries()) {
    const next = skip?.(node)
      ? node
      : rule(node.content ? withContent(node, mapNodes(node.content, rule, skip)) : node);
    if (next !== node) mapped ??= nodes.slice(0, at);
    if (mapped) for (const each of Array.isArray(next) ? next : [next]) mapped.push(each);
  }
  return mapped ?? nodes;
}

/** Like `mapNodes`, but leaves alone what will be stored just as it was read. */
export const mapEdited = (nodes: Node[], rule: Rule): Node[] => mapNodes(nodes, rule, isUnedited);

export const isUnedited = (node: Node): boolean => storedShape(node) !== undefined;

const isSameList = (a: readonly Node[], b: readonly Node[] = []): boolean =>
  a.length === b.length && a.every((node, at) => node === b[at]);

export const withContent = (node: Node, content: Node[]): Node =>
  isSameList(content, node.content) ? node : changed(node, { content });

export function withAttrs(node: Node, attrs: Record<string, unknown>): Node {
  const same = Object.entries(attrs).every(([name, value]) => node.attrs?.[name] === value);
  return same ? node : changed(node, { attrs: { ...node.attrs, ...attrs } });
}

/** A part of a text node, which still knows where it is stored. */
export function sliceText(node: Node, from: number, to?: number): Node[] {
  const [text, origin] = [node.text?.slice(from, to), node[ORIGIN]];
  const moved = origin?.at === undefined ? origin : { ...origin, at: origin.at + from };
  return text ? [{ ...node, text, [ORIGIN]: moved }] : [];
}

/** Makes even a change of one word in this block go through `Editor.write`. */
export function withoutOffsets(block: Node): Node {
  const content = block.content?.map((node) => {
    const origin = node[ORIGIN];
    return origin?.at === undefined ? node : { ...node, [ORIGIN]: { shape: origin.shape }, [PLACE]: origin };
  });
  return { ...block, content };
}

export const hasMark = ({ marks = [] }: Node, type: Mark['type']): boolean =>
  marks.some((mark) => mark.type === type);
