import { Aligner } from './align.ts';
import { writeMarkdown } from './markdown/write.ts';
import { changed, type Node } from './node.ts';

// Merging a table parses every cell twice, which for 100,000 cells takes many seconds and a gigabyte. But a row whose
// line the caller sent back as it was needs no merge. So each stretch of such rows is swapped for one placeholder row,
// in the stored table and in the Markdown, and is put back after the merge.

/** Tables with fewer rows are merged whole. */
const LONG = 50;

type Merge = (stored: readonly Node[], markdown: string) => Node[];

/** A line of a stored table's Markdown. The header and the line under it have no `row`, so they are never swapped. */
interface Line {
  readonly text: string;
  readonly row?: Node | undefined;
}

/** Returns the same as `merge`, with less work if there are long tables. */
export function mergeAroundUnchangedRows(stored: readonly Node[], markdown: string, merge: Merge): Node[] {
  const tables = stored.filter(isLongTable);
  if (tables.length === 0) return merge(stored, markdown);

  const lines: (string | undefined)[] = markdown.split('\n');
  /** `rowsOf` maps each placeholder to its rows. `standIns` maps each of those rows to what replaces it. */
  const rowsOf = new Map<Node, Node[]>();
  const standIns = new Map<Node, Node[]>();
  const word = `rows${Math.random().toString(36).slice(2)}`;
  for (const { rows, at } of unchangedRows(tables.flatMap(linesOf), lines as string[])) {
    const { row, line } = placeholder(rows[0] as Node, `${word}x${at}`);
    rowsOf.set(row, rows);
    for (const each of rows) standIns.set(each, each === rows[0] ? [row] : []);
    lines.fill(undefined, at, at + rows.length)[at] = line;
  }

  const abridged = new Map(tables.map((table) => [table, swapRows(table, standIns)]));
  const originals = new Map([...abridged].map(([table, short]) => [short, table]));
  const merged = merge(
    stored.map((block) => abridged.get(block) ?? block),
    lines.filter((line) => line !== undefined).join('\n'),
  );
  // If a placeholder was changed by the merge, its rows change after all, as when a column is added.
  const kept = merged.flatMap(({ content = [] }) => content.filter((row) => rowsOf.has(row)));
  if (kept.length !== rowsOf.size || new Set(kept).size !== rowsOf.size) return merge(stored, markdown);
  return merged.map((block) => originals.get(block) ?? swapRows(block, rowsOf));
}

/** A table with merged cells does not count, because there a row's line depends on other rows. */
function isLongTable({ type, content: rows = [] }: Node): boolean {
  const spans = ({ attrs }: Node): boolean => Number(attrs?.colspan) > 1 || Number(attrs?.rowspan) > 1;
  return type === 'table' && rows.length >= LONG && !rows.some(({ content }) => content?.some(spans));
}

function linesOf(table: Node): Line[] {
  const rows = table.content ?? [];
  const texts = writeMarkdown([table]).trimEnd().split('\n');
  if (texts.length !== rows.length + 1) return [];
  return texts.map((text, at) => ({ text, row: at < 2 ? undefined : rows[at - 1] }));
}

/** Each stretch of rows that is among the wanted lines, with the index of its first line there. */
function unchangedRows(old: readonly Line[], wanted: readonly string[]): { rows: Node[]; at: number }[] {
  const hunks = new Aligner().lists(
    old.map(({ text }) => text),
    wanted,
  );
  const stretches: { rows: Node[]; at: number }[] = [];
  let [index, shift] = [0, 0];
  for (const { from, to, end } of [...hunks, { from: old.length, to: old.length, end: wanted.length }]) {
    let rows: Node[] | undefined;
    for (; index < from; index++) {
      const { row } = old[index] as Line;
      if (row && !rows) stretches.push({ rows: [], at: index + shift });
      rows = row && stretches.at(-1)?.rows;
      if (row) rows?.push(row);
    }
    [index, shift] = [to, end - to];
  }
  return stretches;
}

function placeholder({ content: cells = [] }: Node, word: string): { row: Node; line: string } {
  const paragraph: Node = { type: 'paragraph', content: [{ type: 'text', text: word }] };
  const content = cells.map(({ type, attrs }) => ({ type, attrs, content: [paragraph] }));
  return { row: { type: 'tableRow', content }, line: `|${` ${word} |`.repeat(cells.length)}` };
}

function swapRows(block: Node, swaps: ReadonlyMap<Node, Node[]>): Node {
  const { content = [] } = block;
  if (!content.some((row) => swaps.has(row))) return block;
  return changed(block, { content: content.flatMap((row) => swaps.get(row) ?? row) });
}
