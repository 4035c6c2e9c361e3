import { setTimeout as sleep } from 'node:timers/promises';
import { mergeUpdates, type Update, WeftError } from '@weft/protocol';
import type { Logger } from 'pino';
import { COMMIT_BYTES, ENTRY_BYTES, type Log } from '../log/log.ts';
import type { DocumentKey } from '../store/documents.ts';

/** A commit costs far more than an entry. So the more rooms shared the last one, the longer the next one gathers. */
const GAP_MS_PER_ROOM = 2;
const MAX_GAP_MS = 8;
const RETRY_MS = 100;

/** An update this large is committed apart from the others, which would wait behind it. */
export const LARGE_BYTES = 256 * 1024;

export interface Destination {
  readonly key: DocumentKey;
  /** `since` is when the first of them came. */
  logged(updates: readonly Update[], since: number): void;
}

/** What one room has waiting. */
class Batch {
  readonly since = performance.now();
  /** Each list is by one author. Authors are not merged, so that a bad update can be set aside alone. */
  readonly spells: Update[][] = [];
  author: unknown;
  cost = 0;
  resolve!: () => void;
  reject!: (reason: WeftError) => void;
  readonly done = new Promise<void>((resolve, reject) => {
    this.resolve = resolve;
    this.reject = reject;
  });
}

interface Lane {
  readonly waiting: Map<Destination, Batch>;
  busy: boolean;
  nextAt: number;
}

/** Logs the writes of all rooms in shared commits. While the log is down they wait, within a bound. */
export class GroupCommit {
  readonly #log: Log;
  readonly #logger: Logger;
  readonly #maxBytes: number;
  readonly #committed: (seconds: number) => void;
  readonly #small: Lane = { waiting: new Map(), busy: false, nextAt: 0 };
  readonly #large: Lane = { waiting: new Map(), busy: false, nextAt: 0 };
  readonly #unsaved = new Set<Batch>();
  readonly #costs = new Map<Destination, number>();
  #cost = 0;
  #closed = false;

  constructor(log: Log, maxBytes: number, logger: Logger, committed: (seconds: number) => void) {
    this.#log = log;
    this.#maxBytes = maxBytes;
    this.#logger = logger;
    this.#committed = committed;
  }

  /** How long the oldest write that is not logged yet has waited. */
  get oldestMs(): number {
    const [oldest] = this.#unsaved;
    return oldest ? performance.now() - oldest.since : 0;
  }

  holds(destination: Destination): boolean {
    return this.#costs.has(destination);
  }

  /** Throws at once if too much is waiting. The promise is rejected only if the hub stops first. */
  write(destination: Destination, update: Update, author: unknown): Promise<void> {
    if (this.#closed) throw new WeftError('SHUTTING_DOWN', 'The hub is stopping.');
    const own = this.#costs.get(destination) ?? 0;
    if (this.#cost >= this.#maxBytes || own >= this.#maxBytes / 4) {
      throw new WeftError(
        'SERVICE_UNAVAILABLE',
        'Too many edits are waiting to be saved. Try again shortly.',
      );
    }
    const lane = update.bytes.length >= LARGE_BYTES ? this.#large : this.#small;
    let batch = lane.waiting.get(destination);
    if (!batch) {
      batch = new Batch();
      lane.waiting.set(destination, batch);
      this.#unsaved.add(batch);
    }
    if (batch.spells.length === 0 || batch.author !== author) batch.spells.push([]);
    batch.spells.at(-1)?.push(update);
    batch.author = author;

    const cost = update.bytes.length + ENTRY_BYTES;
    batch.cost += cost;
    this.#cost += cost;
    this.#costs.set(destination, own + cost);
    if (!lane.busy) void this.#run(lane);
    return batch.done;
  }

  /** Resolves when all that was written so far is logged. */
  async drain(): Promise<void> {
    await Promise.all([...this.#unsaved].map(({ done }) => done));
  }

  /** Gives up on what is waiting. Nobody was shown it, and its authors still have it. */
  close(): void {
    this.#closed = true;
    for (const batch of this.#unsaved) batch.reject(new WeftError('SHUTTING_DOWN', 'The hub is stopping.'));
  }

  async #run(lane: Lane): Promise<void> {
    lane.busy = true;
    while (lane.waiting.size > 0 && !this.#closed) {
      // Even with no gap to keep, the rest of this read from the network joins the commit.
      const wait = lane.nextAt - performance.now();
      await (wait >= 1 ? sleep(wait) : undefined);
      lane.nextAt = performance.now() + Math.min(lane.waiting.size * GAP_MS_PER_ROOM, MAX_GAP_MS);
      await this.#commit(this.#take(lane));
    }
    lane.busy = false;
  }

  #take({ waiting }: Lane): [Destination, Batch, Update[]][] {
    const taken: [Destination, Batch, Update[]][] = [];
    let cost = 0;
    for (const [destination, batch] of waiting) {
      waiting.delete(destination);
      taken.push([destination, batch, batch.spells.flatMap(mergeUpdates)]);
      cost += batch.cost;
      if (cost >= COMMIT_BYTES) break;
    }
    return taken;
  }

  async #commit(taken: [Destination, Batch, Update[]][]): Promise<void> {
    const entries = taken.flatMap(([{ key }, , updates]) => updates.map(({ bytes }) => ({ key, bytes })));
    for (let failures = 0; ; failures++) {
      try {
        await this.#log.append(entries);
        break;
      } catch (error) {
        if (this.#closed) return;
        if (failures === 0) this.#logger.warn({ err: error }, 'Edits cannot be logged; they are held back');
        await sleep(RETRY_MS);
      }
    }
    this.#committed((performance.now() - (taken[0]?.[1].since ?? 0)) / 1000);
    for (const [destination, batch, updates] of taken) {
      const rest = (this.#costs.get(destination) ?? 0) - batch.cost;
      if (rest > 0) this.#costs.set(destination, rest);
      else this.#costs.delete(destination);
      this.#cost -= batch.cost;
      this.#unsaved.delete(batch);
      destination.logged(updates, batch.since);
      batch.resolve();
    }
  }
}
