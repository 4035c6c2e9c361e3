import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import {
  type Credit,
  Credits,
  decodeCredits,
  EMPTY_UPDATE,
  minuteOf,
  scanUpdate,
  type Update,
  WeftError,
} from '@weft/protocol';
import { type Backlog, type Entry, entriesOf, type Log, type Need, type Place } from '../log/log.ts';
import { type DocumentKey, sameAddress } from '../store/address.ts';
import type { Documents, StoredDocument } from '../store/documents.ts';
import type { Timeline } from '../store/failover.ts';
import type { Feed } from '../store/feed.ts';
import type { Snapshots } from '../store/snapshots.ts';
import { coalesce, serial } from '../timing/coalesce.ts';
import type { Waiting } from '../workers/waiting.ts';
import { INLINE_SCAN_BYTES, type Workers } from '../workers/workers.ts';
import { Content } from './content.ts';
import { type FoldingParts, foldDocument } from './folding.ts';
import {
  afterLogged,
  afterSaved,
  afterSnapshot,
  afterUnsaved,
  COMPACTED,
  type Progress,
} from './progress.ts';
import { isOutage } from './refusals.ts';
import { type RestoreParts, restore } from './restore.ts';

export interface Stores extends RestoreParts, FoldingParts {
  readonly feed: Pick<Feed, 'timeline' | 'catchUp' | 'silentMs'>;
  readonly documents: Documents;
  readonly snapshots: Snapshots;
  readonly log: Log;
  readonly workers: Workers;
}

export interface ReplicaEvents {
  /** The metadata was read. It is undefined if the document has been purged. */
  document(document: StoredDocument | undefined): void;
  /** After a failover, the key no longer belongs to this document. Its clients must open the document again. */
  displaced(): void;
  /** A compaction has found out which updates wait for a missing one. */
  measured?(waiting: Waiting | undefined): Promise<void>;
  /** The content has gained these stored updates. `since` is when the first of them reached this hub. */
  news(updates: readonly Update[], since?: number): void;
}

/** Whether the replica has everything that the stores have. */
type Freshness =
  | { readonly is: 'current' }
  | { readonly is: 'behind'; readonly need: Need }
  /** `missed` is set if the stores changed after the read began, so that another read is needed. */
  | { readonly is: 'reading'; readonly done: Promise<void>; missed?: Need };

export type Compaction =
  | { readonly is: 'done'; readonly setAside: number }
  /** Another hub is compacting the document, or just has. Or Postgres has failed over. */
  | { readonly is: 'left-to-another' };

interface NumberedSnapshot {
  readonly snapshot: Update;
  readonly snapshotNumber: number;
}

const CURRENT: Freshness = { is: 'current' };
const NO_BACKLOG: Backlog = { entries: [], credits: [], editedAt: new Date(0), trim: async () => {} };
const NO_SNAPSHOT = { bytes: EMPTY_UPDATE, snapshotNumber: 0 };
const SLICE_MS = 2;
/** Credits stay in memory for this long even when they are stored, in case a failover loses them. */
const RECENT_MINUTES = 60;

const worse = (one: Need | undefined, other: Need): Need => (one === 'lacking' ? one : other);

/**
 * This hub's copy of a document. Only the replica knows whether the copy is current, and which of its edits are
 * unsaved. The invariants that it keeps are numbered in docs/architecture.md.
 */
export class Replica {
  readonly content = new Content();
  /** The credits of the tail, and of the latest edits before it. Older credits are stored with the snapshot. */
  readonly recentCredits = new Credits();
  readonly #key: DocumentKey;
  readonly #stores: Stores;
  readonly #events: ReplicaEvents;
  #freshness: Freshness = CURRENT;
  #progress: Progress = COMPACTED;
  /** The metadata as last read. If a failover loses the document's row, the row is recreated from this. */
  #document: StoredDocument | undefined;
  /** The latest timeline in which the stores were known to have everything that this replica has. */
  #timeline: Timeline;
  #displaced = false;
  /** Counts the log entries that this hub wrote or was notified of. Entries that it read from the log do not count. */
  #loggedCount = 0;
  /** Settles when a worker has scanned the large updates that came from other hubs. */
  #arriving: Promise<unknown> | undefined;
  /** Reading the stores and replacing the snapshot never overlap. */
  readonly #exclusively = serial();
  readonly #read = coalesce(() => this.#exclusively(() => this.#readStores(false)));
  /** Reads everything that the stores hold. Throws if a store is down and may hold more. */
  readonly readWhole = coalesce(() => this.#exclusively(() => this.#readStores(true)));

  constructor(key: DocumentKey, stores: Stores, events: ReplicaEvents) {
    this.#key = key;
    this.#stores = stores;
    this.#events = events;
    this.#timeline = stores.feed.timeline;
  }

  /**
   * Whether a failover gave the document another key, or gave its key to another document. The replica is then
   * unusable.
   */
  get displaced(): boolean {
    return this.#displaced;
  }

  /** Whether Postgres has failed over, and may lack some of what this replica has. */
  get inDoubt(): boolean {
    return this.#document !== undefined && this.#timeline !== this.#stores.feed.timeline;
  }

  get behind(): boolean {
    return this.#freshness.is === 'behind';
  }

  get progress(): Progress {
    return this.#displaced ? COMPACTED : this.#progress;
  }

  /** The edits that may be only in Redis. */
  get unsaved(): Entry[] {
    const progress = this.#progress;
    if (progress.is !== 'unsaved') return [];
    const updates = this.content.tail.updates.filter((update) => progress.ids.overlaps(update));
    return entriesOf(
      this.#key,
      updates.map(({ bytes }) => bytes),
      this.recentCredits.encode(),
    );
  }

  /** Reads the document for the first time. If that fails, the replica must be discarded. */
  load(): Promise<void> {
    return this.#startReading('lacking', () => this.#stores.log.hold(this.#key).then(this.readWhole));
  }

  /** Notes that the stores may have changes which this replica can get only by reading them again. */
  fallBehind(need: Need): void {
    const freshness = this.#freshness;
    if (freshness.is === 'reading') freshness.missed = worse(freshness.missed, need);
    else if (freshness.is === 'behind') this.#freshness = { is: 'behind', need: worse(freshness.need, need) };
    else this.#freshness = { is: 'behind', need };
  }

  /** Resolves when the replica has everything that it was known to lack at the time of the call. */
  async catchUp(): Promise<void> {
    if (this.#arriving) await this.#arriving;
    const freshness = this.#freshness;
    switch (freshness.is) {
      case 'current':
        return;
      case 'behind':
        return this.#startReading(freshness.need, this.#read);
      case 'reading':
        return freshness.missed ? freshness.done.then(() => this.catchUp()) : freshness.done;
    }
  }

  /** Adds updates that are already stored in the log. */
  add(updates: readonly Update[], credits: readonly Credit[], place: Place, since?: number): void {
    this.#loggedCount++;
    this.recentCredits.add(credits);
    const news: Update[] = [];
    for (const update of updates) {
      const part = this.#addOne(update, place);
      if (part) news.push(part);
    }
    this.#events.news(news, since);
  }

  /** Like `add`, for a log entry that has not been scanned yet. */
  addEntry({ bytes, credits }: Entry, place: Place): void {
    if (place === 'postgres' && this.inDoubt) {
      // After a failover, the key may belong to another document. A read checks that first.
      this.fallBehind('lacking');
      return;
    }
    if (credits) this.recentCredits.add(decodeCredits(credits));
    if (bytes.length <= INLINE_SCAN_BYTES) {
      this.add([scanUpdate(bytes)], [], place);
      return;
    }
    const scanned = this.#stores.workers.scan(bytes).then(
      (update) => this.add([update], [], place),
      () => this.fallBehind('lacking'),
    );
    const arriving = Promise.all([this.#arriving, scanned]).then(() => {
      if (this.#arriving === arriving) this.#arriving = undefined;
    });
    this.#arriving = arriving;
  }

  /** Notes that the log has entries of the document, which a compaction will have to remove. */
  markUncompacted(): void {
    this.#progress = afterLogged(this.#progress);
  }

  /** Folds the tail into a new snapshot, and then trims from the log the entries that the snapshot holds. */
  async compact(): Promise<Compaction> {
    const { content } = this;
    const planned = content.snapshotNumber;
    const timeline = this.#timeline;
    const logged = this.#loggedCount;
    const backlog = await this.#read();
    if (this.#displaced || timeline !== this.#timeline) return { is: 'left-to-another' };
    const setAside =
      content.tail.empty && !content.suspect ? 0 : await this.#replaceSnapshot(planned, backlog);
    if (setAside === 'lost-race') return { is: 'left-to-another' };
    await backlog.trim();
    this.#restartProgress();
    // Entries that were stored after the read are still in the log, even if the snapshot has them. Compact again.
    if (this.#loggedCount !== logged && this.#document) this.markUncompacted();
    return { is: 'done', setAside };
  }

  /** Returns the number of updates that were set aside. */
  async #replaceSnapshot(over: number, { editedAt }: Backlog): Promise<number | 'lost-race'> {
    const { snapshots, history } = this.#stores;
    const { content } = this;
    const timeline = this.#timeline;
    if (!(await snapshots.claim(this.#key, over, content.size))) return 'lost-race';
    const { leftOut, waiting, snapshot, ...folded } = await foldDocument(this.#stores, this.#key, this);
    await history.noteEditors(this.#key, this.recentCredits.all, editedAt);
    await this.#events.measured?.(waiting);
    return this.#exclusively(async () => {
      if (timeline !== this.#timeline) return 'lost-race';
      const replacement = { over, timeline, bytes: snapshot.bytes, ...folded, editedAt };
      const outcome = await snapshots.replace(this.#key, replacement);
      if (outcome === 'lost-race') return outcome;
      content.rebase(snapshot, over + 1, leftOut);
      for (const update of [snapshot, ...leftOut]) this.#markSaved(update);
      this.#forgetOldCredits();
      return folded.setAside.length;
    });
  }

  #startReading(need: Need, read: () => Promise<unknown>): Promise<void> {
    const finish = (failed?: Need): void => {
      this.#freshness = CURRENT;
      if (reading.missed) this.fallBehind(reading.missed);
      if (failed) this.fallBehind(failed);
    };
    const done = read().then(
      () => finish(),
      (error: unknown) => {
        const harmless = need === 'routine' && isOutage(error);
        finish(harmless ? 'routine' : 'lacking');
        if (!harmless) throw error;
      },
    );
    const reading: Freshness & { is: 'reading' } = { is: 'reading', done };
    this.#freshness = reading;
    return done;
  }

  // Edits move from the log to the snapshot. So reading the log first cannot miss an edit that is being moved.
  async #readStores(whole: boolean): Promise<Backlog> {
    if (this.#displaced) return NO_BACKLOG;
    const { log, documents, feed } = this.#stores;
    const { timeline } = feed;
    const backlog = await log.read(this.#key, whole);
    const found = await documents.get(this.#key);
    const known = this.#document;
    const document = found && (!known || sameAddress(known, found)) ? found : undefined;
    const failedOver = known !== undefined && timeline !== this.#timeline;
    const otherSnapshot = document && (failedOver || document.snapshotNumber !== this.content.snapshotNumber);
    const stored = otherSnapshot ? await this.#readSnapshot(document) : undefined;

    // Before the replica discards anything, poll to make sure that no failover happened during these reads.
    if (known && (stored || !document)) await feed.catchUp();
    if (timeline !== feed.timeline) return this.#readStores(whole);

    const keyTaken = found !== document;
    if (known && !document && (failedOver || keyTaken)) {
      const outcome = await this.#recoverRow(known, keyTaken);
      if (outcome === 'displaced') return NO_BACKLOG;
      if (outcome === 'recovered') return this.#readStores(whole);
    }
    if (stored && failedOver) await this.#restoreContent(stored.snapshot, backlog);

    this.#timeline = timeline;
    this.#document = document;
    this.#events.document(document);
    if (backlog.entries.length > 0) this.markUncompacted();
    if (!document) {
      this.content.clear();
      this.recentCredits.forgetBefore(Number.POSITIVE_INFINITY);
      return backlog;
    }

    const news: Update[] = [];
    try {
      if (stored) news.push(...this.#takeSnapshot(stored, failedOver));
      for (const credits of backlog.credits) this.recentCredits.add(decodeCredits(credits));
      let yieldAt = performance.now() + SLICE_MS;
      for (const { bytes, place } of backlog.entries) {
        const part = this.#addOne(await this.#scan(bytes), place);
        if (part) news.push(part);
        if (performance.now() > yieldAt) yieldAt = await yieldToEventLoop(performance.now() + SLICE_MS);
      }
    } finally {
      this.#events.news(news);
    }
    return backlog;
  }

  /** All that the replica holds. */
  get #held(): Update[] {
    return [this.content.snapshot.update, ...this.content.tail.updates];
  }

  /**
   * Handles a document whose row a failover lost: finds or recreates the row, and stores the whole content under it.
   */
  async #recoverRow(known: StoredDocument, keyTaken: boolean): Promise<'recovered' | 'displaced' | 'purged'> {
    const row = await this.#stores.lostDocuments.recover(known);
    // While the row was missing, the log's entries could be trimmed at any moment. So none of them counts as stored.
    if (row) await restore(this.#stores, row.key, this.#held, [], this.recentCredits);
    if (row?.key === this.#key) return 'recovered';
    if (!row && !keyTaken) return 'purged';
    this.#displaced = true;
    this.#document = undefined;
    this.content.clear();
    this.#events.displaced();
    return 'displaced';
  }

  /**
   * Stores again the content that a failover lost. Edits that are only in Redis do not count as stored, because a
   * checkpoint drops them while their document has no row.
   */
  async #restoreContent(snapshot: Update, { entries }: Backlog): Promise<void> {
    const stored = [snapshot];
    for (const { bytes, place } of entries) if (place === 'postgres') stored.push(await this.#scan(bytes));
    await restore(this.#stores, this.#key, this.#held, stored, this.recentCredits);
  }

  async #readSnapshot(document: StoredDocument): Promise<NumberedSnapshot> {
    const stored = await this.#stores.snapshots.read(this.#key);
    if (!stored && document.snapshotNumber > 0)
      throw new Error(`Document ${this.#key} has lost its snapshot.`);
    const { bytes, snapshotNumber } = stored ?? NO_SNAPSHOT;
    return { snapshot: await this.#scan(bytes), snapshotNumber };
  }

  /**
   * Switches to a snapshot that was read, and returns what is new in it. After a failover the snapshot may lack some of
   * the previous one. That content moves to the tail.
   */
  #takeSnapshot({ snapshot, snapshotNumber }: NumberedSnapshot, failedOver: boolean): Update[] {
    const news = this.content.news(snapshot);
    const kept = failedOver ? this.#held : [];
    if (failedOver) this.content.clear();
    this.content.rebase(snapshot, snapshotNumber);
    for (const update of kept) if (this.content.add(update)) this.markUncompacted();
    this.#markSaved(snapshot);
    this.#forgetOldCredits();
    this.#restartProgress();
    return news ? [news] : [];
  }

  #addOne(update: Update, place: Place): Update | undefined {
    const news = this.content.add(update);
    this.markUncompacted();
    if (place === 'postgres') this.#markSaved(update);
    else if (news) this.#progress = afterUnsaved(this.#progress, news);
    return news;
  }

  #forgetOldCredits(): void {
    this.recentCredits.forgetBefore(minuteOf(Date.now()) - RECENT_MINUTES);
  }

  #markSaved(update: Update): void {
    this.#progress = afterSaved(this.#progress, update);
  }

  #restartProgress(): void {
    this.#progress = afterSnapshot(this.#progress, this.content.tail.empty);
  }

  /**
   * Scans stored bytes. Damage there is not the client's fault, so the error must not be one that stops it from
   * retrying.
   */
  #scan(bytes: Uint8Array): Promise<Update> {
    return this.#stores.workers.scan(bytes).catch((cause: unknown) => {
      if (cause instanceof WeftError && cause.kind !== 'PROTOCOL_ERROR') throw cause;
      throw new Error(`Document ${this.#key} has stored content that cannot be read.`, { cause });
    });
  }
}
