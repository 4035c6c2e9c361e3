import {
  attributePlace,
  blockText,
  CAPTION,
  groups,
  type Mark,
  type Node,
  ORIGIN,
  type Origin,
  PLACE,
} from '../../node.ts';
import type { Layout } from './layouts.ts';
import { ALIGNMENTS, FORMAT_BITS, type LexicalNode, prop, STORED, WRAPPER } from './node.ts';

const BLOCKS = ['paragraph', 'heading', 'quote', 'code', 'list', 'table', 'horizontalrule'];
const LINKS = ['link', 'autolink'];
const LISTS: Record<string, string> = { bullet: 'bulletList', check: 'taskList' };
/** Text nodes that stand for a thing. So does every text node whose mode is "token" or "segmented". */
const ENTITIES = ['mention', 'hashtag', 'keyword', 'emoji'];
/** Apps define their own decorators. These are the usual names for the text of one. */
const LABELS = ['__text', '__label', '__mentionName', '__value', '__equation', '__question'];

/** Whether an element of the app's own holds text, and not blocks. */
export const holdsInline = ({ children = [] }: LexicalNode): boolean =>
  children.some(({ type, text }) => text !== undefined || type === 'linebreak' || LINKS.includes(type));

export const holdsBlocks = ({ children = [] }: LexicalNode): boolean =>
  children.some(({ type }) => BLOCKS.includes(type));

export const alignOf = ({ children: [first] = [] }: LexicalNode): string | null =>
  (first && ALIGNMENTS[Number(prop(first, '__format'))]) ?? null;

export const isHeader = (cell: LexicalNode): boolean => Boolean(prop(cell, '__headerState'));

function nodeOf(stored: LexicalNode, type: string, attrs: object = {}, content?: Node[]): Node {
  return {
    type,
    attrs: { ...attrs, [STORED]: stored },
    ...(content && { content }),
    [ORIGIN]: stored.origin,
  };
}

/** Reads Lexical's nodes in the common vocabulary. */
export class LexicalReader {
  readonly #layout: Layout;

  constructor(layout: Layout) {
    this.#layout = layout;
  }

  blocks(nodes: readonly LexicalNode[] = []): Node[] {
    return nodes.map((stored) => {
      const slots = [...(stored.props.get('__slots')?.entries?.values() ?? [])];
      const block = this.#block(stored);
      if (slots.length === 0) return block;
      const caption = this.blocks(this.#layout.nodesOf(slots));
      return { ...block, caption: blockText(caption), [CAPTION]: caption };
    });
  }

  #block(stored: LexicalNode): Node {
    const { type, children = [] } = stored;
    switch (type) {
      case 'paragraph':
        return nodeOf(stored, type, {}, inline(children));
      case 'heading':
        return nodeOf(
          stored,
          type,
          { level: Number(String(prop(stored, '__tag')).slice(1)) },
          inline(children),
        );
      case 'quote':
        return nodeOf(stored, 'blockquote', {}, this.#mixed(stored));
      case 'code':
        return nodeOf(stored, 'codeBlock', { language: prop(stored, '__language') ?? null }, code(children));
      case 'list':
        return this.#list(stored);
      case 'horizontalrule':
        return nodeOf(stored, 'horizontalRule');
      case 'tablerow':
        return nodeOf(stored, 'tableRow', {}, this.blocks(children));
      case 'tablecell': {
        const [colspan, rowspan] = [prop(stored, '__colSpan'), prop(stored, '__rowSpan')];
        const attrs = { colspan, rowspan, align: alignOf(stored) };
        return nodeOf(stored, isHeader(stored) ? 'tableHeader' : 'tableCell', attrs, this.blocks(children));
      }
      default:
        if (children.length === 0) return leaf(stored);
        return nodeOf(stored, type, {}, holdsInline(stored) ? inline(children) : this.blocks(children));
    }
  }

  /** Lexical puts a nested list in an item of its own, after the item that it belongs to. */
  #list(list: LexicalNode): Node {
    const type = LISTS[String(prop(list, '__listType'))] ?? 'orderedList';
    const items: Node[] = [];
    for (const stored of list.children ?? []) {
      const content = this.#mixed(stored);
      const isWrapper = stored.children?.[0]?.type === 'list';
      const previous = items.at(-1);
      if (isWrapper && previous) {
        for (const node of content)
          previous.content?.push({ ...node, attrs: { ...node.attrs, [WRAPPER]: stored } });
        continue;
      }
      if (isWrapper) content.unshift({ type: 'paragraph', content: [] });
      const checked = Boolean(prop(stored, '__checked'));
      items.push(
        type === 'taskList'
          ? nodeOf(stored, 'taskItem', { checked }, content)
          : nodeOf(stored, 'listItem', {}, content),
      );
    }
    return nodeOf(list, type, type === 'orderedList' ? { start: prop(list, '__start') } : {}, items);
  }

  /** A quote or an item holds its text directly, and sometimes blocks too. */
  #mixed({ children = [], origin }: LexicalNode): Node[] {
    const isBlock = ({ type }: LexicalNode): boolean => BLOCKS.includes(type);
    return (children.length > 0 ? groups(children, isBlock) : [[]]).flatMap((nodes) =>
      nodes.some(isBlock) ? this.blocks(nodes) : paragraphsOf(inline(nodes), origin),
    );
  }
}

/** Where Lexical has no paragraphs, as in a quote, people separate them with an empty line. */
function paragraphsOf(nodes: readonly Node[], origin: Origin | undefined): Node[] {
  const isBreak = (at: number): boolean => nodes[at]?.type === 'hardBreak' && !nodes[at].marks;
  const paragraphs: Node[] = [];
  let start = 0;
  const paragraphUpTo = (end: number): Node => ({
    type: 'paragraph',
    content: nodes.slice(start, end),
    [ORIGIN]: origin,
    [PLACE]: nodes[start - 2]?.[ORIGIN],
  });
  for (let at = 1; at < nodes.length - 2; at++) {
    if (at <= start || !isBreak(at) || !isBreak(at + 1)) continue;
    paragraphs.push(paragraphUpTo(at));
    start = at + 2;
  }
  return [...paragraphs, paragraphUpTo(nodes.length)];
}

/** An inline element, such as a link, reads as a mark on all that it holds. */
function inline(nodes: readonly LexicalNode[], around: readonly Mark[] = []): Node[] {
  return nodes.flatMap((stored) => {
    if (stored.children?.length) return inline(stored.children, [...around, markOf(stored)]);
    const format = stored.text === undefined ? 0 : Number(prop(stored, '__format'));
    const own = Object.entries(FORMAT_BITS).flatMap(([type, bit]) => (format & bit ? { type } : []));
    const marks = [...around, ...own];
    return marks.length > 0 ? { ...leaf(stored), marks } : leaf(stored);
  });
}

function markOf(stored: LexicalNode): Mark {
  const isLink = LINKS.includes(stored.type) && !prop(stored, '__isUnlinked');
  const link = isLink && { href: prop(stored, '__url'), title: prop(stored, '__title') ?? null };
  return { type: isLink ? 'link' : stored.type, attrs: { ...link, [STORED]: stored } };
}

function leaf(stored: LexicalNode): Node {
  const { type, text } = stored;
  if (type === 'linebreak') return nodeOf(stored, 'hardBreak');
  if (type === 'image')
    return nodeOf(stored, type, { src: prop(stored, '__src'), alt: prop(stored, '__altText') || null });
  if (text === undefined) {
    const node = nodeOf(stored, type);
    const attribute = LABELS.find((name) => typeof prop(stored, name) === 'string');
    const label = attribute && prop(stored, attribute);
    if (!label) return node;
    return {
      ...node,
      label: `${prop(stored, '__trigger') ?? ''}${label}`,
      [PLACE]: attributePlace(node, attribute),
    };
  }
  const isEntity = ENTITIES.includes(type) || Boolean(prop(stored, '__mode'));
  return isEntity
    ? { ...nodeOf(stored, type === 'text' ? 'token' : type), label: text }
    : textOf(stored, text);
}

/** A tab or a line break can hold nothing else, so its origin has no offset at which words could be put. */
function textOf(stored: LexicalNode, text: string): Node {
  const { type, origin } = stored;
  return {
    ...nodeOf(stored, 'text'),
    text,
    [ORIGIN]: type === 'tab' && origin ? { shape: origin.shape } : origin,
    [PLACE]: origin,
  };
}

const code = (nodes: readonly LexicalNode[]): Node[] =>
  nodes.flatMap((stored) => {
    const text = stored.type === 'linebreak' ? '\n' : stored.text;
    return text === undefined ? inline([stored]) : textOf(stored, text);
  });
