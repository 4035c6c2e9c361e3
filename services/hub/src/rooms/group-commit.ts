import { setTimeout as sleep } from 'node:timers/promises';
import { type Credit, countItems, encodeCredits, mergeUpdates, type Update, WeftError } from '@weft/protocol';
import type { Logger } from 'pino';
import { COMMIT_BYTES, ENTRY_BYTES, type Entry, entriesOf, type Log, type Place } from '../log/log.ts';
import type { DocumentKey } from '../store/address.ts';
import type { Author } from './author.ts';

/**
 * A commit costs far more than an entry in it. So the more rooms are being edited, the longer the gap between commits.
 */
const GAP_MS_PER_ROOM = { ofLastCommit: 2, ofLastSecond: 0.2 };
/** A crowded room delays its broadcasts anyway, so its edits lose little by also waiting for a commit. */
const GAP_MS_PER_MEMBER = 0.1;
const MAX_GAP_MS = 20;
/** A commit of this many rooms is already cheap for each room, so a longer gap would gain little. */
const FULL = { rooms: 20, gapMs: 10 };
/** Edits that are relayed to other hubs have further to go, so they wait less here. */
const RELAYED_GAP_MS = 4;
const RETRY_MS = 100;
/** How long edits may wait before they count as stuck: after a commit has failed, and while a commit merely hangs. */
const STUCK_MS = { failing: 1000, hanging: 15_000 };

/** An update this large is committed in a separate lane, so that small updates do not wait behind it. */
export const LARGE_BYTES = 256 * 1024;

export interface Destination {
  readonly key: DocumentKey;
  readonly members: { readonly size: number };
  /** The totals of the room's writes that are not stored yet. The group commit keeps them up to date. */
  readonly uncommitted: { bytes: number; updates: number; items: number };
  creditOf(writes: Writes): Credit;
  /** Called when the updates are stored. `since` is when the first of them arrived. */
  logged(updates: readonly Update[], credits: readonly Credit[], place: Place, since: number): void;
}

/** Consecutive writes of one author. Authors are not merged, so that a bad update can be set aside alone. */
export interface Writes {
  readonly author: Author;
  readonly kind: Credit['kind'];
  readonly updates: Update[];
}

/** The writes of one room that wait for a commit. */
interface Batch {
  readonly destination: Destination;
  readonly since: number;
  readonly byAuthor: Writes[];
}

/**
 * The writes that are committed together. They share one promise, because a promise for each would cost more than the
 * write.
 */
class Round {
  readonly since = performance.now();
  readonly batches = new Map<Destination, Batch>();
  resolve!: () => void;
  reject!: (reason: WeftError) => void;
  readonly done = new Promise<void>((resolve, reject) => {
    this.resolve = resolve;
    this.reject = reject;
  });
}

interface Lane {
  gathering: Round | undefined;
  busy: boolean;
  nextAt: number;
}

const costOf = ({ bytes, updates }: Destination['uncommitted']): number => bytes + updates * ENTRY_BYTES;
const stopping = (): WeftError => new WeftError('SHUTTING_DOWN', 'The hub is stopping.');

/** Stores the writes of all rooms in shared commits. While the log is down, writes wait, up to MAX_UNSAVED_BYTES. */
export class GroupCommit {
  readonly #log: Log;
  readonly #logger: Logger;
  readonly #maxBytes: number;
  readonly #committed: (seconds: number) => void;
  readonly #small: Lane = { gathering: undefined, busy: false, nextAt: 0 };
  readonly #large: Lane = { gathering: undefined, busy: false, nextAt: 0 };
  readonly #unsaved = new Set<Round>();
  #recent = { rooms: new Set<DocumentKey>(), since: 0, roomsBefore: 0 };
  #cost = 0;
  #failing = false;
  #closed = false;

  constructor(log: Log, maxBytes: number, logger: Logger, committed: (seconds: number) => void) {
    this.#log = log;
    this.#maxBytes = maxBytes;
    this.#logger = logger;
    this.#committed = committed;
  }

  /** How long the oldest write that is not stored yet has waited. */
  get oldestMs(): number {
    const [oldest] = this.#unsaved;
    return oldest ? performance.now() - oldest.since : 0;
  }

  /** Why the hub cannot take new edits at present, or undefined if it can. */
  get failure(): string | undefined {
    if (this.#cost >= this.#maxBytes) return 'Too many edits are waiting to be saved (MAX_UNSAVED_BYTES).';
    const stuck = this.oldestMs > (this.#failing ? STUCK_MS.failing : STUCK_MS.hanging);
    return stuck ? 'Edits cannot be stored, and are waiting.' : undefined;
  }

  /**
   * Throws at once if too much is waiting. The promise may be ignored: it rejects only if the hub stops before the
   * commit.
   */
  write(destination: Destination, update: Update, author: Author, kind: Credit['kind']): Promise<void> {
    if (this.#closed) throw stopping();
    if (this.#cost >= this.#maxBytes || costOf(destination.uncommitted) >= this.#maxBytes / 4) {
      throw new WeftError(
        'SERVICE_UNAVAILABLE',
        'Too many edits are waiting to be saved. Try again shortly.',
      );
    }
    const lane = update.bytes.length >= LARGE_BYTES ? this.#large : this.#small;
    const { batches, done } = lane.gathering ?? this.#begin(lane);
    const batch = batches.get(destination);
    const last = batch?.byAuthor.at(-1);
    if (last?.author === author && last.kind === kind) last.updates.push(update);
    else {
      const writes = { author, kind, updates: [update] };
      if (batch) batch.byAuthor.push(writes);
      else batches.set(destination, { destination, since: performance.now(), byAuthor: [writes] });
    }
    this.#count(destination, update, 1);
    if (!lane.busy) void this.#run(lane);
    return done;
  }

  /** Resolves when every write so far is stored. */
  async drain(): Promise<void> {
    await Promise.all([...this.#unsaved].map(({ done }) => done));
  }

  /** Abandons the waiting writes. No client was shown them, and their authors still have them. */
  close(): void {
    this.#closed = true;
    for (const round of this.#unsaved) round.reject(stopping());
  }

  #begin(lane: Lane): Round {
    lane.gathering = new Round();
    lane.gathering.done.catch(() => {});
    this.#unsaved.add(lane.gathering);
    return lane.gathering;
  }

  #count({ uncommitted }: Destination, update: Update, sign: 1 | -1): void {
    const { bytes } = update;
    uncommitted.items += sign * countItems(update);
    uncommitted.bytes += sign * bytes.length;
    uncommitted.updates += sign;
    this.#cost += sign * (bytes.length + ENTRY_BYTES);
  }

  async #run(lane: Lane): Promise<void> {
    lane.busy = true;
    for (let round = lane.gathering; round && !this.#closed; round = lane.gathering) {
      // Yield even if there is no gap to wait for, so that the other messages of the same network read join this
      // commit.
      const wait = lane.nextAt - performance.now();
      await (wait >= 1 ? sleep(wait) : undefined);
      lane.gathering = undefined;
      lane.nextAt = performance.now() + this.#gapAfter(round);
      for (const batches = [...round.batches.values()]; batches.length > 0; ) await this.#commit(batches);
      this.#unsaved.delete(round);
      round.resolve();
    }
    lane.busy = false;
  }

  #gapAfter({ batches, since }: Round): number {
    if (since - this.#recent.since > 1000) {
      const roomsBefore = since - this.#recent.since < 2000 ? this.#recent.rooms.size : 0;
      this.#recent = { rooms: new Set(), since, roomsBefore };
    }
    const { rooms, roomsBefore } = this.#recent;
    let mostMembers = 0;
    for (const { key, members } of batches.keys()) {
      rooms.add(key);
      mostMembers = Math.max(mostMembers, members.size);
    }
    const wanted = Math.max(
      batches.size * GAP_MS_PER_ROOM.ofLastCommit,
      Math.max(rooms.size, roomsBefore) * GAP_MS_PER_ROOM.ofLastSecond,
      mostMembers * GAP_MS_PER_MEMBER,
    );
    if (this.#log.relaying) return Math.min(wanted, RELAYED_GAP_MS);
    return batches.size >= FULL.rooms ? FULL.gapMs : Math.min(wanted, MAX_GAP_MS);
  }

  /** Removes about COMMIT_BYTES of batches from the list, and commits them. */
  async #commit(batches: Batch[]): Promise<void> {
    const entries: Entry[] = [];
    const merged: { updates: Update[]; credits: Credit[] }[] = [];
    for (let size = 0; size < COMMIT_BYTES && merged.length < batches.length; ) {
      const { destination, byAuthor } = batches[merged.length] as Batch;
      const updates =
        byAuthor.length === 1
          ? mergeUpdates((byAuthor[0] as Writes).updates)
          : byAuthor.flatMap((writes) => mergeUpdates(writes.updates));
      const credits = byAuthor.map((writes) => destination.creditOf(writes));
      const bytes = updates.map((update) => update.bytes);
      for (const entry of entriesOf(destination.key, bytes, encodeCredits(credits))) {
        entries.push(entry);
        size += entry.bytes.length + ENTRY_BYTES;
      }
      merged.push({ updates, credits });
    }
    const taken = batches.splice(0, merged.length);
    const place = await this.#append(entries);
    if (!place) return;
    this.#committed((performance.now() - (taken[0] as Batch).since) / 1000);
    taken.forEach(({ destination, byAuthor, since }, index) => {
      for (const { updates } of byAuthor) for (const update of updates) this.#count(destination, update, -1);
      const { updates, credits } = merged[index] as (typeof merged)[number];
      destination.logged(updates, credits, place, since);
    });
  }

  /** Retries until the append succeeds, or the hub stops. */
  async #append(entries: readonly Entry[]): Promise<Place | undefined> {
    for (let failures = 0; !this.#closed; failures++) {
      try {
        const place = await this.#log.append(entries);
        if (failures > 0) this.#failing = false;
        return place;
      } catch (error) {
        this.#failing = true;
        if (failures === 0)
          this.#logger.warn({ err: error }, 'Edits cannot be stored; they wait in memory and are retried');
        await sleep(RETRY_MS);
      }
    }
    return undefined;
  }
}
