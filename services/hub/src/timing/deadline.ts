import { WeftError } from '@weft/protocol';

/** Rejects with OPERATION_TIMEOUT after `ms`. The work itself is not cancelled. */
export function within<Result>(ms: number, work: Promise<Result>, message: string): Promise<Result> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new WeftError('OPERATION_TIMEOUT', message)), ms);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/**
 * Waits at most `ms`, and ignores failure. For work that the caller can do without, and that reports its own failures.
 */
export async function atMost(ms: number, work: Promise<unknown>): Promise<void> {
  await within(ms, work, 'Not waited for.').catch(() => {});
}
