import { availableParallelism } from 'node:os';
import { scanUpdate, type Update, WeftError } from '@weft/protocol';
import type { Logger } from 'pino';
import { Piscina } from 'piscina';
import { packageFile } from '../package-files.ts';
import type { Settings } from '../settings.ts';
import { limit } from '../timing/coalesce.ts';
import type { Folded } from './fold.ts';
import { HugeJobs, isHuge } from './huge-jobs.ts';
import type { Jobs, Outcome } from './jobs.ts';
import type { Packed } from './packed.ts';

/** Scanning this much takes a few milliseconds. */
export const INLINE_SCAN_BYTES = 512 * 1024;
/** How long one job may search for updates that throw, before it yields to other documents. */
const SLICE_MS = 2000;

type ResultOf<Name extends keyof Jobs> = Awaited<ReturnType<Jobs[Name]>>;

/** Worker threads for every job that needs a Y.Doc, or that could block the event loop. */
export class Workers {
  /** How many threads compaction and indexing may take: two at least, so that one huge document never stops them. */
  readonly backgroundThreads = Math.min(Math.max(availableParallelism() - 2, 2), 6);
  readonly #inBackground = limit(this.backgroundThreads);
  readonly #huge = new HugeJobs();
  readonly #pool: Piscina;
  readonly #timeoutMs: number;
  readonly #keepHistory: boolean;

  constructor(
    settings: Pick<Settings, 'workerTimeoutMs' | 'workerMemoryMb' | 'keepDeleted' | 'historyDays'>,
    logger: Logger,
  ) {
    this.#timeoutMs = settings.workerTimeoutMs;
    this.#keepHistory = settings.historyDays > 0 && !settings.keepDeleted;
    this.#pool = new Piscina({
      filename: packageFile('dist', 'jobs.js'),
      minThreads: 0,
      // The threads beyond `backgroundThreads` are reserved for jobs that a caller waits for. A thread starts only when it is needed.
      maxThreads: Math.ceil(this.backgroundThreads * 1.5),
      workerData: {
        keepDeleted: settings.keepDeleted,
        keepHistory: this.#keepHistory,
        sliceMs: Math.min(SLICE_MS, this.#timeoutMs / 4),
      },
      maxQueue: 1000,
      // A new thread takes about a second of CPU to load and optimise Yjs.
      idleTimeout: 120_000,
      recordTiming: false,
      execArgv: [],
      // The stack is no deeper than a browser's, so an update that would overflow a browser's fails here too.
      resourceLimits: { maxOldGenerationSizeMb: settings.workerMemoryMb, stackSizeMb: 1 },
    }).on('error', (error) => logger.error({ err: error }, 'A worker thread failed'));
  }

  run<Name extends keyof Jobs>(name: Name, ...input: Parameters<Jobs[Name]>): Promise<ResultOf<Name>> {
    return isHuge(input) ? this.#huge.foreground(() => this.#run(name, input)) : this.#run(name, input);
  }

  async #run<Name extends keyof Jobs>(
    name: Name,
    input: unknown[],
    stop?: AbortSignal,
  ): Promise<ResultOf<Name>> {
    stop?.throwIfAborted();
    if (this.#pool.queueSize >= this.#pool.options.maxQueue) {
      throw new WeftError('SERVICE_UNAVAILABLE', 'The hub is too busy. Try again shortly.');
    }
    const abort = new AbortController();
    const timer = setTimeout(() => abort.abort(), this.#timeoutMs);
    stop?.addEventListener('abort', () => abort.abort());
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
    if ('refusal' in outcome)
      throw new WeftError(outcome.refusal.kind, outcome.refusal.message, outcome.refusal);
    return outcome.result as ResultOf<Name>;
  }

  /** For work that nobody waits for. It never takes all the threads. */
  runInBackground<Name extends keyof Jobs>(
    name: Name,
    ...input: Parameters<Jobs[Name]>
  ): Promise<ResultOf<Name>> {
    const start = (stop?: AbortSignal): Promise<ResultOf<Name>> =>
      this.#inBackground(() => this.#run(name, input, stop));
    return isHuge(input) ? this.#huge.background(start) : start();
  }

  /** Folds a tail into a snapshot. With many bad updates that takes several jobs, each going on from the last. */
  async fold(snapshot: Uint8Array, tail: Packed): Promise<Omit<Folded, 'rest'>> {
    let folded = await this.runInBackground('fold', snapshot, tail);
    const setAside = [...folded.setAside];
    while (folded.rest.ends.length > 0) {
      folded = await this.runInBackground('fold', folded.snapshot.bytes, folded.rest, setAside);
      setAside.push(...folded.setAside);
    }
    const deletedContent =
      setAside.length > 0 && this.#keepHistory
        ? await this.runInBackground('droppedBetween', snapshot, tail, folded.snapshot.bytes, setAside)
        : folded.deletedContent;
    return { snapshot: folded.snapshot, waiting: folded.waiting, setAside, deletedContent };
  }

  async scan(bytes: Uint8Array): Promise<Update> {
    return bytes.length <= INLINE_SCAN_BYTES ? scanUpdate(bytes) : this.run('scan', bytes);
  }

  close(): Promise<void> {
    return this.#pool.destroy();
  }
}
