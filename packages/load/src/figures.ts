// Imports nothing, so that the console can use it too.

const figure = (label: string, better?: 'lower' | 'higher'): { label: string; better: typeof better } => ({
  label,
  better,
});

export const FIGURES = {
  clients: figure('Clients'),
  connected_percent: figure('Connected, %', 'higher'),
  errors_percent: figure('Errors, % of attempts', 'lower'),
  connect_p99_ms: figure('Connect p99, ms', 'lower'),
  edits: figure('Edits'),
  deliveries_per_second: figure('Deliveries a second', 'higher'),
  p50_ms: figure('Latency p50, ms', 'lower'),
  p99_ms: figure('Latency p99, ms', 'lower'),
  max_ms: figure('Worst latency, ms', 'lower'),
  lost: figure('Edits that a client never got', 'lower'),
  out_of_order: figure('Edits out of order', 'lower'),
  documents: figure('Stored states checked'),
  wrong_documents: figure('Stored states that are wrong', 'lower'),
  recovered_percent: figure('Recovered, %', 'higher'),
  generator_lag_p99_ms: figure("Generator's lag p99, ms"),
  generator_busy_percent: figure("Generator's busiest thread, %"),
};

export type Figure = keyof typeof FIGURES;
/** Null where nothing was measured. */
export type Figures = Record<Figure, number | null>;

export const show = (value: number | null | undefined): string =>
  value?.toLocaleString('en', { maximumFractionDigits: value < 100 ? 1 : 0 }) ?? '–';

/** By what share a figure has got worse; negative if better. */
export function worsening(
  name: Figure,
  before: number | null | undefined,
  now: number | null,
): number | undefined {
  const { better } = FIGURES[name];
  if (!better || !before || now === null) return undefined;
  return ((better === 'lower' ? 1 : -1) * (now - before)) / before;
}
