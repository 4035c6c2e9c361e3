import { WeftError } from '@weft/protocol';

/** Stops waiting after a time. The work itself goes on. */
export function within<Result>(ms: number, work: Promise<Result>, message: string): Promise<Result> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new WeftError('OPERATION_TIMEOUT', message)), ms);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/** Waits for work that the caller can do without, and that reports its own failures. */
export async function atMost(ms: number, work: Promise<unknown>): Promise<void> {
  await within(ms, work, 'Not waited for.').catch(() => {});
}
