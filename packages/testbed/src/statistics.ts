import { createHistogram, type Histogram, type RecordableHistogram } from 'node:perf_hooks';

/** An HDR histogram of durations, exact to three digits. Threads that are sent one all record into the same. */
export const durations = (): RecordableHistogram => createHistogram({ figures: 3 });

export function record(histogram: RecordableHistogram, ms: number): void {
  histogram.record(Math.max(1, Math.round(ms * 1000)));
}

/** In ms; nothing, if nothing was recorded. */
export function percentile(histogram: Histogram, percent: number): number | null {
  return histogram.count > 0 ? histogram.percentile(percent) / 1000 : null;
}

/** Of an even number of values, the mean of the middle two. */
export function median(values: readonly number[]): number {
  const sorted = Float64Array.from(values).sort();
  if (sorted.length === 0) throw new Error('Nothing was measured.');
  return ((sorted[(sorted.length - 1) >> 1] as number) + (sorted[sorted.length >> 1] as number)) / 2;
}
