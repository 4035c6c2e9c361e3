import type * as md from 'mdast';
import { gfmStrikethroughToMarkdown } from 'mdast-util-gfm-strikethrough';
import { gfmTableToMarkdown } from 'mdast-util-gfm-table';
import { defaultHandlers, type Options, toMarkdown } from 'mdast-util-to-markdown';
import { tiptapName } from '../editors/prosemirror-layout.ts';
import { groups, type Node } from '../node.ts';
import { canonical } from '../shape.ts';

const OPTIONS: Options = {
  bullet: '-',
  rule: '-',
  resourceLink: true,
  extensions: [gfmStrikethroughToMarkdown(), gfmTableToMarkdown({ tablePipeAlign: false })],
  handlers: {
    // The library takes half an emoji for a letter, and so leaves an underscore beside it unescaped.
    text: (...input) =>
      defaultHandlers
        .text(...input)
        .replace(/(?<=[^\0-\uffff])_+|(?<![\\_])_+(?=[^\0-\uffff])/gu, (run) => '\\_'.repeat(run.length)),
    // GitHub and markdown-it take off one backslash before a pipe, however many there are.
    inlineCode: (node, parent, state) =>
      defaultHandlers
        .inlineCode(node, parent, state)
        .replaceAll('|', state.stack.includes('tableCell') ? '\\|' : '|'),
  },
};
/** Outermost first. */
const MARKS = [
  ['link', 'link'],
  ['strike', 'delete'],
  ['bold', 'strong'],
  ['italic', 'emphasis'],
] as const;

const text = (value: unknown): string => (typeof value === 'string' ? value : '');
const plainText = (node: Node): string => node.text ?? node.content?.map(plainText).join('') ?? '';
const markOf = ({ marks }: Node, name: string): Node | undefined =>
  marks?.find(({ type }) => tiptapName(type) === name);

/** Of a node that Markdown has no form for, the content is kept. */
export function writeMarkdown(nodes: readonly Node[]): string {
  return toMarkdown({ type: 'root', children: blocks(nodes) }, OPTIONS);
}

function blocks(nodes: readonly Node[]): md.BlockContent[] {
  return nodes.some((node) => node.text !== undefined)
    ? [{ type: 'paragraph', children: phrases(nodes) }]
    : nodes.flatMap(block);
}

function block(node: Node): md.BlockContent[] {
  const { attrs = {}, content = [] } = node;
  const type = tiptapName(node.type);
  switch (type) {
    case 'paragraph':
    case 'image': {
      const children = phrases(type === 'image' ? [node] : content);
      while (children.at(-1)?.type === 'break') children.pop();
      return children.length > 0 ? [{ type: 'paragraph', children }] : [];
    }
    case 'heading':
      return [
        {
          type,
          depth: ([1, 2, 3, 4, 5, 6] as const).find((level) => level === Number(attrs.level)) ?? 1,
          children: phrases(content),
        },
      ];
    case 'blockquote':
      return [{ type, children: blocks(content) }];
    case 'codeBlock':
      return [{ type: 'code', lang: text(attrs.language), value: plainText(node) }];
    case 'horizontalRule':
      return [{ type: 'thematicBreak' }];
    case 'bulletList':
    case 'orderedList':
    case 'taskList':
      return [
        {
          type: 'list',
          ordered: type === 'orderedList',
          start: Number(attrs.start ?? attrs.order ?? 1),
          spread: false,
          children: content.map(item),
        },
      ];
    case 'table': {
      const align = content[0]?.content?.map(
        (cell) => (['left', 'center', 'right'] as const).find((side) => side === cell.attrs?.align) ?? null,
      );
      const row = ({ content: cells = [] }: Node): md.TableRow => ({
        type: 'tableRow',
        children: cells.map(cell),
      });
      return align ? [{ type, align, children: content.map(row) }] : [];
    }
    default:
      return node.label === undefined ? blocks(content) : [{ type: 'paragraph', children: phrases([node]) }];
  }
}

function item({ type, attrs, content = [] }: Node): md.ListItem {
  const children = blocks(content);
  if (type === 'taskItem') {
    if (content[0]?.type !== 'paragraph' || block(content[0]).length === 0)
      children.unshift({ type: 'paragraph', children: [] });
    const { children: words } = children[0] as md.Paragraph;
    words.unshift({ type: 'html', value: `[${attrs?.checked ? 'x' : ' '}]${words.length > 0 ? ' ' : ''}` });
  }
  // Only a list that starts with 1 and with text may follow a paragraph directly.
  const [, second, third] = children;
  const tight =
    !third && second?.type === 'list' && second.start === 1 && Boolean(second.children[0]?.children[0]);
  return { type: 'listItem', spread: !tight, children };
}

/** A cell holds one line. */
function cell({ content = [] }: Node): md.TableCell {
  const lines = content.map((node) => phrases([node]));
  return {
    type: 'tableCell',
    children: lines.flatMap((line, at) => (at > 0 ? [{ type: 'text', value: ' ' }, ...line] : line)),
  };
}

function phrases(nodes: readonly Node[], depth = 0): md.PhrasingContent[] {
  const [name, type] = MARKS[depth] ?? [];
  if (!name || !type)
    return groups(nodes, (node) => (node.text === undefined ? node : !markOf(node, 'code'))).flatMap(phrase);
  return groups(nodes, (node) => canonical(markOf(node, name))).flatMap((group): md.PhrasingContent[] => {
    const mark = markOf(group[0] as Node, name);
    const children = phrases(group, depth + 1);
    if (!mark) return children;
    return [
      type === 'link'
        ? { type, url: text(mark.attrs?.href), title: text(mark.attrs?.title), children }
        : { type, children },
    ];
  });
}

/** Takes one node, or texts in a row. */
function phrase(nodes: readonly Node[]): md.PhrasingContent[] {
  const node = nodes[0] as Node;
  const { attrs = {}, content = [] } = node;
  if (node.text !== undefined)
    return [{ type: markOf(node, 'code') ? 'inlineCode' : 'text', value: nodes.map(plainText).join('') }];
  if (node.label !== undefined) return [{ type: 'text', value: node.label }];
  if (tiptapName(node.type) === 'hardBreak') return [{ type: 'break' }];
  if (node.type !== 'image') return phrases(content);
  const image: md.Image = {
    type: 'image',
    url: text(attrs.src),
    alt: text(attrs.alt),
    title: text(attrs.title),
  };
  return [attrs.href ? { type: 'link', url: text(attrs.href), children: [image] } : image];
}
