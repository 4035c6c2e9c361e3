import type * as md from 'mdast';
import { gfmStrikethroughToMarkdown } from 'mdast-util-gfm-strikethrough';
import { gfmTableToMarkdown } from 'mdast-util-gfm-table';
import { defaultHandlers, type Options, type State, toMarkdown } from 'mdast-util-to-markdown';
import { UNSAFE, type Verbatim } from './escapes.ts';

// mdast-util-to-markdown, with its handlers replaced where they are wrong or slow for us.

/** Text that needs no escape wherever it stands, and so can skip the library's sixty patterns. */
const PLAIN = /^(?:\p{L}|\d+(?![\d.)]))(?:[\p{L}\d ,.;:'"?/%-]*[\p{L}\d,.;:'"?/%-])?$/u;

/** CommonMark's limit for the number of a list item. */
const MAX_NUMBER = 999_999_999;

/** GitHub and markdown-it take off one backslash before a pipe, however many there are. */
const withPipesEscaped = (text: string, { stack }: State): string =>
  stack.includes('tableCell') ? text.replaceAll('|', '\\|') : text;

const OPTIONS: Options = {
  bullet: '-',
  rule: '-',
  resourceLink: true,
  extensions: [gfmStrikethroughToMarkdown(), gfmTableToMarkdown({ tablePipeAlign: false })],
  unsafe: UNSAFE,
  handlers: {
    verbatim: ({ value }: Verbatim, _, state) => withPipesEscaped(value, state),
    inlineCode: (node, parent, state) => withPipesEscaped(defaultHandlers.inlineCode(node, parent, state), state),
    text(node: md.Text, parent, state, info) {
      if (PLAIN.test(node.value)) return node.value;
      // The library takes half an emoji for a letter, and so leaves an underscore beside it unescaped.
      return defaultHandlers
        .text(node, parent, state, info)
        .replace(/(?<=[^\0-\uffff])_+|(?<![\\_])_+(?=[^\0-\uffff])/gu, (run) => '\\_'.repeat(run.length));
    },
    // The library searches the list for each item's number, which takes quadratic time.
    listItem(node: md.ListItem, parent, state, info) {
      const list = parent as md.List;
      const start = Math.min((list.start ?? 1) + (state.indexStack.at(-1) as number), MAX_NUMBER);
      const item = defaultHandlers.listItem(node, { ...list, start, children: [node] }, state, info);
      return typeof node.checked === 'boolean' ? item.replace(/^\S+/, `$& [${node.checked ? 'x' : ' '}]`) : item;
    },
  },
};

export const serialise = (children: md.RootContent[]): string => toMarkdown({ type: 'root', children }, OPTIONS);
