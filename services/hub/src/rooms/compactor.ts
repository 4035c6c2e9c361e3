import type { Logger } from 'pino';
import type { Settings } from '../settings.ts';
import type { Budget } from '../timing/budget.ts';
import { isOutage } from './refusals.ts';
import type { Room } from './room.ts';

/**
 * A tail is worth compacting once it is this share of the snapshot. That keeps the cost of each typed byte constant.
 */
const FAIR_SHARE = 1 / 4;
/** Below this size, a compaction's fixed cost outweighs what it saves. */
const LEAST_TAIL_BYTES = 16 * 1024;
/** A tail of this size that is also larger than the snapshot is compacted at once. */
const HEAVY_TAIL_BYTES = 4 * 1024 * 1024;
/**
 * The most intervals that an edit waits for compaction. This limits a document's checkpoints, and how long deleted
 * content stays in it.
 */
const MOST_INTERVALS = 60;
/** About how fast Yjs builds a document. */
const BYTES_PER_MS = 2000;
/** How long compaction waits if the tail may hold a bad update. */
const SUSPECT_MS = 1000;
const RETRY_MS = 1000;
const MAX_RETRY_MS = 60_000;

export interface Outcomes {
  compacted(setAside: number): void;
  compactionFailed(): void;
}

type CompactorSettings = Pick<Settings, 'snapshotIntervalMs' | 'maxDocumentBytes' | 'maxDocumentItems'>;

/** Decides when each room is compacted, and runs a few at a time. */
export class Compactor {
  readonly #settings: CompactorSettings;
  readonly #concurrency: number;
  readonly #budget: Budget;
  readonly #logger: Logger;
  readonly #outcomes: Outcomes;
  readonly #waiting = new Set<Room>();
  readonly #running = new Map<Room, Promise<void>>();
  readonly #retries = new WeakMap<Room, { at: number; pause: number }>();

  constructor(
    settings: CompactorSettings,
    concurrency: number,
    budget: Budget,
    logger: Logger,
    outcomes: Outcomes,
  ) {
    this.#settings = settings;
    this.#concurrency = concurrency;
    this.#budget = budget;
    this.#logger = logger;
    this.#outcomes = outcomes;
  }

  holds(room: Room): boolean {
    return this.#waiting.has(room) || this.#running.has(room);
  }

  /** Queues a room if it is due. An `urgent` one, such as a room that is closing, is always due. */
  consider(room: Room, now: number, urgent: boolean): void {
    const { progress } = room.replica;
    if (progress.is === 'compacted' || this.holds(room) || now < (this.#retries.get(room)?.at ?? 0)) return;
    if (!urgent && now < progress.since + this.#patience(room) && !this.#takeSpareTime(room, now)) return;
    this.#waiting.add(room);
    this.#advance();
  }

  async drain(): Promise<void> {
    while (this.#running.size > 0) await Promise.all(this.#running.values());
  }

  /** Starts no more compactions. */
  close(): void {
    this.#waiting.clear();
  }

  /** How long the oldest edit in a room's tail may wait for compaction. */
  #patience({ key, content: { snapshot, tail, size, items, suspect } }: Room): number {
    const { snapshotIntervalMs, maxDocumentBytes, maxDocumentItems } = this.#settings;
    if (tail.size >= Math.max(HEAVY_TAIL_BYTES, snapshot.size)) return 0;
    if (suspect) return Math.max(SUSPECT_MS, size / BYTES_PER_MS);
    // Deleted content counts towards the size limits until a compaction drops it.
    const halfFull = size > maxDocumentBytes / 2 || items > maxDocumentItems / 2;
    if (halfFull) return Math.min(snapshotIntervalMs, snapshot.size / BYTES_PER_MS);
    const weight = tail.size + tail.deletedClocks;
    if (weight >= Math.max(LEAST_TAIL_BYTES, snapshot.size * FAIR_SHARE)) return snapshotIntervalMs;
    // Jitter by key. Otherwise rooms that opened together would always be compacted together.
    const spread = ((key * 0.618) % 1) / 4;
    return snapshotIntervalMs * MOST_INTERVALS * (1 - spread);
  }

  /** A hub with nothing else to do compacts a document as soon as its editors pause. */
  #takeSpareTime({ editedAt, content }: Room, now: number): boolean {
    if (now < editedAt + this.#settings.snapshotIntervalMs || !this.#budget.full) return false;
    this.#budget.spend(1 + content.size / BYTES_PER_MS);
    return true;
  }

  #advance(): void {
    for (const room of this.#waiting) {
      if (this.#running.size >= this.#concurrency) return;
      this.#waiting.delete(room);
      this.#running.set(room, this.#compact(room));
    }
  }

  async #compact(room: Room): Promise<void> {
    const about = { workspace: room.document?.workspace, document: room.document?.id };
    try {
      const outcome = await room.compact();
      this.#retries.delete(room);
      if (outcome.is === 'left-to-another') {
        this.#retryAfter(room, Math.min(RETRY_MS, this.#settings.snapshotIntervalMs));
      } else {
        const { setAside } = outcome;
        if (setAside > 0)
          this.#logger.warn({ ...about, setAside }, 'Updates that Yjs cannot apply were set aside');
        this.#outcomes.compacted(setAside);
      }
    } catch (error) {
      if (isOutage(error)) this.#retryAfter(room, RETRY_MS);
      else {
        this.#retryAfter(room, Math.min(2 * (this.#retries.get(room)?.pause ?? 250), MAX_RETRY_MS));
        this.#logger.error(
          { ...about, err: error },
          'A compaction failed; the edits of the document stay in the log',
        );
      }
      this.#outcomes.compactionFailed();
    }
    this.#running.delete(room);
    this.#advance();
  }

  #retryAfter(room: Room, pause: number): void {
    this.#retries.set(room, { at: Date.now() + pause, pause });
  }
}
