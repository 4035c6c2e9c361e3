import { Fragment, Slice } from '@tiptap/pm/model';
import type { EditorState } from '@tiptap/pm/state';
import { fitImages } from '@weft/content/editors/prosemirror/images';
import { parseMarkdown } from '@weft/content/markdown/parse';
import { asSource } from '@weft/content/markdown/write';
import type { Node } from '@weft/content/node';

// The Markdown libraries are large, so import this file only with `import()`.

/** Reads Markdown as the REST API does, for pasting at the selection. */
export function markdownSlice(markdown: string, { schema, selection }: EditorState): Slice {
  const blocks = fitImages(parseMarkdown(markdown), 'block', true, asSource);
  const [first, last] = [blocks[0], blocks.at(-1)];
  if (first === last && first?.type === 'paragraph') {
    // Markdown ignores the spaces around a paragraph, but in the middle of a sentence they matter.
    const spaces = (text: string): Node => ({ type: 'text', text: text.includes('\n') ? '' : text });
    const before = markdown.slice(0, markdown.length - markdown.trimStart().length);
    const after = markdown.slice(markdown.trimEnd().length);
    first.content = [spaces(before.replace('\ufeff', '')), ...(first.content ?? []), spaces(after)];
  }
  const content = Fragment.fromJSON(schema, withoutEmptyText(blocks));

  // An open end of a slice joins what it is pasted next to: a list joins a list, and a paragraph joins text.
  const { $from } = selection;
  const isInSameList =
    $from.depth > 2 && $from.node(-1).type.name === 'listItem' && $from.node(-2).type.name === first?.type;
  if (first === last && isInSameList) return Slice.maxOpen(content, false);
  const openDepth = (block: Node | undefined): number => (block?.type === 'paragraph' ? 1 : 0);
  return new Slice(content, openDepth(first), openDepth(last));
}

/** ProseMirror allows no empty text, which is what an empty code block holds. */
const withoutEmptyText = (nodes: readonly Node[]): Node[] =>
  nodes
    .filter(({ text }) => text !== '')
    .map((node) => ({ ...node, content: node.content && withoutEmptyText(node.content) }));
