import type { Shape } from '../shape.ts';

export const isCell = ({ entries }: Shape): boolean =>
  Boolean(entries?.has('cell_type') && entries.get('source')?.runs);

/** An open notebook never looks at a cell's type or id again. Of an output, it watches only a stream's text. */
export function notebookMisses(have: Shape, want: Shape): boolean {
  const differs = (key: string): boolean => have.entries?.get(key)?.value !== want.entries?.get(key)?.value;
  if (isCell(have)) return differs('cell_type') || differs('id');
  const output = have.entries?.get('output_type')?.value;
  return output !== undefined && (output !== 'stream' || differs('output_type') || differs('name'));
}
