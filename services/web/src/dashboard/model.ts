import * as Y from 'yjs';
import { fieldsOf } from '../app/people.ts';
import { addRecord, type Records } from '../document/records.ts';

// `widgets` holds {kind, title, box, cells}. The cells are a Y.Map by "ROW,COLUMN", so two people can fill one table.

export const GRID = { cols: 12, rowHeight: 44, margin: [14, 14], containerPadding: [0, 0] } as const;
export const MOST = { rows: 200, columns: 12 };

export type Box = Record<'x' | 'y' | 'w' | 'h', number>;

export const STARTERS = {
  chart: {
    w: 6,
    h: 6,
    rows: [
      ['Month', 'Visits', 'Orders'],
      ['Jan', '120', '40'],
      ['Feb', '180', '65'],
      ['Mar', '240', '110'],
    ],
  },
  table: {
    w: 6,
    h: 5,
    rows: [
      ['Item', 'Amount'],
      ['Tea', '12'],
    ],
  },
  metric: { w: 3, h: 3, rows: [['42', 'What it counts']] },
};
export type Kind = keyof typeof STARTERS;

export interface Widget {
  readonly id: string;
  /** `undefined` if the record is malformed. */
  readonly kind: Kind | undefined;
  readonly title: string;
  readonly line: boolean;
  readonly box: Box;
  readonly rows: string[][];
}

export interface WidgetProps {
  widget: Widget;
  widgets: Records;
  readOnly: boolean;
}

const whole = (value: unknown, least: number, most: number): number =>
  Math.min(most, Math.max(least, Number.isFinite(value) ? Math.round(value as number) : least));

export function boxOf(value: unknown): Box {
  const { x, y, w, h } = fieldsOf(value);
  const width = whole(w, 2, GRID.cols);
  return { x: whole(x, 0, GRID.cols - width), y: whole(y, 0, 1000), w: width, h: whole(h, 3, 30) };
}

function rowsOf(cells: unknown): string[][] {
  const known = Object.entries(fieldsOf(cells)).flatMap(([key, text]) => {
    const [row = 0, column = 0] = key.split(',').map(Number);
    return /^\d+,\d+$/.test(key) && row < MOST.rows && column < MOST.columns && text ? { row, column } : [];
  });
  const size = (side: 'row' | 'column'): { length: number } => ({
    length: Math.max(-1, ...known.map((cell) => cell[side])) + 1,
  });
  const text = (value: unknown): string =>
    typeof value === 'string' || typeof value === 'number' ? String(value) : '';
  const width = size('column');
  return Array.from(size('row'), (_, row) =>
    Array.from(width, (_, column) => text(fieldsOf(cells)[`${row},${column}`])),
  );
}

export function widgetOf(id: string, value: unknown): Widget {
  const { kind, title, line, box, cells } = fieldsOf(value);
  return {
    id,
    kind: (Object.keys(STARTERS) as Kind[]).find((known) => known === kind),
    title: typeof title === 'string' ? title : '',
    line: line === true,
    box: boxOf(box),
    rows: rowsOf(cells),
  };
}

/** Fills cells, starting at `top` and `left`. Returns whether they all fit. */
export function fill(widgets: Records, id: string, rows: string[][], top = 0, left = 0): boolean {
  const widget = widgets.get(id);
  const cells: unknown = widget instanceof Y.Map && widget.get('cells');
  if (!(cells instanceof Y.Map)) return true;
  widgets.doc?.transact(() => {
    for (const [down, row] of rows.slice(0, MOST.rows - top).entries()) {
      for (const [across, text] of row.slice(0, MOST.columns - left).entries())
        cells.set(`${top + down},${left + across}`, text);
    }
  });
  return top + rows.length <= MOST.rows && rows.every((row) => left + row.length <= MOST.columns);
}

/** Adds a widget in the first free place of the grid. */
export function addWidget(widgets: Records, kind: Kind, others: readonly Box[]): void {
  const { w, h, rows } = STARTERS[kind];
  const box = { x: 0, y: 0, w, h };
  const overlaps = (other: Box): boolean =>
    box.x < other.x + other.w && other.x < box.x + w && box.y < other.y + other.h && other.y < box.y + h;
  while (others.some(overlaps))
    Object.assign(box, box.x + w < GRID.cols ? { x: box.x + 1 } : { x: 0, y: box.y + 1 });
  widgets.doc?.transact(() =>
    fill(widgets, addRecord(widgets, { kind, title: `New ${kind}`, box, cells: new Y.Map() }), rows),
  );
}

/** Parses a number as a spreadsheet shows it in this browser's language: with grouping, a currency or a percent sign. */
export function numberOf(text: string, locale?: string): number | null {
  const [group, decimal] = (0.5).toLocaleString(locale).includes(',') ? ['\\.', ','] : [',', '\\.'];
  const bare = text.replace(/[\s\p{Sc}%'’]/gu, '').replace('−', '-');
  if (!new RegExp(`^[+-]?\\d+(${group}\\d{3})*(${decimal}\\d+)?$`).test(bare)) return null;
  return Number(bare.replace(new RegExp(group, 'g'), '').replace(',', '.'));
}
