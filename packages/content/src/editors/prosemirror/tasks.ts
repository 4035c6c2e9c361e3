import { changed, groups, type Node, ORIGIN } from '../../node.ts';
import { mapEdited, sliceText, withContent } from './tree.ts';

// Only Tiptap has a list of its own for tasks. Elsewhere a task is an item of a bullet list, among any others.

/** An item whose text starts with a box, "[ ] " or "[x] ", as a task. */
export function asTask(item: Node): Node {
  const [paragraph, ...blocks] = item.content ?? [];
  const [text, ...rest] = paragraph?.content ?? [];
  const box = /^\[([ xX])\]( |$)/.exec(text?.text ?? '');
  if (paragraph?.type !== 'paragraph' || !text || text.marks?.length || !box) return item;
  // Without its box the paragraph is no longer what is stored, should the item be written anew.
  const words = changed(paragraph, { content: [...sliceText(text, box[0].length), ...rest] });
  const attrs = { ...item.attrs, checked: box[1] !== ' ' };
  return { ...item, type: 'taskItem', attrs, content: [words, ...blocks] };
}

/** A stored bullet list, as the vocabulary's lists. */
export function splitTasks(list: Node): Node[] {
  const parts = groups(list.content ?? [], ({ type }) => type).map((content) => ({
    type: content[0]?.type === 'taskItem' ? 'taskList' : list.type,
    content,
  }));
  return parts.length > 1 ? parts.map((part) => changed(list, part)) : [{ ...list, ...parts[0] }];
}

/** The reverse, in all that was edited. Lists that are stored apart stay apart. */
export const joinTasks = (blocks: Node[]): Node[] =>
  join(mapEdited(blocks, (node) => (node.content ? withContent(node, join(node.content)) : node)));

function join(blocks: Node[]): Node[] {
  const joined: Node[] = [];
  for (const [at, block] of blocks.entries()) {
    const last = joined.at(-1);
    if (last && isOneList(blocks[at - 1] as Node, block, last)) {
      const content = [...(last.content ?? []), ...(block.content ?? [])];
      joined[joined.length - 1] = changed(last[ORIGIN] ? last : block, { content });
    } else joined.push(block);
  }
  return joined;
}

function isOneList(previous: Node, next: Node, soFar: Node): boolean {
  const [a, b] = [soFar[ORIGIN]?.shape, next[ORIGIN]?.shape];
  return [previous.type, next.type].sort().join() === 'bulletList,taskList' && (!a || !b || a === b);
}
