import { WeftError } from '@weft/protocol';
import { z } from 'zod';
import { isCell } from '../editors/jupyter.ts';
import { requirement } from '../requirement.ts';
import { plain, type Shape } from '../shape.ts';

// A notebook of @jupyter/ydoc has its cells in the root `cells`, and the rest in `meta`.

const map = (entries: Record<string, Shape>): Shape => ({
  kind: 'map',
  entries: new Map(Object.entries(entries)),
});
const list = (...items: Shape[]): Shape => ({ kind: 'array', items });
const TEXT: Shape = { kind: 'text', runs: [] };

/** The shared types that Jupyter expects, for a notebook that has no example of one yet. */
export const CELLS = list(
  map({ source: TEXT, metadata: map({}), outputs: list(map({ output_type: plain('stream'), text: TEXT })) }),
);
export const META = map({ nbformat: plain(4), metadata: map({}) });

/** An .ipynb file has a list of lines where Jupyter has one text. */
const LINES = z.union(
  [z.string(), z.array(z.string()).transform((lines) => lines.join(''))],
  'must be a string or an array of strings',
);
const METADATA = z.record(z.string(), z.unknown()).default({});
const OUTPUT = z.discriminatedUnion('output_type', [
  z.looseObject({ output_type: z.literal('stream'), text: LINES }),
  z.looseObject({ output_type: z.enum(['execute_result', 'display_data', 'update_display_data', 'error']) }),
]);
const ANY_CELL = z.looseObject({ id: z.string().optional(), source: LINES, metadata: METADATA });
const CELL = z.discriminatedUnion('cell_type', [
  ANY_CELL.extend({ cell_type: z.enum(['markdown', 'raw']) }),
  ANY_CELL.extend({ cell_type: z.literal('code'), outputs: z.array(OUTPUT).default([]) }),
]);

function checked<Value>(schema: z.ZodType<Value>, json: unknown, ...place: number[]): Value {
  const { data, error } = schema.safeParse(json, { error: requirement });
  if (!error) return data;
  const path = [...place, ...(error.issues[0]?.path ?? [])].join('.');
  throw new WeftError(
    'CONFLICT',
    `This root is part of a Jupyter notebook, which could not open "${path}": it ${error.issues[0]?.message}.`,
  );
}

export function isCells(root: string, have: Shape | undefined, json: unknown): json is unknown[] {
  if (root !== 'cells' || !Array.isArray(json)) return false;
  return have
    ? Boolean(have.items?.every(isCell))
    : json.some((cell) => Object.hasOwn(Object(cell), 'cell_type'));
}

export function isMeta(root: string, have: Shape | undefined, json: unknown): boolean {
  if (root !== 'meta') return false;
  if (!have) return Object.hasOwn(Object(json), 'nbformat');
  return Boolean(have.entries?.has('nbformat') && have.entries.get('metadata')?.kind !== 'value');
}

/** Checks each cell that is new or changed, and gives it what Jupyter needs. The same cells get the same ids. */
export function completeCells(cells: readonly unknown[], isStored: (cell: unknown) => boolean): unknown[] {
  const ids = new Set(cells.map((cell) => Object(cell).id));
  let count = 0;
  return cells.map((json, index) => {
    if (isStored(json)) return json;
    const cell = checked(CELL, json, index);
    while (cell.id === undefined) if (!ids.has(`cell-${++count}`)) cell.id = `cell-${count}`;
    return cell;
  });
}

export const completeMeta = (json: unknown): unknown => checked(z.looseObject({ metadata: METADATA }), json);
