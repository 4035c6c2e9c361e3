import { type Aligner, pairs } from '../align.ts';
import {
  checkLines,
  endsLine,
  hasLineFormat,
  LINE_FORMATS,
  type Line,
  linesOf,
  mayBeBlock,
  runsOfLines,
} from '../editors/quill/lines.ts';
import { canonical, type Format, type Run } from '../shape.ts';
import { Cursor, charactersOf } from './runs.ts';

/** Changes a text's characters to this plain text, as typing would. Its formats and embeds stay. */
export function retype(have: readonly Run[], text: string, aligner: Aligner): readonly Run[] {
  const isPlain = ({ insert, format }: Run): boolean =>
    typeof insert === 'string' && Object.keys(format).length === 0;
  if (have.every(isPlain)) return text ? [{ insert: text, format: {} }] : [];
  if (charactersOf(have) === text) return have;
  const lines = withLineFormats(linesOf(have), linesOf(withInlineFormats(have, text, aligner)), aligner);
  checkLines(lines);
  return runsOfLines(lines);
}

const split = (format: Format, ofLine: boolean): Format =>
  Object.fromEntries(Object.entries(format).filter(([name]) => LINE_FORMATS.includes(name) === ofLine));

/** New characters take the format of those that they replace, or else of the one before them in their line. */
function withInlineFormats(have: readonly Run[], text: string, aligner: Aligner): Run[] {
  const oldText = charactersOf(have);
  const old = new Cursor(have);
  const runs: Run[] = [];
  let embeds = 0;
  let typing: Format = {};
  let startedLine = true;

  function passEmbed(): void {
    const embed = old.take(1);
    embeds++;
    const before = runs.at(-1);
    // A block embed, such as a video, cannot follow text in a line.
    if (startedLine && mayBeBlock(embed) && before && !endsLine(before))
      runs.push({ insert: '\n', format: {} });
    runs.push(embed);
    startedLine &&= mayBeBlock(embed);
  }

  /** Moves on to an offset in the old characters. Embeds on the way always stay. */
  function passUntil(stop: number, keep: boolean): void {
    while (old.at - embeds < stop) {
      if (typeof old.run?.insert !== 'string') passEmbed();
      else {
        const run = old.take(stop - (old.at - embeds));
        if (keep) runs.push(run);
        startedLine = endsLine(run);
        typing = startedLine ? {} : split(run.format, false);
      }
    }
  }

  for (const { from, to, start, end } of aligner.texts(oldText, text)) {
    passUntil(from, true);
    // New text stands where the replaced text began, and below any block embeds above its line.
    while (
      old.run &&
      typeof old.run.insert !== 'string' &&
      (to > from || (startedLine && mayBeBlock(old.run)))
    )
      passEmbed();
    if (to > from && oldText[from] !== '\n') typing = split(old.run?.format ?? {}, false);
    const [first, ...rest] = text.slice(start, end).split(/(?=\n)/);
    if (first) runs.push({ insert: first, format: first.startsWith('\n') ? {} : typing });
    if (rest.length > 0) runs.push({ insert: rest.join(''), format: {} });
    passUntil(to, false);
  }
  passUntil(oldText.length, true);
  while (old.run) passEmbed();
  return runs;
}

/** A heading stays with the line that is most like it, wherever its line end went. */
function withLineFormats(old: readonly Line[], next: readonly Line[], aligner: Aligner): readonly Line[] {
  if (!old.some(hasLineFormat)) return next;
  const sources = sourceLines(old, next, aligner);
  const following: (Line | undefined)[] = [];
  for (let at = next.length - 1; at >= 0; at--) following[at] = sources[at] ?? following[at + 1];
  let preceding: Line | undefined;
  return next.map(({ runs, format }, at) => {
    preceding = sources[at] ?? preceding;
    const own = sources[at] ? split(sources[at].format ?? {}, true) : sharedFormat(preceding, following[at]);
    const line = { runs, format: { ...split(format ?? {}, false), ...own } };
    // A last line keeps its line end, if that holds its format.
    return format || hasLineFormat(line) ? line : { runs };
  });
}

/** A new line is plain, unless it lies inside a list, a quote or a block of code. */
function sharedFormat(before: Line | undefined, after: Line | undefined): Format {
  const [above, below] = [split(before?.format ?? {}, true), split(after?.format ?? {}, true)];
  const continues = ['list', 'blockquote', 'code-block'].some((name) => name in above);
  return continues && canonical(above) === canonical(below) ? above : {};
}

/** For each new line, the old line that it came from, changed or not. */
function sourceLines(old: readonly Line[], next: readonly Line[], aligner: Aligner): (Line | undefined)[] {
  const [oldTexts, nextTexts] = [old, next].map((lines) => lines.map(({ runs }) => charactersOf(runs))) as [
    string[],
    string[],
  ];
  const sources: (Line | undefined)[] = [];
  let at = 0;
  for (const { from, to, start, end } of aligner.lists(oldTexts, nextTexts)) {
    while (at < from) sources.push(old[at++]);
    const [was, now] = [oldTexts.slice(from, to).map(wordsOf), nextTexts.slice(start, end).map(wordsOf)];
    for (const [a, b] of pairs(was, now, sharedWords)) sources[start + b] = old[from + a];
    [at, sources.length] = [to, end];
  }
  return sources.concat(old.slice(at));
}

const wordsOf = (line: string): Set<string> => new Set(line.match(/[\p{L}\p{N}]+/gu));

/** From 0 to 100, so that a long line does not win by its length. An empty line never takes a heading from words. */
function sharedWords(old: Set<string>, next: Set<string>): number {
  if (old.size === 0 || next.size === 0) return old.size === next.size ? 0 : -1;
  const shared = [...old].filter((word) => next.has(word)).length;
  return (200 * shared) / (old.size + next.size);
}
