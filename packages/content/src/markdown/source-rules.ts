import MarkdownIt, { type StateBlock } from 'markdown-it';

// Rules for markdown-it that find blocks for which editors have no node. Each gives a token with the block's source.

type Rule = (state: StateBlock, start: number, end: number, silent: boolean) => boolean;

/** Returns the line after the block that starts at `start`, if one does. */
type Finder = (state: StateBlock, start: number, end: number) => number | undefined;

const CODE_INDENT = 4;
/** Bounds the search for the end of a formula that is never closed. */
const MAX_FORMULA_LINES = 200;

const lineAt = ({ src, bMarks, tShift, eMarks }: StateBlock, line: number): string =>
  src.slice((bMarks[line] as number) + (tShift[line] as number), eMarks[line]).trimEnd();
const indentAt = ({ sCount, blkIndent }: StateBlock, line: number): number =>
  (sCount[line] as number) - blkIndent;

function ruleOf(type: string, find: Finder): Rule {
  return (state, start, end, silent) => {
    const next = indentAt(state, start) < CODE_INDENT ? find(state, start, end) : undefined;
    if (next === undefined) return false;
    if (!silent) {
      state.push(type, '', 0).content = state.getLines(start, next, state.blkIndent, false);
      state.line = next;
    }
    return true;
  };
}

const FRONT_MATTER =
  /^(?:---[ \t]*\n(?:[\s\S]*?\n)??(?:---|\.\.\.)|\+\+\+[ \t]*\n(?:[\s\S]*?\n)??\+\+\+)[ \t]*(?=\n|$)/;
/** After `---` comes a key, JSON or the end. Anything else is a rule and ordinary blocks. */
const DATA = /^\+|^---.*\n(?:(?:#.*\n)+\s*|\s*)(?:[^\s#].*:\s|\{|(?:---|\.\.\.)\s*$)/;

/** The YAML or TOML at the top of a file. */
export function frontMatterOf(text: string): string | undefined {
  const [found] = FRONT_MATTER.exec(text) ?? [];
  return found && DATA.test(found) ? found : undefined;
}

export const frontMatter = ruleOf('source', ({ level, src }, start) =>
  start === 0 && level === 0 ? frontMatterOf(src)?.split('\n').length : undefined,
);

const DOLLARS = /(?<!\\)\$\$/;

/** If this line opens a formula, the test of the line that closes it. */
function closerOf(line: string): ((text: string) => boolean) | undefined {
  const parts = line.split(DOLLARS);
  if (parts.length === 2 && parts.includes('')) return (text) => DOLLARS.test(text);
  if (/^\\\[(?:$|\s(?!\\\]))/.test(line)) return (text) => /(?<!\\)\\\]$/.test(text);
  const [, name] = /^\\begin(\{[\w*]+\})/.exec(line) ?? [];
  return name ? (text) => text.includes(`\\end${name}`) : undefined;
}

/** Between `$$` and `$$`, `\[` and `\]`, or `\begin{…}` and `\end{…}`. */
export const displayFormula = ruleOf('source', (state, start, end) => {
  const first = lineAt(state, start);
  const closes = closerOf(first);
  if (!closes) return undefined;
  const inDollars = DOLLARS.test(first);
  if (!inDollars && closes(first)) return start + 1;
  const takesBlankLines = first === '$$' || first === '\\[';
  for (let line = start + 1; line < Math.min(end, start + MAX_FORMULA_LINES); line++) {
    const text = lineAt(state, line);
    if (text === '' ? !takesBlankLines : indentAt(state, line) < 0) return undefined;
    if (!inDollars && text.startsWith(first)) return undefined;
    if (closes(text)) return line + 1;
  }
  return undefined;
});

/** The line after the last one that is indented under `start`. With `lazy`, a paragraph may go on without indent. */
function endOfIndented(state: StateBlock, start: number, end: number, lazy: boolean): number {
  const startsBlock = (line: number): boolean =>
    state.md.block.ruler
      .getRules('blockquote')
      .some((rule) => rule !== footnote && rule(state, line, end, true));
  let next = start + 1;
  for (let line = next; line < end; line++) {
    if (state.isEmpty(line)) continue;
    const indent = indentAt(state, line);
    if (indent < CODE_INDENT && !(lazy && line === next && indent >= 0 && !startsBlock(line))) break;
    next = line + 1;
  }
  return next;
}

/** Definitions on consecutive lines make one block. */
export const footnote: Rule = ruleOf('source', (state, start, end) =>
  /^\[\^[^\]\s]+\]:/.test(lineAt(state, start)) ? endOfIndented(state, start, end, true) : undefined,
);

/** MkDocs's `!!! note` and `=== "Tab"`, whose content is indented. */
export const admonition = ruleOf('source', (state, start, end) => {
  if (!/^(?:!!!|\?\?\?\+?|===) +["\w]/.test(lineAt(state, start))) return undefined;
  const next = endOfIndented(state, start, end, false);
  return next > start + 1 ? next : undefined;
});

const [reference] = new MarkdownIt('zero').enable('reference').block.ruler.getRules('') as [Rule];

/** markdown-it's own rule for `[label]: address`, which leaves no token. */
export const definition = ruleOf('definition', (state, start, end) =>
  reference(state, start, end, false) ? state.line : undefined,
);
