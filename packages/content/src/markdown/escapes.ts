import type * as md from 'mdast';
import type { Unsafe } from 'mdast-util-to-markdown';
import { verbatim } from './mdast.ts';
import { FORMULA, type Place, type Span, spansIn, URL_TAIL } from './spans.ts';
import { type Environment, normalizeReference } from './tokens.ts';

// Which parts of a text are escaped. The library escapes all that could be markup in CommonMark. That is too much for
// other dialects, where `\[^1]` is no footnote and `\#tag` no tag, and too little for what our parser adds.

/** Text that is no span must not open one, nor front matter or a formula. */
export const UNSAFE: Unsafe[] = [
  { character: '{', after: '[{%]', inConstruct: 'phrasing' },
  { character: '\\', after: 'begin\\{', atBreak: true },
  { character: '+', after: '\\+\\+', atBreak: true },
  // Many parsers trim a no-break space from the ends of a paragraph or a cell.
  { character: '\u00a0', before: '[\\n|]', inConstruct: 'phrasing' },
  { character: '\u00a0', after: '[\\n|]', inConstruct: 'phrasing' },
];

/** `[^1]`, `[!NOTE]`, `[/]`, `[@smith]`: brackets that are not a link, a definition or a task. */
const BRACKETS =
  /(?!^\[[ xX]\]|(?<=^|[\r\n])\[[^[\]]*\]:)\[(?:[^[\]\\*_`<&~${\r\n]|(?<=[a-z\d])_(?=[a-z\d])){1,200}\](?!\()/;
/** `#tag` and `==highlight==` at the start of a line. */
const LINE_START = /(?<=^|\n)(?:#+(?=[^\s#])|=+(?=[^\s=]))/;
const SUBSCRIPT = /(?<=[^\s~])~[a-zA-Z\d]+~(?!~)/;
const LONE_AMPERSAND = /&(?=[a-zA-Z\d]+(?:[^a-zA-Z\d;]|$))/;

/** What the library would escape, though it means nothing in CommonMark. */
const INERT = new RegExp(
  [URL_TAIL, BRACKETS, LINE_START, SUBSCRIPT, LONE_AMPERSAND].map(({ source }) => source).join('|'),
  'g',
);

const SPECIAL = /[\\*_`[\]<>&#~|{$\u00a0\r\t]|^\(|!$/;
/** A line that ends with a space, or starts with anything but a letter or a number that numbers no list item. */
const SPECIAL_LINE = / \n|\n(?!$|\p{L}|-?\d+(?![\d)]|\.(?:\s|$)))/u;

/** Whether a text needs no escape between these characters. Most needs none, and so skips the library's 60 patterns. */
export const isPlain = (text: string, before: string, after: string): boolean =>
  !SPECIAL.test(text) && !SPECIAL_LINE.test(before + text + after);

/** What escaping must know about the rest of the textblock and the document. */
export interface Surroundings {
  readonly environment: Environment;
  readonly hasStrike: boolean;
  /** Dollar signs outside spans would pair up as a formula. */
  readonly escapesDollars: boolean;
}

/** Splits a text into what is to be escaped and what is not. */
export function escapable(text: string, place: Place, around: Surroundings): md.PhrasingContent[] {
  if (isPlain(text, '', '')) return escaped(text);
  const { environment, hasStrike, escapesDollars } = around;
  const isInert = ({ text: found }: Span): boolean => {
    if (found.startsWith('~')) return !hasStrike;
    if (!found.startsWith('[')) return true;
    return !place.inLink && !environment.references?.[normalizeReference(found.slice(1, -1))];
  };
  const withDollars = (rest: string): md.PhrasingContent[] =>
    escapesDollars ? split(rest, matches(rest, /\$/g), escaped, '\\') : escaped(rest);
  return split(text, spansIn(text, place), (rest) =>
    split(rest, matches(rest, INERT).filter(isInert), withDollars),
  );
}

/** Whether `markdown`, a sketch of a textblock's output, may have other formulas than those among `spans`. */
export function hasStrayFormula(markdown: string, spans: readonly Span[]): boolean {
  const formulas = (found: readonly Span[]): string =>
    found.flatMap(({ text }) => (text.startsWith('$') ? [text] : [])).join('\0');
  // Two dollar signs may open a formula that ends in another paragraph.
  if (markdown.includes('$$')) return true;
  return formulas(matches(markdown, new RegExp(FORMULA, 'g'))) !== formulas(spans);
}

const escaped = (value: string): md.PhrasingContent[] => [{ type: 'text', value }];

const matches = (text: string, pattern: RegExp): Span[] =>
  [...text.matchAll(pattern)].map((match) => ({ at: match.index, text: match[0] }));

function split(
  text: string,
  spans: readonly Span[],
  between: (text: string) => md.PhrasingContent[],
  prefix = '',
): md.PhrasingContent[] {
  const parts: md.PhrasingContent[][] = [];
  let end = 0;
  for (const span of spans) {
    if (span.at > end) parts.push(between(text.slice(end, span.at)));
    parts.push([verbatim(prefix + span.text)]);
    end = span.at + span.text.length;
  }
  if (end < text.length) parts.push(between(text.slice(end)));
  return parts.flat();
}
