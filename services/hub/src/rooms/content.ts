import {
  beyond,
  type Credit,
  compose,
  EMPTY_UPDATE,
  mergeUpdates,
  minuteOf,
  type Run,
  type StateVector,
  Summary,
  scanUpdate,
  type Update,
} from '@weft/protocol';
import { type Packed, pack } from '../workers/packed.ts';
import { CompressibleUpdate } from './compressible-update.ts';
import { Tail } from './tail.ts';

const NOTHING = scanUpdate(EMPTY_UPDATE);

/**
 * A tail of up to this many updates is sent unmerged, so that an update which makes Yjs throw takes no other with it.
 */
const SHORT_TAIL = 32;

/** The stored content of a document, as bytes: a snapshot, and a tail of the updates that the snapshot lacks. */
export class Content {
  snapshot = new CompressibleUpdate(NOTHING);
  /** Which of the document's snapshots this is. 0 before the first. */
  snapshotNumber = 0;
  tail = new Tail();
  /** Goes up whenever the content changes in memory. */
  changeCount = 0;
  /**
   * Whether the content may hold an update that makes Yjs throw, or that waits for a missing one. A compaction finds
   * out.
   */
  suspect = false;
  #summary = new Summary();
  #vector: Uint8Array | undefined;
  #hasGap: boolean | undefined;

  get size(): number {
    return this.snapshot.size + this.tail.size;
  }

  get items(): number {
    return this.snapshot.items + this.tail.items;
  }

  /** The snapshot and the tail, as a worker takes them. */
  get parts(): [Uint8Array, Packed] {
    return [this.snapshot.update.bytes, pack(this.tail.updates.map(({ bytes }) => bytes))];
  }

  get stateVector(): Uint8Array {
    this.#vector ??= this.#summary.encodeStateVector();
    return this.#vector;
  }

  news(update: Update): Update | undefined {
    return this.#summary.news(update);
  }

  /** The credit that a user gets for these updates. It covers only the ids that the content does not have yet. */
  creditOf(user: string | undefined, kind: Credit['kind'], updates: readonly Update[]): Credit {
    const { inserted, deleted } = this.#summary.unknownIds(updates);
    return { user: user ?? null, minute: minuteOf(Date.now()), kind, inserted, deleted };
  }

  /** The clock after a client's last item, or 0. */
  endOf(client: number): number {
    return this.#summary.endOf(client);
  }

  /** A client's first clock, from `clock` on, that is missing. */
  firstGapOf(client: number, clock?: number): number {
    return this.#summary.firstGapOf(client, clock);
  }

  /** Whether there is a gap in the clocks of any client. */
  get hasGap(): boolean {
    this.#hasGap ??= this.#summary.hasGap;
    return this.#hasGap;
  }

  overlaps(run: Run): boolean {
    return this.#summary.overlapsRun(run);
  }

  /** Returns the stored runs that overlap any of these ids. */
  under(ids: Summary): Update[] {
    return [this.snapshot.update, ...this.tail.updates].flatMap((update) => {
      const runs = update.runs.filter((run) => ids.overlapsRun(run));
      return runs.length > 0 ? compose(runs, new Map()) : [];
    });
  }

  /** Returns the part of the update that was new. */
  add(update: Update): Update | undefined {
    const news = this.#summary.news(update);
    if (news) {
      if (update.irregular) this.suspect = true;
      for (const { client, from } of news.runs) {
        const end = this.endOf(client);
        if (from !== end) this.#hasGap = undefined;
        if (from < end) this.suspect = true;
      }
      this.#summary.add(news);
      this.tail.push(news);
      this.#changed();
    }
    return news;
  }

  /**
   * Switches to a later snapshot. The tail keeps the updates that this snapshot lacks, except those that were set
   * aside.
   */
  rebase(snapshot: Update, snapshotNumber: number, setAside: readonly Update[] = []): void {
    const { updates } = this.tail;
    // One summary of both, because a run may be partly in the snapshot and partly set aside.
    const accounted = setAside.length > 0 ? new Summary(snapshot, ...setAside) : undefined;
    this.#restart(snapshot, snapshotNumber);
    for (const update of updates) {
      const rest = accounted ? accounted.news(update) : update;
      if (rest) this.add(rest);
    }
  }

  clear(): void {
    this.#restart(NOTHING, 0);
  }

  /** What a peer with this state vector lacks. */
  since(vector: StateVector): Update[] {
    const tail = this.tail.updates.flatMap((update) => beyond(update, vector) ?? []);
    const snapshot = beyond(this.snapshot.update, vector);
    return [...(snapshot ? [snapshot] : []), ...(tail.length > SHORT_TAIL ? mergeUpdates(tail) : tail)];
  }

  compressIfUnused(): void {
    this.snapshot.compressIfUnused();
    this.tail.compressIfUnused();
  }

  #restart(snapshot: Update, snapshotNumber: number): void {
    this.snapshot = new CompressibleUpdate(snapshot);
    this.snapshotNumber = snapshotNumber;
    this.tail = new Tail();
    this.suspect = false;
    this.#hasGap = undefined;
    this.#summary = new Summary(snapshot);
    this.#changed();
  }

  #changed(): void {
    this.#vector = undefined;
    this.changeCount++;
  }
}
