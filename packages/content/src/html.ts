import { WeftError } from '@weft/protocol';
import { asBlocks } from './blocks.ts';
import { parseMarkdown } from './markdown/parse.ts';
import { isSource, sourceOf } from './markdown/source.ts';
import { isKnownTextblock, type Mark, type Node } from './node.ts';

type Tag = [name: string, attributes?: Record<string, unknown>];

const TAGS = new Map(
  Object.entries({
    paragraph: 'p',
    blockquote: 'blockquote',
    bulletList: 'ul',
    listItem: 'li',
    horizontalRule: 'hr',
    hardBreak: 'br',
    table: 'table',
    tableRow: 'tr',
    bold: 'strong',
    italic: 'em',
    strike: 's',
    underline: 'u',
    code: 'code',
  }),
);

export const escapeHtml = (text: string): string =>
  text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);

/** Only known schemes pass. The URL is parsed as a browser would, so no spelling hides one. */
function safeUrl(url: unknown, image = false): string | undefined {
  const base = 'https://relative.invalid';
  if (typeof url !== 'string' || !URL.canParse(url, base)) return undefined;
  const { href } = new URL(url, base);
  return /^(https?|mailto|tel):/.test(href) || (image && /^data:image\/(png|jpeg|gif|webp|avif);/.test(href))
    ? url
    : undefined;
}

/** The HTML tags of a node or a mark, outermost first. An unknown node has no tags, and shows only its content. */
function tagsOf({ type, attrs = {} }: Mark): Tag[] {
  const { level, start, language, checked, href, src, alt, title, colspan, rowspan, align } = attrs;
  const unlessOne = (count: unknown): unknown => (count === 1 ? undefined : count);
  switch (type) {
    case 'heading':
      return [[`h${[2, 3, 4, 5, 6].find((each) => each === Number(level)) ?? 1}`]];
    case 'orderedList':
      return [['ol', { start: unlessOne(start) }]];
    case 'taskList':
      return [['ul', { 'data-type': type }]];
    case 'taskItem':
      return [['li', { 'data-type': type, 'data-checked': String(Boolean(checked)) }]];
    case 'codeBlock':
      return [
        ['pre'],
        ['code', { class: typeof language === 'string' ? `language-${language.split(' ')[0]}` : undefined }],
      ];
    case 'link':
      return safeUrl(href) ? [['a', { href, title, rel: 'noopener noreferrer nofollow' }]] : [];
    case 'image':
      return [...tagsOf({ type: 'link', attrs: { href } }), ['img', { src: safeUrl(src, true), alt, title }]];
    case 'tableCell':
    case 'tableHeader':
      return [
        [
          type === 'tableCell' ? 'td' : 'th',
          { colspan: unlessOne(colspan), rowspan: unlessOne(rowspan), align },
        ],
      ];
    default:
      return TAGS.has(type) ? [[TAGS.get(type) as string]] : [];
  }
}

function wrap(inner: string, [name, attributes = {}]: Tag): string {
  const set = Object.entries(attributes).filter(([, value]) => ['string', 'number'].includes(typeof value));
  const open = `<${name}${set.map(([key, value]) => ` ${key}="${escapeHtml(String(value))}"`).join('')}>`;
  return ['hr', 'br', 'img'].includes(name) ? open : `${open}${inner}</${name}>`;
}

export const writeHtml = (nodes: readonly Node[]): string => blocks(nodes, true);

/** A source block may stand for blocks that the editor could not hold, such as a heading with an image. */
function parsed(source: Node): Node[] {
  try {
    return parseMarkdown(sourceOf(source));
  } catch (error) {
    if (error instanceof WeftError) return [source];
    throw error;
  }
}

function blocks(nodes: readonly Node[], parsesSource: boolean): string {
  return asBlocks(nodes)
    .map((node) => {
      const { type, attrs, label, content = [] } = node;
      if (parsesSource && isSource(node)) return blocks(parsed(node), false);
      if (label !== undefined) return `<p>${inline([node])}</p>`;
      const box =
        type === 'taskItem' ? `<input type="checkbox" disabled${attrs?.checked ? ' checked' : ''}>` : '';
      return inTags(node, isKnownTextblock(node) ? inline(content) : box + blocks(content, parsesSource));
    })
    .join('');
}

function inline(nodes: readonly Node[]): string {
  return nodes
    .map((node) => {
      const { label, text = label, content = [] } = node;
      return inTags(node, text === undefined ? inline(content) : escapeHtml(text));
    })
    .join('');
}

function inTags(node: Node, inner: string): string {
  const tags = node.marks?.length ? [...node.marks, node].flatMap(tagsOf) : tagsOf(node);
  return tags.reduceRight(wrap, inner);
}
