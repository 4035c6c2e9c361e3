import { inlineText, type Node } from '../node.ts';

// The editors import this file, so it must load no Markdown library.

/** The language of a code block that holds Markdown for which an editor has no node. It is written out as it is. */
export const SOURCE = 'markdown-source';

export const sourceBlock = (text: string): Node => ({
  type: 'codeBlock',
  attrs: { language: SOURCE },
  content: [{ type: 'text', text }],
});

export const isSource = ({ type, attrs }: Node): boolean =>
  type === 'codeBlock' && attrs?.language === SOURCE;

/** Without the indent of its first line, which would draw it into a list before it. */
export const sourceOf = ({ content }: Node): string => inlineText(content).replace(/\r\n?/g, '\n').trim();
