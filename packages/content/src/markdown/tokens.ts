import MarkdownIt, { type StateInline, type Token } from 'markdown-it';
import { admonition, definition, displayFormula, footnote, frontMatter } from './source-rules.ts';
import { SPAN, URL_TAIL } from './spans.ts';

// markdown-it, set up for CommonMark with tables and strikethrough, and for what editors have no node for.

/** What markdown-it learns about a text while it parses. */
export interface Environment {
  /** Link definitions, by normalised label. */
  references?: Record<string, unknown>;
}

/** Inline content is parsed later and only where it is needed, by `inlineTokens`. */
const blockParser = (): MarkdownIt => new MarkdownIt({ html: true }).disable(['inline', 'text_join']);

const plain = blockParser();
const parser = blockParser();

export const isAllowedUrl = (url: string): boolean => /^file:/i.test(url) || plain.validateLink(url);
export const { normalizeReference, unescapeAll } = parser.utils;

parser.normalizeLink = parser.normalizeLinkText = (url) => url;
parser.validateLink = isAllowedUrl;
parser.block.ruler.before('table', 'front_matter', frontMatter);
parser.block.ruler.before('table', 'footnote', footnote, { alt: ['paragraph', 'reference'] });
parser.block.ruler.at('reference', definition);
parser.block.ruler.before('lheading', 'display_formula', displayFormula, { alt: ['paragraph'] });
parser.block.ruler.before('lheading', 'admonition', admonition);
parser.inline.ruler.after('text', 'span', inlineRule('span', SPAN));
parser.inline.ruler.after('text', 'url', inlineRule('text', URL_TAIL));

/** Takes what matches as one token, so that no escape or emphasis is found inside it. */
function inlineRule(type: string, { source, ignoreCase }: RegExp) {
  const pattern = new RegExp(source, ignoreCase ? 'yi' : 'y');
  return (state: StateInline, silent: boolean): boolean => {
    pattern.lastIndex = state.pos;
    const [found] = pattern.exec(state.src) ?? [];
    if (!found || state.pos + found.length > state.posMax) return false;
    if (!silent) state.push(type, '', 0).content = found;
    state.pos += found.length;
    return true;
  };
}

export const blockTokens = (text: string, environment: Environment): Token[] =>
  parser.parse(text, environment);

/** Parses blocks as a renderer would that knows no formulas or footnotes. */
export const plainBlockTokens = (text: string): Token[] => plain.parse(text, {});

export function inlineTokens(text: string, environment: Environment): Token[] {
  const tokens: Token[] = [];
  parser.inline.parse(text, parser, environment, tokens);
  return tokens;
}
