/** The least value that this share (0 to 1) of the values do not exceed. */
export function percentile(values: readonly number[], share: number): number {
  const value = Float64Array.from(values).sort()[Math.max(0, Math.ceil(share * values.length) - 1)];
  if (value === undefined) throw new Error('Nothing was measured.');
  return value;
}

/** Of an even number of values, the mean of the middle two. */
export function median(values: readonly number[]): number {
  const negated = values.map((value) => -value);
  return (percentile(values, 0.5) - percentile(negated, 0.5)) / 2;
}
