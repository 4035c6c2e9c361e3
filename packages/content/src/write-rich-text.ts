import { WeftError } from '@weft/protocol';
import type { Editor } from './editors/editor.ts';
import { mergeAroundUnchangedRows } from './long-tables.ts';
import { parseMarkdown } from './markdown/parse.ts';
import { asSource, writeMarkdown } from './markdown/write.ts';
import { mergeBlocks, type Show } from './merge/blocks.ts';
import { reword, rewordings, staysInRun } from './merge/words.ts';
import { changed, type Node, storedShape } from './node.ts';
import { Patcher } from './patch/patcher.ts';
import type { Shape } from './shape.ts';

/**
 * Edits a root until it reads as this Markdown. A function is given the root's current Markdown, and returns the new.
 */
export function writeMarkdownTo(
  root: Shape,
  editor: Editor,
  markdown: string | ((now: string) => string),
): void {
  const blocksOf = (text: string): Node[] => {
    const blocks = parseMarkdown(text);
    return editor.fit?.(blocks, asSource, root, blocksOf) ?? blocks;
  };
  const show: Show = (block) => blocksOf(writeMarkdown([block]));
  const stored = editor.read(root);
  const wanted = typeof markdown === 'string' ? markdown : markdown(writeMarkdown(stored));
  // An empty PUT clears even the blocks that Markdown does not show. A PATCH that happens to leave no Markdown must
  // keep them.
  const merged =
    typeof markdown !== 'string' && wanted.trim() === ''
      ? stored.filter((block) => show(block).length === 0)
      : mergeAroundUnchangedRows(stored, wanted, (blocks, text) => mergeBlocks(blocks, blocksOf(text), show));
  writeMerged(root, editor, stored, merged);
}

function writeMerged(root: Shape, editor: Editor, stored: readonly Node[], merged: readonly Node[]): void {
  const words = rewordings(stored, merged);
  if (words && (!editor.write || words.every(staysInRun))) reword(words);
  else if (editor.write) new Patcher().patch(root, editor.write(withoutEmptyText(merged), root));
  else {
    throw new WeftError(
      'CONFLICT',
      `This root is ${editor.title}. You can change words inside its blocks, but not add, remove or format blocks.`,
    );
  }
}

function withoutEmptyText(nodes: readonly Node[]): Node[] {
  return nodes
    .filter(({ text }) => text !== '')
    .map((node) =>
      node.content && !storedShape(node) ? changed(node, { content: withoutEmptyText(node.content) }) : node,
    );
}
