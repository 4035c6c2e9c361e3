import { isTextblock, type Node } from '../node.ts';
import { canonical } from '../shape.ts';
import { isBlank, isCollection, isContainer, isSpanning } from './kinds.ts';

/** How the caller was shown a stored block: as itself, as several blocks, or not at all. */
export type Show = (block: Node) => Node[];

/** The blocks without their inline content. */
export const outline = (blocks: readonly Node[] = []): string =>
  blocks
    .map(
      (node) =>
        `${node.type}${canonical(node.attrs ?? {})}(${isTextblock(node) ? '' : outline(node.content)})`,
    )
    .join('');

/**
 * For each child of a stored block, the children of `shown` that stand for it. Undefined if that cannot be determined.
 */
export function shownChildren(stored: Node, shown: Node, show: Show): Node[][] | undefined {
  const [children = [], seen = []] = [stored.content, shown.content];
  if (isCollection(stored)) {
    const hasSpans = stored.type === 'table' && children.some((row) => row.content?.some(isSpanning));
    return hasSpans || children.length !== seen.length ? undefined : seen.map((node) => [node]);
  }
  if (!isContainer(stored)) return undefined;
  // By far the commonest item or cell, and one that need not be shown again.
  if (isOneParagraph(children) && isOneParagraph(seen)) return [seen];
  const alone = children.map((child, at) => {
    const blocks = show(child);
    // An item begins with a paragraph, even if that shows nothing.
    return at === 0 && child.type === 'paragraph' && blocks.length === 0 && isBlank(seen[0])
      ? seen.slice(0, 1)
      : blocks;
  });
  // Inside a table cell, for one, blocks are not shown as they are on their own.
  if (outline(alone.flat()) !== outline(seen)) return undefined;
  let end = 0;
  return alone.map(({ length }) => {
    end += length;
    return seen.slice(end - length, end);
  });
}

const isOneParagraph = (blocks: readonly Node[]): boolean =>
  blocks.length === 1 && blocks[0]?.type === 'paragraph';
