import { groups, isKnownTextblock, isTextblock, type Node } from './node.ts';

// Separates blocks from inline text, for output. An editor's custom nodes may hold either, or both.

const BLOCKS = [
  'blockquote',
  'bulletList',
  'orderedList',
  'taskList',
  'listItem',
  'taskItem',
  'table',
  'horizontalRule',
];

/** Whether a node shows something other than its content, as an image or a mention does. */
export const isAtom = ({ type, label }: Node): boolean => type === 'image' || label !== undefined;

const isBlock = (node: Node): boolean =>
  BLOCKS.includes(node.type) ||
  (node.label === undefined && (isTextblock(node) || Boolean(node.content?.some(isBlock))));

/**
 * The children of a node as blocks, whatever that node is. Text that stands among them is put in paragraphs, with the
 * atoms next to it, so that no output runs two blocks together.
 */
export function asBlocks(nodes: readonly Node[]): readonly Node[] {
  if (!nodes.some(({ text }) => text !== undefined)) return nodes;
  return groups(nodes, isBlock).flatMap((group) =>
    isBlock(group[0] as Node) ? group : [{ type: 'paragraph', content: group }],
  );
}

/** The inline content of blocks, with white space between one block and the next. */
export function onOneLine(blocks: readonly Node[]): Node[] {
  const line: Node[] = [];
  const add = (block: Node): void => {
    if (!isAtom(block) && !isKnownTextblock(block)) {
      for (const child of asBlocks(block.content ?? [])) add(child);
      return;
    }
    const nodes = isAtom(block) ? [block] : (block.content ?? []);
    if (nodes.length === 0) return;
    const apart = line.length === 0 || line.at(-1)?.text?.endsWith(' ') || nodes[0]?.text?.startsWith(' ');
    if (!apart) line.push({ type: 'text', text: ' ' });
    for (const node of nodes) line.push(node);
  };
  for (const block of asBlocks(blocks)) add(block);
  return line;
}
