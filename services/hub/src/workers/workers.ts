import { availableParallelism } from 'node:os';
import { scanUpdate, type Update, WeftError } from '@weft/protocol';
import type { Logger } from 'pino';
import { Piscina } from 'piscina';
import { packageFile } from '../package-files.ts';
import type { Settings } from '../settings.ts';
import type { Jobs, Outcome } from './jobs.ts';

/** Scanning this much takes a few milliseconds. */
export const INLINE_SCAN_BYTES = 512 * 1024;

/** The threads that do all that needs a Y.Doc, and whatever else could hold up the event loop. */
export class Workers {
  /** Two at least, so that one huge document never keeps all the others waiting. */
  readonly threads = Math.min(Math.max(availableParallelism() - 1, 2), 8);
  readonly #pool: Piscina;
  readonly #timeoutMs: number;

  constructor(settings: Pick<Settings, 'workerTimeoutMs' | 'workerMemoryMb'>, logger: Logger) {
    this.#timeoutMs = settings.workerTimeoutMs;
    this.#pool = new Piscina({
      filename: packageFile('dist', 'jobs.js'),
      minThreads: 0,
      maxThreads: this.threads,
      maxQueue: 1000,
      idleTimeout: 30_000,
      recordTiming: false,
      execArgv: [],
      // A stack no deeper than a browser's: what overflows there must not get into a snapshot.
      resourceLimits: { maxOldGenerationSizeMb: settings.workerMemoryMb, stackSizeMb: 1 },
    }).on('error', (error) => logger.error({ err: error }, 'A worker thread failed'));
  }

  async run<Name extends keyof Jobs>(
    name: Name,
    ...input: Parameters<Jobs[Name]>
  ): Promise<Awaited<ReturnType<Jobs[Name]>>> {
    if (this.#pool.queueSize >= this.#pool.options.maxQueue) {
      throw new WeftError('SERVICE_UNAVAILABLE', 'The hub is too busy. Try again shortly.');
    }
    const abort = new AbortController();
    const timer = setTimeout(() => abort.abort(), this.#timeoutMs);
    let outcome: Outcome;
    try {
      outcome = await this.#pool.run({ name, input }, { signal: abort.signal });
    } catch (cause) {
      if ((cause as NodeJS.ErrnoException).code === 'ERR_WORKER_OUT_OF_MEMORY') {
        throw new WeftError('INTERNAL_ERROR', 'The work needs more memory than WORKER_MEMORY_MB allows.', {
          cause,
        });
      }
      if (!abort.signal.aborted) throw cause;
      throw new WeftError('OPERATION_TIMEOUT', `The work took over ${this.#timeoutMs} ms.`, { cause });
    } finally {
      clearTimeout(timer);
    }
    if ('refusal' in outcome) throw new WeftError(outcome.refusal.kind, outcome.refusal.message);
    return outcome.result as Awaited<ReturnType<Jobs[Name]>>;
  }

  async scan(bytes: Uint8Array): Promise<Update> {
    return bytes.length <= INLINE_SCAN_BYTES ? scanUpdate(bytes) : this.run('scan', bytes);
  }

  close(): Promise<void> {
    return this.#pool.destroy();
  }
}
