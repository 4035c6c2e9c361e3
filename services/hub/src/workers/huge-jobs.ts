import { setTimeout as sleep } from 'node:timers/promises';
import { serial } from '../timing/coalesce.ts';
import type { Packed } from './packed.ts';

/** The Y.Doc of a document this large can take half a gigabyte. */
const HUGE_BYTES = 8 * 1024 * 1024;
/** After this long, a background job stops giving way, so that a busy document is still compacted and indexed. */
const PATIENCE_MS = 20_000;
const POLL_MS = 100;

/** Decides from a job's first arguments, which are a document's state, or its snapshot and tail. */
export function isHuge(input: readonly unknown[]): boolean {
  const [first, second] = input.flat();
  const tail = (second as Partial<Packed> | undefined)?.bytes;
  return first instanceof Uint8Array && first.length + (tail?.length ?? 0) > HUGE_BYTES;
}

/** Limits peak memory: a huge document is not compacted or indexed while another huge job runs. */
export class HugeJobs {
  readonly #oneAtATime = serial();
  #inForeground = 0;
  #background: AbortController | undefined;

  /** Starts the job at once, and aborts any huge background job. */
  async foreground<Result>(job: () => Promise<Result>): Promise<Result> {
    this.#background?.abort();
    this.#inForeground++;
    try {
      return await job();
    } finally {
      this.#inForeground--;
    }
  }

  /** Starts the job when no other huge job is running, and restarts it if it was aborted. */
  background<Result>(job: (stop?: AbortSignal) => Promise<Result>): Promise<Result> {
    const deadline = Date.now() + PATIENCE_MS;
    return this.#oneAtATime(async () => {
      for (; Date.now() < deadline; await sleep(POLL_MS)) {
        if (this.#inForeground > 0) continue;
        this.#background = new AbortController();
        const { signal } = this.#background;
        try {
          return await job(signal);
        } catch (error) {
          if (!signal.aborted) throw error;
        } finally {
          this.#background = undefined;
        }
      }
      return job();
    });
  }
}
