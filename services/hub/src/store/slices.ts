/** The format of all stored content: one Yjs V1 update. */
export const FORMAT = 1;

/**
 * Postgres sends bytes as hex. At this size V8 keeps that string among its small objects, which are cheap to collect.
 */
const SLICE_BYTES = 48 * 1024;

/**
 * SQL to join to a table with a `data` column. It cuts each value into rows, so that decoding a large value never
 * blocks the process for long.
 */
export const SLICES = `lateral (
  select start, substring(data from start for ${SLICE_BYTES}) as slice
  from generate_series(1, greatest(length(data), 1), ${SLICE_BYTES}) as start
) as slices`;

export interface SliceRow {
  readonly format: number;
  readonly start: number;
  readonly slice: Uint8Array;
}

export class FormatError extends Error {}

export function checkFormat(format: number): void {
  if (format !== FORMAT)
    throw new FormatError(`Stored content has format ${format}, which needs a newer Weft.`);
}

/** Puts values together again, from rows in the order in which Postgres makes them. */
export function joinSlices(rows: readonly SliceRow[]): Uint8Array[] {
  const values: Uint8Array[][] = [];
  for (const { format, start, slice } of rows) {
    checkFormat(format);
    if (start === 1) values.push([]);
    values.at(-1)?.push(slice);
  }
  return values.map((slices) => (slices.length === 1 ? (slices[0] as Uint8Array) : Buffer.concat(slices)));
}
