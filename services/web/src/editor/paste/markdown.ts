import { Fragment, type Schema, Slice } from '@tiptap/pm/model';
import { fitImages } from '@weft/content/editors/prosemirror/images';
import { parseMarkdown } from '@weft/content/markdown/parse';
import { asSource } from '@weft/content/markdown/write';
import type { Node } from '@weft/content/node';

// The Markdown libraries are large, so import this file only with `import()`.

/** Reads Markdown as the REST API does. A paragraph at either end joins the text that it is pasted next to. */
export function markdownSlice(markdown: string, schema: Schema): Slice {
  const blocks = fitImages(parseMarkdown(markdown), 'block', true, asSource);
  const openDepth = (block: Node | undefined): number => (block?.type === 'paragraph' ? 1 : 0);
  const content = Fragment.fromJSON(schema, withoutEmptyText(blocks));
  return new Slice(content, openDepth(blocks[0]), openDepth(blocks.at(-1)));
}

/** ProseMirror allows no empty text, which is what an empty code block holds. */
const withoutEmptyText = (nodes: readonly Node[]): Node[] =>
  nodes
    .filter(({ text }) => text !== '')
    .map((node) => ({ ...node, content: node.content && withoutEmptyText(node.content) }));
