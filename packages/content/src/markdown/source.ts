import type { Node } from '../node.ts';
import { writeMarkdown } from './write.ts';

/** The language of a code block that holds Markdown for which an editor has no node. It is written out as it is. */
export const SOURCE = 'markdown-source';

export const asSource = (blocks: readonly Node[]): Node => ({
  type: 'codeBlock',
  attrs: { language: SOURCE },
  content: [{ type: 'text', text: writeMarkdown(blocks).trimEnd() }],
});
