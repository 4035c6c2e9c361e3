import { tiptapName } from './editors/prosemirror-layout.ts';
import type { Mark, Node } from './node.ts';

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

/** Outermost first. A node that is not known has none, and shows only its content. */
function tagsOf({ type: given, attrs = {} }: Mark): Tag[] {
  const type = tiptapName(given);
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
        ['code', { class: typeof language === 'string' ? `language-${language}` : undefined }],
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

export function writeHtml(nodes: readonly Node[]): string {
  return nodes
    .map((node) => {
      const { type, attrs, label, text = label, content = [], marks = [] } = node;
      const box =
        type === 'taskItem' ? `<input type="checkbox" disabled${attrs?.checked ? ' checked' : ''}>` : '';
      const inner = text === undefined ? box + writeHtml(content) : escapeHtml(text);
      return [...marks, node].flatMap(tagsOf).reduceRight(wrap, inner);
    })
    .join('');
}
