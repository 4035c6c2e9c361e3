import type { Token } from 'markdown-it';
import type { Mark, Node } from '../node.ts';
import { spansIn } from './spans.ts';
import { type Environment, inlineTokens } from './tokens.ts';

const MARKS: Record<string, string> = { strong: 'bold', em: 'italic', s: 'strike' };
const LINK = { target: '_blank', rel: 'noopener noreferrer nofollow', class: null };

/** Text without these characters has no markup. */
const MARKUP = /[\n$&*<[\\_`{~]/;
/** A link whose address is filled in by a template. CommonMark finds no link there if the tag has a space. */
const TEMPLATED_LINK = /\]\(\{[{%] /;
/** A tag with no values, such as `Vec<T>` or `<your name>`. If nothing closes it, its author meant text. */
const PLACEHOLDER = /^<(?!(?:p|li|hr|dd|dt)>)[a-z][\w -]*>$/i;

/** The inline nodes of a paragraph, a heading or a cell. Undefined if nodes would lose some of the source's meaning. */
export function parseInline(source: string, environment: Environment, inCell: boolean): Node[] | undefined {
  if (!MARKUP.test(source)) return source ? [{ type: 'text', text: source, marks: [] }] : [];
  if (TEMPLATED_LINK.test(source)) return undefined;
  const closesTags = source.includes('</');
  const nodes: Node[] = [];
  const spans: string[] = [];
  /** The marks that apply at each depth of nesting. */
  const open: Mark[][] = [[]];
  const tokens = inlineTokens(source, environment);
  for (const [at, token] of tokens.entries()) {
    const { type, nesting, content } = token;
    const marks = open.at(-1) as Mark[];
    if (type === 'link_open' && tokens[at + 1]?.type === 'link_close') return undefined;
    if (type === 'html_inline' && (closesTags || !PLACEHOLDER.test(content))) return undefined;
    if (nesting === 1) open.push(withMark(marks, markOf(token)));
    else if (nesting === -1) open.pop();
    else if (type === 'hardbreak' || (inCell && type === 'span' && /^<br/i.test(content)))
      nodes.push({ type: 'hardBreak' });
    else if (type === 'image') {
      const link = marks.find(isLink)?.attrs;
      if (link?.title || link?.href === '') return undefined;
      nodes.push(image(token, link?.href ?? null));
    } else {
      if (type === 'span') spans.push(content);
      addText(nodes, textOf(token), type === 'code_inline' ? [...marks, { type: 'code' }] : marks);
    }
  }
  // They differ if a span is not harmless, or if text was escaped so as not to be one.
  return spans.join('\0') === writtenSpans(nodes).join('\0') ? nodes : undefined;
}

const isLink = ({ type }: Mark): boolean => type === 'link';

const markOf = (token: Token): Mark =>
  token.tag === 'a'
    ? { type: 'link', attrs: { href: token.attrGet('href'), ...LINK, title: token.attrGet('title') } }
    : { type: MARKS[token.tag] as string };

/** Emphasis inside emphasis is just emphasis. */
const withMark = (marks: Mark[], mark: Mark): Mark[] =>
  !isLink(mark) && marks.some(({ type }) => type === mark.type)
    ? marks
    : [...marks.filter(({ type }) => type !== mark.type), mark];

function textOf({ type, content, children }: Token): string {
  if (type === 'softbreak' || type === 'hardbreak') return '\n';
  return children ? children.map(textOf).join('') : content;
}

const image = (token: Token, href: unknown): Node => ({
  type: 'image',
  attrs: { src: token.attrGet('src'), alt: textOf(token) || null, title: token.attrGet('title'), href },
});

function addText(nodes: Node[], text: string, marks: Mark[]): void {
  const last = nodes.at(-1);
  if (last?.marks === marks) last.text += text;
  else if (text) nodes.push({ type: 'text', text, marks });
}

function writtenSpans(nodes: readonly Node[]): string[] {
  return nodes.flatMap(({ text = '', marks = [] }, at) => {
    if (marks.at(-1)?.type === 'code') return [];
    const place = { first: at === 0, last: at === nodes.length - 1, inLink: marks.some(isLink) };
    return spansIn(text, place).map((span) => span.text);
  });
}
