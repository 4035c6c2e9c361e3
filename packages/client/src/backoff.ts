import type { WeftError } from './errors.ts';

/** Times are in milliseconds. */
export interface Timing {
  /** The first pause between attempts. It doubles with each failure, up to `maxRetryMs`. Default: 250. */
  readonly retryMs: number;
  /** Default: 10,000. */
  readonly maxRetryMs: number;
  /** After this many failures in a row, the pause between attempts is `breakerMs`. Default: 12. */
  readonly breakerFailures: number;
  /** Default: 60,000. */
  readonly breakerMs: number;
  /** How long a socket may take to open, or a token to come. Also the time between pings. Default: 10,000. */
  readonly timeoutMs: number;
}

export const TIMING: Timing = {
  retryMs: 250,
  maxRetryMs: 10_000,
  breakerFailures: 12,
  breakerMs: 60_000,
  timeoutMs: 10_000,
};

/** The pause before the next attempt. Jitter shortens it by up to half, so that clients do not all return together. */
export function backoff(timing: Timing, failures: number, { context }: WeftError): number {
  const { retryMs, maxRetryMs, breakerFailures, breakerMs } = timing;
  const full = failures >= breakerFailures ? breakerMs : Math.min(maxRetryMs, retryMs * 2 ** (failures - 1));
  return (Number(context.details?.retry_after) * 1000 || 0) + (full * (1 + Math.random())) / 2;
}
