import type * as md from 'mdast';
import { gfmStrikethroughToMarkdown } from 'mdast-util-gfm-strikethrough';
import { gfmTableToMarkdown } from 'mdast-util-gfm-table';
import { defaultHandlers, type Info, type Options, type State, toMarkdown } from 'mdast-util-to-markdown';
import { isPlain, UNSAFE } from './escapes.ts';
import type { Group, LazyTable, Verbatim } from './mdast.ts';

// mdast-util-to-markdown, with its handlers replaced where they are wrong or slow for us.

/** CommonMark's limit for the number of a list item. */
const MAX_NUMBER = 999_999_999;

/** GitHub and markdown-it take off one backslash before a pipe, however many there are. */
const withPipesEscaped = (text: string, { stack }: State): string =>
  stack.includes('tableCell') ? text.replaceAll('|', '\\|') : text;

const RULES = { left: ':-', center: ':-:', right: '-:' };

const rowOf = (cells: readonly string[]): string =>
  `|${cells.map((cell) => (cell ? ` ${cell} |` : ' |')).join('')}`;

function lazyTable({ align, rows }: LazyTable, _: unknown, state: State, info: Info): string {
  const cellOf = (children: md.PhrasingContent[] = []): string => {
    const [first] = children;
    if (children.length === 1 && first?.type === 'verbatim') return first.value.replaceAll('|', '\\|');
    return state.handle({ type: 'tableCell', children }, undefined, state, info);
  };
  const lines: string[] = [];
  for (const cells of rows) {
    if (lines.length > 0) lines.push(rowOf(cells.map(cellOf)));
    else
      lines.push(
        rowOf(align.map((_, at) => cellOf(cells[at]))),
        rowOf(align.map((side) => (side ? RULES[side] : '-'))),
      );
  }
  return lines.join('\n');
}

const OPTIONS: Options = {
  bullet: '-',
  rule: '-',
  resourceLink: true,
  extensions: [gfmStrikethroughToMarkdown(), gfmTableToMarkdown()],
  unsafe: UNSAFE,
  handlers: {
    lazyTable,
    group: (node: Group, _, state, info) => state.containerPhrasing(node, info),
    verbatim: ({ value }: Verbatim, _, state) => withPipesEscaped(value, state),
    inlineCode: (node, parent, state) =>
      withPipesEscaped(defaultHandlers.inlineCode(node, parent, state), state),
    text(node: md.Text, parent, state, info) {
      if (isPlain(node.value, info.before, info.after)) return node.value;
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
      return typeof node.checked === 'boolean'
        ? item.replace(/^\S+/, `$& [${node.checked ? 'x' : ' '}]`)
        : item;
    },
  },
};

export const serialise = (children: md.RootContent[]): string =>
  toMarkdown({ type: 'root', children }, OPTIONS);
