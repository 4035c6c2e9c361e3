import { isWanted, type Part } from './part.ts';

/** Keeps the user's cells, emptied, where without them others' cells would slide into another column. */
export function keepColumns(rows: readonly (readonly Part[])[]): void {
  const widths = new Set(rows.map((cells) => cells.filter(isWanted).length));
  const hasShell = rows.some((cells) => cells.some(({ own, wanted }) => own && wanted));
  if (widths.size === 1 && !widths.has(0) && !hasShell) return;

  // A row that comes back may lack later columns, so indexes mean the same only in rows of one length.
  const needed = new Set<string>();
  for (const cells of rows)
    for (const [index, cell] of cells.entries()) if (cell.wanted) needed.add(`${index}/${cells.length}`);
  for (const cells of rows)
    for (const [index, cell] of cells.entries())
      if (needed.has(`${index}/${cells.length}`)) cell.wanted = true;

  const width = rows.reduce((widest, cells) => Math.max(widest, cells.filter(isWanted).length), 1);
  for (const cells of rows) {
    const spare = cells.filter(({ wanted }) => !wanted);
    for (const cell of spare.slice(0, width - (cells.length - spare.length))) cell.wanted = true;
  }
}
