import { WeftError } from '@weft/protocol';
import { groups } from '../../node.ts';
import { addRun, type Format, type Run } from '../../shape.ts';

// Quill keeps a document in one Y.Text. The format of a line, such as a heading, is on the line end after it.

export interface Line {
  /** Without the line end. */
  readonly runs: readonly Run[];
  /**
   * The format of the line end. The last line may have no line end. A block embed is a line of its own, and never has
   * one.
   */
  readonly format?: Format | undefined;
}

export const LINE_FORMATS = [
  'header',
  'list',
  'blockquote',
  'code-block',
  'table',
  'indent',
  'align',
  'direction',
];
export const INLINE_EMBEDS = ['image', 'formula', 'mention', 'emoji'];

/** An embed is stored as an object with one key, such as `{image: url}`. */
export function embedOf({ insert }: Run): [name: string, value: unknown] | undefined {
  return typeof insert === 'string' ? undefined : Object.entries(Object(insert.value))[0];
}

/** Whether an embed at the start of a line may be a line of its own. For a custom embed, only the app knows. */
export function mayBeBlock(run: Run): boolean {
  const [name] = embedOf(run) ?? [];
  return name !== undefined && !INLINE_EMBEDS.includes(name);
}

export const endsLine = (run: Run): boolean =>
  typeof run.insert === 'string' ? run.insert.endsWith('\n') : mayBeBlock(run);

export const hasLineFormat = ({ format = {} }: Line): boolean => LINE_FORMATS.some((name) => name in format);

export const refusal = (reason: string): WeftError =>
  new WeftError('CONFLICT', `This root is a Quill document. ${reason}`);

/** Refuses lines that Quill would rearrange. Its positions would then no longer be those of the Y.Text. */
export function checkLines(lines: readonly Line[]): void {
  const isCode = ({ format }: Line): boolean => Boolean(format?.['code-block']);
  if (lines.some((line) => isCode(line) && line.runs.some(embedOf)))
    throw refusal('Its code blocks cannot hold an image or another embed.');
  for (const table of groups(lines, ({ format }) => Boolean(format?.table))) {
    const widths = groups(table, ({ format }) => format?.table).map(({ length }) => length);
    if (new Set(widths).size > 1)
      throw refusal('Each cell of a table is one line, and all rows must keep the same number of cells.');
  }
}

export function runsOfLines(lines: readonly Line[]): Run[] {
  const all: Run[] = [];
  for (const { runs, format } of lines) {
    for (const run of runs) addRun(all, run.insert, format?.['code-block'] ? {} : run.format);
    if (format) addRun(all, '\n', format);
  }
  return all;
}

/** Splits a text at its line ends. */
export function linesOf(all: readonly Run[]): Line[] {
  const lines: Line[] = [];
  let runs: Run[] = [];
  for (const { insert, format } of all) {
    for (const [index, part] of (typeof insert === 'string' ? insert.split('\n') : [insert]).entries()) {
      if (index > 0) {
        lines.push({ runs, format });
        runs = [];
      }
      if (part) runs.push({ insert: part, format });
    }
  }
  return runs.length > 0 ? [...lines, { runs }] : lines;
}
