import { changed, groups, isKnownTextblock, type Node } from '../../node.ts';
import { mapNodes } from './tree.ts';
import type { Placement } from './usage.ts';

// An image is either a block or inline, and Yjs's bindings store no marks on it, so it cannot be inside a link.
// It can have a link only in a root whose images already have an `href`.

type AsSource = (blocks: Node[]) => Node;

const isImage = ({ type }: Node): boolean => type === 'image';
const isLinkedImage = (node: Node): boolean => isImage(node) && Boolean(node.attrs?.href);
const holds = (node: Node, test: (node: Node) => boolean): boolean =>
  test(node) || Boolean(node.content?.some((child) => holds(child, test)));

/** Applies a rule to each textblock, image and table. Nothing inside a table can be kept as source on its own. */
function mapLeaves(blocks: Node[], rule: (block: Node) => Node | Node[]): Node[] {
  return blocks.flatMap((block) =>
    block.content && !isKnownTextblock(block) && block.type !== 'table'
      ? { ...block, content: mapLeaves(block.content, rule) }
      : rule(block),
  );
}

export function fitImages(
  blocks: Node[],
  placement: Placement,
  canLink: boolean,
  asSource: AsSource,
): Node[] {
  if (!blocks.some((block) => holds(block, isImage))) return blocks;
  const fitted = mapLeaves(blocks, (block) => {
    if (!canLink && holds(block, isLinkedImage)) return asSource([block]);
    if (placement === 'inline') return inParagraphs(block);
    const wouldSplitHeading = block.type === 'heading' && block.content?.some(isImage);
    return wouldSplitHeading ? asSource([block]) : mapNodes([block], splitAtImages);
  });
  return mapNodes(fitted, withParagraphFirst);
}

function inParagraphs(node: Node): Node {
  if (isImage(node)) return { type: 'paragraph', content: [node] };
  return node.content && !isKnownTextblock(node)
    ? { ...node, content: node.content.map(inParagraphs) }
    : node;
}

function splitAtImages(node: Node): Node | Node[] {
  if (node.type !== 'paragraph' || !node.content?.some(isImage)) return node;
  return groups(node.content, isImage).flatMap((nodes) => {
    if (nodes.every(isImage)) return nodes;
    const content = trimmed(nodes);
    return content.length > 0 ? { ...node, content } : [];
  });
}

function trimmed(nodes: Node[]): Node[] {
  const hasWords = ({ text }: Node): boolean => Boolean(text?.trim());
  return nodes
    .slice(nodes.findIndex(hasWords), nodes.findLastIndex(hasWords) + 1)
    .map((node, at, { length }) => {
      const start = at === 0 ? node.text?.trimStart() : node.text;
      return start === undefined ? node : { ...node, text: at === length - 1 ? start.trimEnd() : start };
    });
}

/** A list item starts with a paragraph, if need be an empty one. */
export function withParagraphFirst(node: Node): Node {
  const { type, content = [] } = node;
  if ((type !== 'listItem' && type !== 'taskItem') || content[0]?.type === 'paragraph') return node;
  return changed(node, { content: [{ type: 'paragraph' }, ...content] });
}
