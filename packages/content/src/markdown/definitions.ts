import { groups, type Node } from '../node.ts';
import { isSource, sourceBlock, sourceOf } from './source.ts';
import { type Environment, normalizeReference } from './tokens.ts';

// A link holds its own address, so the `[label]: address` that it came from is dropped. A definition stays, as source,
// if no link used it (`[//]: # (a comment)`), or if other source may refer to it.

/** The type of a definition's node until `settleDefinitions` has run. Its `text` is its source. */
export const DEFINITION = 'definition';

const LABEL = /\[((?:[^[\]\\]|\\[\s\S]){1,999})\]/g;

const labelsIn = (text: string): string[] =>
  [...text.matchAll(LABEL)].map(([, label]) => normalizeReference(label as string));

/** From now on, each label that a link looks up is added to the set that this gives. */
export function watchLookups(environment: Environment): Set<string> {
  const used = new Set<string>();
  environment.references &&= new Proxy(environment.references, {
    get(references, label: string) {
      used.add(label);
      return references[label];
    },
  });
  return used;
}

export function settleDefinitions(blocks: readonly Node[], used: ReadonlySet<string>): Node[] {
  const sources = (node: Node): string[] =>
    isSource(node) ? [sourceOf(node)] : (node.content?.flatMap(sources) ?? []);
  const referred = new Set(blocks.flatMap(sources).flatMap(labelsIn));
  const stays = ({ text = '' }: Node): boolean => {
    const [label = ''] = labelsIn(text);
    return !used.has(label) || referred.has(label);
  };

  const settle = (nodes: readonly Node[]): Node[] =>
    groups(nodes, ({ type }) => type === DEFINITION).flatMap((group) => {
      if (group[0]?.type !== DEFINITION) return group.map(inside);
      const lines = group.filter(stays).map(({ text }) => text);
      return lines.length > 0 ? [sourceBlock(lines.join('\n'))] : [];
    });
  const inside = (node: Node): Node => {
    if (!node.content?.length) return node;
    const content = settle(node.content);
    return { ...node, content: content.length > 0 ? content : [{ type: 'paragraph' }] };
  };
  return settle(blocks);
}
