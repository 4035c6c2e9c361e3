// A span is inline Markdown for which editors have no node, such as a formula or a wiki link. It is stored as plain
// text, with its delimiters, and is not escaped on the way out. Anyone can type one, so a span must also be harmless
// in a renderer that knows only CommonMark.

/** Pandoc's rule, by which "$5 and $6" is no formula. */
export const FORMULA = /\$\$[^$`]+(?<!\\)\$\$|\$(?!\s)[^$`]+(?<![\s\\])\$(?!\d)/;
/** `\(x^2\)`. Escaped brackets around ordinary words are no formula. */
const LATEX_FORMULA =
  /\\\((?=.\\\)|[^\\\n]{0,200}?(?:[\^_={(+<>]|\\[a-z]))(?:[^\\`\n]|\\[^()\n]){1,1000}\\\)/;
const WIKI_LINK = /!?\[\[[^[\]`\n]+\]\](?!\()/;
/** A template tag of Jekyll, Hugo and the like. */
const TEMPLATE_TAG = /\{\{[^{}`\n]+\}\}|\{%[^{}`\n]+%\}/;
const HARMLESS_TAG = /<\/?(?:b|i|u|s|em|strong|code|kbd|sub|sup|mark|small|ins|del)>|<br ?\/?>/;
const COMMENT = /<!--(?!-?>)[^<>`\n]*-->/;

export const SPAN = new RegExp(
  [FORMULA, LATEX_FORMULA, WIKI_LINK, TEMPLATE_TAG, HARMLESS_TAG, COMMENT]
    .map(({ source }) => source)
    .join('|'),
  'gi',
);

/** A bare URL from its colon on, as far as it holds nothing that CommonMark could take for more than emphasis. */
export const URL_TAIL = /(?<=https?):\/\/(?:[\w.:/?#@%=+,;()-]|~(?!~)|&(?!#?\w+;)){0,2000}[a-zA-Z\d/]/;

/** What could open an HTML tag or an autolink, end a link's text, or start a block on a new line. */
const HAZARD = /<[/!?]|<[a-z][\w\s.+-]*[=>/:]|\]\(|\r|\n(?![a-z({]|\\(?!begin)[a-z])/i;

export interface Span {
  readonly at: number;
  readonly text: string;
}

/** Where a text stands in its block. */
export interface Place {
  readonly first: boolean;
  readonly last: boolean;
  readonly inLink: boolean;
}

/** The spans in a text that can be written as they are. */
export function spansIn(text: string, place: Place): Span[] {
  if (!/[$\\[{<]/.test(text)) return [];
  return [...text.matchAll(SPAN)]
    .map((match) => ({ at: match.index, text: match[0] }))
    .filter((span) => isHarmless(span, text, place));
}

function isHarmless({ at, text }: Span, whole: string, { first, last, inLink }: Place): boolean {
  // A bracket could end the link early, and leave its address and title to be read as Markdown.
  if (inLink && /[[\]]/.test(text)) return false;
  if (!text.startsWith('<')) return !HAZARD.test(text);
  // In an HTML block no escape counts. A comment opens one at the start of a line, and a tag if it is alone on the first.
  if (text.startsWith('<!')) return at > 0 && !/[\r\n]/.test(whole.charAt(at - 1));
  if (!first || at > 0) return true;
  return !(last ? /^\s*(?:[\r\n]|$)/ : /^\s*[\r\n]/).test(whole.slice(text.length));
}
