import { median } from '@weft/testbed/statistics';
import type { Figure } from './workload.ts';

const BASELINE = 'hocuspocus';

/** What one server gave for one figure. A server with a failed run has no value. */
export type Outcome = { readonly runs: readonly number[] } | { readonly absent: 'failed' | 'n/a' };

export interface Cell {
  readonly runs?: readonly number[];
  readonly absent?: string;
  readonly median?: number;
  /** To Hocuspocus. */
  readonly ratio?: number;
  readonly met?: boolean;
}

export interface Row extends Figure {
  readonly workload: string;
  /** Of a row whose values are multiples of another workload's: the target. */
  readonly atMost?: number;
  readonly servers: Readonly<Record<string, Cell>>;
}

/** Compares the servers' outcomes, and holds those named in `judged` to the target. */
export function compare(
  workload: string,
  figure: Figure,
  outcomes: Readonly<Record<string, Outcome>>,
  judged: readonly string[],
): Row {
  const baseline = outcomes[BASELINE];
  const base = baseline && 'runs' in baseline ? median(baseline.runs) : 0;
  const cellOf = (server: string, outcome: Outcome): Cell => {
    if ('absent' in outcome) return outcome;
    const value = median(outcome.runs);
    const ratio = base > 0 && server !== BASELINE ? value / base : undefined;
    const { orUnder } = figure;
    const target = figure.targetOf?.[server] ?? figure.target;
    const under = orUnder === undefined ? undefined : value < orUnder;
    const met = target === undefined ? under : under || (ratio === undefined ? undefined : ratio <= target);
    return { ...outcome, median: value, ratio, met: judged.includes(server) ? met : undefined };
  };
  const cells = Object.entries(outcomes).map(([server, outcome]) => [server, cellOf(server, outcome)]);
  return { workload, ...figure, servers: Object.fromEntries(cells) };
}

/** Rows for the targets that compare a server with itself, where both workloads ran. */
export function compareWorkloads(rows: readonly Row[]): Row[] {
  return rows.flatMap(({ workload, label, versus, servers }) => {
    const other = rows.find((row) => row.workload === versus?.workload && row.label === label);
    if (!versus || !other) return [];
    const cells = Object.entries(servers).map(([server, cell]): [string, Cell] => {
      const base = other.servers[server];
      if (cell.median === undefined || !base?.median)
        return [server, { absent: cell.absent ?? base?.absent ?? 'n/a' }];
      const multiple = cell.median / base.median;
      return [server, { median: multiple, met: multiple <= versus.atMost }];
    });
    const { atMost } = versus;
    return { workload, label: `${label}, × ${other.workload}`, atMost, servers: Object.fromEntries(cells) };
  });
}

/** A Markdown table that also lines up in a terminal. */
export function table(rows: readonly Row[]): string {
  const header = ['Figure', ...Object.keys(rows[0]?.servers ?? {}), `Target, × ${BASELINE}`];
  const body = rows.map((row) => [
    `${row.workload}, ${row.label}`,
    ...Object.values(row.servers).map(describe),
    describeTarget(row),
  ]);
  const widths = header.map((title, column) =>
    Math.max(title.length, ...body.map((row) => row[column]?.length ?? 0)),
  );
  return [header, widths.map((width) => '-'.repeat(width)), ...body]
    .map((row) => `| ${row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join(' | ')} |`)
    .join('\n');
}

function describeTarget({ target, targetOf = {}, orUnder, atMost, servers }: Row): string {
  if (atMost !== undefined) return `at most ${atMost}`;
  const usual = [target ?? [], orUnder === undefined ? [] : `under ${orUnder}`].flat().join(', or ');
  const exceptions = Object.entries(targetOf).filter(([server]) => server in servers);
  return [usual, ...exceptions.map(([server, own]) => `${own} for ${server}`)].join('; ');
}

function describe({ absent, median: value, ratio, met }: Cell): string {
  if (value === undefined) return absent ?? '';
  const amount = value.toLocaleString('en', {
    signDisplay: 'negative',
    maximumFractionDigits: Math.abs(value) < 10 ? 2 : Math.abs(value) < 100 ? 1 : 0,
  });
  const verdict = met === undefined ? '' : met ? ' met' : ' MISSED';
  return `${amount}${ratio === undefined ? '' : ` (×${ratio.toPrecision(2)})`}${verdict}`;
}
