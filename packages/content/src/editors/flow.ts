import { isTextblock, type Node } from '../node.ts';

/** Fits parsed Markdown to an editor that has no soft line breaks, and keeps every image inside a line. */
export function asFlowingText(blocks: readonly Node[]): Node[] {
  return blocks.map((block) => {
    const { type, content } = block;
    if (type === 'image') return { type: 'paragraph', content: [block] };
    if (type === 'codeBlock' || !content) return block;
    return { ...block, content: isTextblock(block) ? content.map(withSpaces) : asFlowingText(content) };
  });
}

const withSpaces = (node: Node): Node =>
  node.text?.includes('\n') ? { ...node, text: node.text.replaceAll('\n', ' ') } : node;
