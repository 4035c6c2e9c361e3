import { isKnownTextblock, type Node } from '../node.ts';
import { readGroup } from './blocknote/read.ts';
import { writeRoot } from './blocknote/write.ts';
import type { Editor } from './editor.ts';
import { fitImages } from './prosemirror/images.ts';
import { hasProseMirrorLayout } from './prosemirror/layout.ts';

/**
 * BlockNote stores ProseMirror nodes of its own. A `blockGroup` holds `blockContainer`s. Each of those has an id, and
 * holds one content node, such as `paragraph` or `bulletListItem`, and perhaps a group of the blocks indented under it.
 */
export const blocknote: Editor = {
  name: 'blocknote',
  title: 'a BlockNote document',
  recognises: (root) =>
    root.items?.[0]?.name === 'blockGroup' &&
    root.items.every(({ name }) => name === 'blockGroup') &&
    hasProseMirrorLayout(root),
  // Two editors that begin an empty document at once make a group each.
  read: ({ items = [] }) => items.flatMap(readGroup),
  fit: (blocks, asSource) => fitImages(blocks, 'block', false, asSource).map((block) => fit(block, asSource)),
  write: writeRoot,
};

const hasImage = ({ type, content }: Node): boolean => type === 'image' || Boolean(content?.some(hasImage));

function fit(block: Node, asSource: (blocks: Node[]) => Node): Node {
  const { type, content } = block;
  if (type === 'codeBlock' || !content) return block;
  // A cell holds only paragraphs.
  if (type === 'table' && hasImage(block)) return asSource([block]);
  if (isKnownTextblock(block)) return { ...block, content: content.map(onOneLine) };
  const inner = content.map((child) => fit(child, asSource));
  // An item or a quote has a line of its own. Its other blocks are indented under that.
  const lacksLine = ['listItem', 'taskItem', 'blockquote'].includes(type) && inner[0]?.type !== 'paragraph';
  return { ...block, content: lacksLine ? [{ type: 'paragraph' }, ...inner] : inner };
}

/** Only a `hardBreak` ends a line. */
const onOneLine = (node: Node): Node =>
  node.text?.includes('\n') ? { ...node, text: node.text.replaceAll('\n', ' ') } : node;
