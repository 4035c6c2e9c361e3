import { WeftError } from '@weft/protocol';
import type { Token } from 'markdown-it';
import { groups, type Node } from '../node.ts';
import { DEFINITION, settleDefinitions, watchLookups } from './definitions.ts';
import { edgesOf, SEPARATOR, TASK_MARKER } from './edges.ts';
import { parseInline } from './parse-inline.ts';
import { SOURCE, sourceBlock } from './source.ts';
import { blockTokens, type Environment, unescapeAll } from './tokens.ts';
import { asSource } from './write.ts';
import { UNPARSED } from './write-inline.ts';

// CommonMark with tables, tasks and strikethrough, as nodes. What has no node is kept in a source block.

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
const TABLE_PARTS = ['thead', 'tbody', 'tr', 'th', 'td'];

/** A block whose closing token is still to come. */
interface Open {
  readonly token?: Token;
  content: Node[];
  checked?: boolean;
  /** It has inline content that only its source can keep. */
  needsSource?: boolean;
}

export function parseMarkdown(text: string): Node[] {
  const environment: Environment = {};
  const tokens = blockTokens(text.replace(/^\ufeff/, ''), environment);
  if (tokens.some(({ level }) => level > MAX_LEVEL))
    throw new WeftError('INVALID_OPERATION', 'The Markdown is nested too deeply.');
  const usedLabels = watchLookups(environment);
  const root: Open = { content: [] };
  const open = [root];
  for (const token of tokens) {
    if (token.nesting === 1) open.push({ token, content: [] });
    else if (token.nesting === -1) close(open.pop() as Open, open.at(-1) as Open);
    else if (token.type === 'inline') addInline(token.content, open, environment);
    else if (token.type !== 'html_block' || token.content.trim() !== SEPARATOR)
      open.at(-1)?.content.push(leaf(token));
  }
  return environment.references ? settleDefinitions(root.content, usedLabels) : root.content;
}

function addInline(source: string, open: readonly Open[], environment: Environment): void {
  const [list, item, block] = [open.at(-3), open.at(-2), open.at(-1) as Open];
  const tag = block.token?.tag;
  const startsBullet = tag === 'p' && list?.token?.tag === 'ul' && item?.content.length === 0;
  const [marker = '', box] = (startsBullet && TASK_MARKER.exec(source)) || [];
  const nodes = parseInline(source.slice(marker.length), environment, tag === 'th' || tag === 'td');
  if (nodes && item && box) item.checked = box !== ' ';
  block.content = nodes ?? [{ type: 'text', text: source, marks: [UNPARSED] }];
  block.needsSource = !nodes;
}

function close(block: Open, parent: Open): void {
  const token = block.token as Token;
  const nodes = container(token, block.content, block.checked);
  // Source stands for a whole table, because many editors have no code block in a cell.
  if (block.needsSource && TABLE_PARTS.includes(token.tag)) parent.needsSource = true;
  else if (block.needsSource) nodes.splice(0, 1, asSource(nodes));
  for (const node of nodes) parent.content.push(node);
}

function leaf({ type, content, info, markup }: Token): Node {
  if (type === 'hr') return { type: 'horizontalRule' };
  if (type === 'definition') return { type: DEFINITION, text: content.trim() };
  if (type === 'source' || type === 'html_block') return sourceBlock(content.trim());
  const language = unescapeAll(info).trim() || null;
  const text = content.replace(/\n$/, '');
  // Code that happens to name this language stays code. Source that cannot stand alone is written as such a fence.
  if (language === SOURCE && edgesOf(text.trim()))
    return sourceBlock(`${markup}${SOURCE}\n${text}\n${markup}`);
  return { type: 'codeBlock', attrs: { language }, content: [{ type: 'text', text }] };
}

/** An editor deletes a node whose content its schema forbids, so each is made to fit. */
function container(token: Token, content: Node[], checked: boolean | undefined): Node[] {
  const { tag } = token;
  const type = BLOCKS[tag] as string;
  switch (tag) {
    case 'p':
      return [paragraphOrImage(content)];
    case 'th':
    case 'td': {
      const attrs = { colspan: 1, rowspan: 1, align: token.attrGet('style')?.split(':')[1] ?? null };
      return [{ type, attrs, content: [paragraphOrImage(content)] }];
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
    case 'blockquote':
    case 'table':
    case 'tr':
      return [{ type, content: content.length > 0 ? content : [{ type: 'paragraph' }] }];
    default:
      return [{ type: 'heading', attrs: { level: Number(tag[1]) }, content }];
  }
}

const paragraphOrImage = (content: Node[]): Node =>
  content.length === 1 && content[0]?.type === 'image' ? content[0] : { type: 'paragraph', content };
