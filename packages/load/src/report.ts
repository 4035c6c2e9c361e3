import { percentile } from '@weft/testbed/statistics';
import { FIGURES, type Figure, type Figures, show, worsening } from './figures.ts';
import type { Scenario } from './scenario.ts';
import { count, type Tally } from './tally.ts';

/** A generator that is this busy, or sends this late, is adding to the latency that it reports. */
const STRAINED = { busy: 0.85, lagMs: 20 };
const TOLERATED_WORSENING = 0.1;

export interface Sample {
  readonly second: number;
  readonly phase: string;
  readonly connected: number;
  readonly deliveries_per_second: number;
  readonly p50_ms: number | null;
  readonly p99_ms: number | null;
  readonly memory_mb: number | null;
}

export interface Recovery {
  readonly fault: string;
  readonly recovered_percent: number;
  /** From the end of the fault. */
  readonly p50_ms: number | null;
  readonly max_ms: number | null;
}

export interface Report {
  readonly format: 1;
  readonly scenario: string;
  readonly target: string;
  readonly started_at: string;
  readonly seconds: number;
  readonly stopped: boolean;
  readonly passed: boolean;
  /** Each threshold that was crossed, as a sentence. */
  readonly failures: string[];
  readonly generator_was_bottleneck: boolean;
  readonly figures: Figures;
  /** Why clients failed, and how often. */
  readonly errors: { reason: string; count: number }[];
  readonly recoveries: Recovery[];
  readonly samples: Sample[];
}

interface Run extends Pick<Report, 'target' | 'seconds' | 'stopped' | 'recoveries' | 'samples'> {
  readonly scenario: Scenario;
  readonly startedAt: Date;
  readonly tally: Tally;
  readonly busy: number;
  readonly reasons: [string, number][];
}

export function judge({ scenario, startedAt, tally, busy, reasons, ...run }: Run): Report {
  const share = (part: number, whole: number): number => (whole > 0 ? (100 * part) / whole : 0);
  const figures: Figures = {
    clients: count(tally, 'clients'),
    connected_percent: share(count(tally, 'admitted'), count(tally, 'clients')),
    errors_percent: share(count(tally, 'errors'), count(tally, 'attempts')),
    connect_p99_ms: percentile(tally.connect, 99),
    edits: count(tally, 'sent'),
    deliveries_per_second: run.samples.reduce(
      (sum, each) => sum + each.deliveries_per_second / run.samples.length,
      0,
    ),
    p50_ms: percentile(tally.latency, 50),
    p99_ms: percentile(tally.latency, 99),
    max_ms: percentile(tally.latency, 100),
    lost: count(tally, 'lost'),
    out_of_order: count(tally, 'outOfOrder'),
    documents: count(tally, 'documents'),
    wrong_documents: count(tally, 'wrongDocuments'),
    recovered_percent:
      run.recoveries.length > 0 ? Math.min(...run.recoveries.map((each) => each.recovered_percent)) : null,
    generator_lag_p99_ms: percentile(tally.lag, 99),
    generator_busy_percent: 100 * busy,
  };

  const limits: Partial<Record<Figure, number>> = {
    ...scenario.thresholds,
    lost: 0,
    out_of_order: 0,
    wrong_documents: 0,
  };
  const failures = (Object.entries(limits) as [Figure, number][]).flatMap(([name, limit]) => {
    const [value, { label, better }] = [figures[name], FIGURES[name]];
    const crossed = value !== null && (better === 'higher' ? value < limit : value > limit);
    return crossed
      ? `${label}: ${show(value)}, and must be at ${better === 'higher' ? 'least' : 'most'} ${limit}.`
      : [];
  });
  if (figures.edits === 0) failures.push('No edit was made, so nothing was checked.');
  else if (figures.p99_ms === null)
    failures.push('No edit was delivered outside a fault, so no latency was measured.');

  const errors = new Map<string, number>();
  for (const [reason, times] of reasons) errors.set(reason, (errors.get(reason) ?? 0) + times);
  return {
    format: 1,
    scenario: scenario.name,
    started_at: startedAt.toISOString(),
    passed: failures.length === 0 && !run.stopped,
    failures,
    generator_was_bottleneck: busy > STRAINED.busy || (figures.generator_lag_p99_ms ?? 0) > STRAINED.lagMs,
    figures,
    errors: [...errors].map(([reason, times]) => ({ reason, count: times })),
    ...run,
  };
}

/** Also fails a report for each figure of speed that is over a tenth worse than in an earlier one. */
export function against(report: Report, baseline: Partial<Figures>): Report {
  const regressions = (['p50_ms', 'p99_ms', 'connect_p99_ms', 'deliveries_per_second'] as const).flatMap(
    (name) => {
      const [before, now] = [baseline[name], report.figures[name]];
      const worse = worsening(name, before, now) ?? 0;
      return worse > TOLERATED_WORSENING
        ? `${FIGURES[name].label}: ${show(now)}, ${show(100 * worse)}% worse than the baseline's ${show(before)}.`
        : [];
    },
  );
  return {
    ...report,
    failures: [...report.failures, ...regressions],
    passed: report.passed && regressions.length === 0,
  };
}

/** The verdict and all that qualifies it, as sentences. */
export function findings({
  passed,
  stopped,
  failures,
  errors,
  recoveries,
  generator_was_bottleneck,
}: Report): string[] {
  return [
    ...recoveries.map(
      ({ fault, recovered_percent, p50_ms, max_ms }) =>
        `After ${fault}, ${show(recovered_percent)}% recovered: half within ${show(p50_ms)} ms, and the last after ${show(max_ms)} ms.`,
    ),
    ...errors.map(({ reason, count: times }) => `${times} × ${reason}`),
    ...(generator_was_bottleneck
      ? [
          "The generator was itself a bottleneck, so the latency is not the server's alone. Give it more threads, or a machine of its own.",
        ]
      : []),
    ...(stopped ? ['It was stopped before its end.'] : []),
    ...failures,
    passed ? 'Passed.' : 'Failed.',
  ];
}
