import type { Logger } from 'pino';
import type { Settings } from '../settings.ts';
import { isOutage } from './refusals.ts';
import type { Room } from './room.ts';

/** Past these a tail is folded without waiting: it slows every joiner. */
const LONG_TAIL = 5000;
const HEAVY_TAIL_BYTES = 4 * 1024 * 1024;
/** A snapshot costs time by its size, so a document waits one interval for each this many bytes. */
const BYTES_PER_INTERVAL = 2 * 1024 * 1024;
const MAX_RETRY_MS = 60_000;

export interface Outcomes {
  compacted(setAside: number): void;
  compactionFailed(): void;
}

/** Decides when each room is compacted, and runs a few at a time. */
export class Compactor {
  readonly #settings: Pick<Settings, 'snapshotIntervalMs' | 'maxDocumentBytes'>;
  readonly #concurrency: number;
  readonly #logger: Logger;
  readonly #outcomes: Outcomes;
  readonly #waiting = new Set<Room>();
  readonly #running = new Map<Room, Promise<void>>();
  readonly #retries = new WeakMap<Room, { at: number; pause: number }>();

  constructor(
    settings: Pick<Settings, 'snapshotIntervalMs' | 'maxDocumentBytes'>,
    concurrency: number,
    logger: Logger,
    outcomes: Outcomes,
  ) {
    this.#settings = settings;
    this.#concurrency = concurrency;
    this.#logger = logger;
    this.#outcomes = outcomes;
  }

  holds(room: Room): boolean {
    return this.#waiting.has(room) || this.#running.has(room);
  }

  /** Queues a room if its time has come. A room that is about to be released waits for nothing. */
  consider(room: Room, now: number, leaving: boolean): void {
    if (room.dirtySince === undefined || this.holds(room) || now < (this.#retries.get(room)?.at ?? 0)) return;
    if (!leaving && now < room.dirtySince + this.#patience(room)) return;
    this.#waiting.add(room);
    this.#advance();
  }

  async drain(): Promise<void> {
    while (this.#running.size > 0) await Promise.all(this.#running.values());
  }

  /** Starts no more. */
  close(): void {
    this.#waiting.clear();
  }

  #patience({ key, content: { snapshot, tail, size } }: Room): number {
    const { snapshotIntervalMs, maxDocumentBytes } = this.#settings;
    if (tail.length >= LONG_TAIL || tail.size >= Math.max(HEAVY_TAIL_BYTES, snapshot.size)) return 0;
    // Deleted content counts towards the limit until it is dropped.
    if (size > maxDocumentBytes / 2) return Math.min(snapshotIntervalMs, snapshot.size / 2000);
    // Spread by key, or rooms that opened together would always be compacted together.
    const spread = ((key * 0.618) % 1) / 4;
    return snapshotIntervalMs * Math.max(1 + spread, snapshot.size / BYTES_PER_INTERVAL);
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
      const setAside = await room.compact();
      if (setAside > 0)
        this.#logger.warn({ ...about, setAside }, 'Updates that Yjs cannot apply were set aside');
      this.#retries.delete(room);
      this.#outcomes.compacted(setAside);
    } catch (error) {
      const outage = isOutage(error);
      const pause = outage ? 1000 : Math.min(2 * (this.#retries.get(room)?.pause ?? 250), MAX_RETRY_MS);
      this.#retries.set(room, { at: Date.now() + pause, pause });
      if (!outage)
        this.#logger.error({ ...about, err: error }, 'A snapshot failed; its edits stay in the log');
      this.#outcomes.compactionFailed();
    }
    this.#running.delete(room);
    this.#advance();
  }
}
