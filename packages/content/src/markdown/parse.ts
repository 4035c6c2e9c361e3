import { WeftError } from '@weft/protocol';
import MarkdownIt, { type Token } from 'markdown-it';
import { groups, type Mark, type Node } from '../node.ts';

// CommonMark with tables, tasks and strikethrough, as the nodes of Tiptap's default extensions. HTML stays text.

const parser = new MarkdownIt();
parser.normalizeLink = parser.normalizeLinkText = (url) => url;
/** markdown-it drops what lies deeper than 100. */
const MAX_LEVEL = 98;

const BLOCKS: Record<string, string> = {
  p: 'paragraph',
  blockquote: 'blockquote',
  ul: 'bulletList',
  ol: 'orderedList',
  li: 'listItem',
  table: 'table',
  tr: 'tableRow',
  th: 'tableHeader',
  td: 'tableCell',
};
const MARKS: Record<string, string> = { strong: 'bold', em: 'italic', s: 'strike' };
const LINK = { target: '_blank', rel: 'noopener noreferrer nofollow', class: null };
const TASK = /^\[([ xX])\](?:[ \t]+|$)/;

export function parseMarkdown(text: string): Node[] {
  const tokens = parser.parse(text, {});
  if (tokens.some(({ level }) => level > MAX_LEVEL))
    throw new WeftError('INVALID_OPERATION', 'The Markdown is nested too deeply.');
  const open: { token?: Token; content: Node[]; checked?: boolean }[] = [{ content: [] }];
  for (const token of tokens) {
    if (token.nesting === 1) {
      open.push({ token, content: [] });
      continue;
    }
    const closed = token.nesting === -1 ? open.pop() : undefined;
    const nodes = closed ? container(closed.token as Token, closed.content, closed.checked) : leaf(token);
    const [list, item, paragraph] = open.slice(-3);
    // Told from the source, in which an escaped bracket still shows.
    const task = token.type === 'inline' && TASK.exec(token.content);
    if (
      task &&
      list?.token?.tag === 'ul' &&
      paragraph?.token?.tag === 'p' &&
      item?.content.length === 0 &&
      nodes[0]?.text?.startsWith('[')
    ) {
      item.checked = task[1] !== ' ';
      nodes[0].text = nodes[0].text.replace(TASK, '');
    }
    for (const node of nodes) if (node.text !== '') open.at(-1)?.content.push(node);
  }
  return open[0]?.content ?? [];
}

function leaf({ type, content, info, children }: Token): Node[] {
  if (children) return inline(children);
  if (type === 'hr') return [{ type: 'horizontalRule' }];
  const [language] = parser.utils.unescapeAll(info).trim().split(/\s/);
  return [
    {
      type: 'codeBlock',
      attrs: { language: language || null },
      content: [{ type: 'text', text: content.replace(/\n$/, '') }],
    },
  ];
}

function inline(tokens: readonly Token[]): Node[] {
  const nodes: Node[] = [];
  const marks: Mark[] = [];
  for (const token of tokens) {
    const { type, tag, nesting, content, children } = token;
    const title = token.attrGet('title');
    if (nesting === -1) marks.pop();
    else if (nesting === 1)
      marks.push(
        tag === 'a'
          ? { type: 'link', attrs: { href: token.attrGet('href'), ...LINK, title } }
          : { type: MARKS[tag] as string },
      );
    else if (type === 'hardbreak') nodes.push({ type: 'hardBreak' });
    else if (type === 'image') {
      const href = marks.find((mark) => mark.type === 'link')?.attrs?.href ?? null;
      const alt = children?.map((child) => child.content).join('') || null;
      nodes.push({ type: 'image', attrs: { src: token.attrGet('src'), alt, title, href } });
    } else {
      const own = [
        ...new Map(marks.map((mark) => [mark.type, mark])).values(),
        ...(type === 'code_inline' ? [{ type: 'code' }] : []),
      ];
      nodes.push({ type: 'text', text: type === 'softbreak' ? ' ' : content, marks: own });
    }
  }
  return nodes;
}

/** An editor deletes a node whose content its schema forbids, so each is made to fit. */
function container(token: Token, content: Node[], checked: boolean | undefined): Node[] {
  const { tag } = token;
  const type = BLOCKS[tag] as string;
  if (/^h\d$/.test(tag))
    return withImagesApart({ type: 'heading', attrs: { level: Number(tag[1]) } }, content);
  switch (tag) {
    case 'p':
      return withImagesApart({ type }, content);
    case 'th':
    case 'td': {
      const attrs = { colspan: 1, rowspan: 1, align: token.attrGet('style')?.split(':')[1] ?? null };
      return [{ type, attrs, content: withImagesApart({ type: 'paragraph' }, content) }];
    }
    case 'li': {
      const blocks = content[0]?.type === 'paragraph' ? content : [{ type: 'paragraph' }, ...content];
      return [
        checked === undefined
          ? { type, content: blocks }
          : { type: 'taskItem', attrs: { checked }, content: blocks },
      ];
    }
    case 'ul':
      return groups(content, (item) => item.type).map((items) => ({
        type: items[0]?.type === 'taskItem' ? 'taskList' : type,
        content: items,
      }));
    case 'ol':
      return [{ type, attrs: { start: Number(token.attrGet('start') ?? 1) }, content }];
    case 'thead':
    case 'tbody':
      return content;
    default:
      return [{ type, content: content.length > 0 ? content : [{ type: 'paragraph' }] }];
  }
}

/** In Tiptap an image is a block. */
function withImagesApart(block: Node, content: Node[]): Node[] {
  if (!content.some(({ type }) => type === 'image')) return [{ ...block, content }];
  return groups(content, ({ type }) => type === 'image').flatMap((nodes) => {
    if (nodes[0]?.type === 'image') return nodes;
    return nodes.some(({ text }) => text?.trim()) ? [{ ...block, content: nodes }] : [];
  });
}
