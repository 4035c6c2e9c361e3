import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import { Summary, scanUpdate, type Update, WeftError } from '@weft/protocol';
import type { Backlog, Log, Need, Place } from '../log/log.ts';
import type { DocumentKey } from '../store/address.ts';
import type { Documents, StoredDocument } from '../store/documents.ts';
import type { Snapshots } from '../store/snapshots.ts';
import { coalesce, serial } from '../timing/coalesce.ts';
import { INLINE_SCAN_BYTES, type Workers } from '../workers/workers.ts';
import { Content } from './content.ts';
import { isOutage } from './refusals.ts';

export interface Stores {
  readonly documents: Documents;
  readonly snapshots: Snapshots;
  readonly log: Log;
  readonly workers: Workers;
}

export interface ReplicaEvents {
  /** The metadata was read. It is undefined if the document has been purged. */
  document(document: StoredDocument | undefined): void;
  /** Updates are stored that the content did not have. `since` is when the first came to this hub. */
  news(updates: readonly Update[], since?: number): void;
}

/** Whether the replica has all that the stores have. */
type Freshness =
  | { readonly is: 'current' }
  | { readonly is: 'behind'; readonly need: Need }
  /** `missed` is what happened after the read began, and so needs another. */
  | { readonly is: 'reading'; readonly done: Promise<void>; missed?: Need };

/** How far the replica's edits have come on their way from the log to the snapshot. */
export type Progress =
  | { readonly is: 'compacted' }
  /** All edits are in Postgres. The log has had entries `since` then. */
  | { readonly is: 'saved'; readonly since: number }
  /** The edits with these `ids` may be only in Redis. */
  | { readonly is: 'unsaved'; readonly since: number; readonly unsavedSince: number; readonly ids: Summary };

export type Compaction =
  | { readonly is: 'done'; readonly setAside: number }
  /** Another hub is compacting the document, or just has. */
  | { readonly is: 'left-to-another' };

const CURRENT: Freshness = { is: 'current' };
const COMPACTED: Progress = { is: 'compacted' };
const SLICE_MS = 2;

const worse = (one: Need | undefined, other: Need): Need => (one === 'lacking' ? one : other);

/**
 * This hub's copy of a document. It alone knows whether the copy is current, and what of it is unsaved.
 * The rules that it keeps are numbered in docs/architecture.md.
 */
export class Replica {
  readonly content = new Content();
  readonly #key: DocumentKey;
  readonly #stores: Stores;
  readonly #events: ReplicaEvents;
  #freshness: Freshness = CURRENT;
  #progress: Progress = COMPACTED;
  /** Large updates of other hubs that a worker is scanning. */
  #arriving: Promise<unknown> | undefined;
  /** Reading the stores and replacing the snapshot never overlap. */
  readonly #exclusively = serial();
  readonly #read = coalesce(() => this.#exclusively(() => this.#readStores(false)));
  /** Takes in all that the stores hold. Throws if a store that is down may hold more. */
  readonly readWhole = coalesce(() => this.#exclusively(() => this.#readStores(true)));

  constructor(key: DocumentKey, stores: Stores, events: ReplicaEvents) {
    this.#key = key;
    this.#stores = stores;
    this.#events = events;
  }

  get behind(): boolean {
    return this.#freshness.is === 'behind';
  }

  get progress(): Progress {
    return this.#progress;
  }

  /** The updates that may be only in Redis. */
  get unsaved(): Update[] {
    const progress = this.#progress;
    if (progress.is !== 'unsaved') return [];
    return this.content.tail.updates.filter((update) => progress.ids.overlaps(update));
  }

  /** The first read. A replica whose load fails is of no further use. */
  load(): Promise<void> {
    return this.#startReading('lacking', () => this.#stores.log.hold(this.#key).then(this.readWhole));
  }

  /** Notes that the stores may have something that only a read will give. */
  fallBehind(need: Need): void {
    const freshness = this.#freshness;
    if (freshness.is === 'reading') freshness.missed = worse(freshness.missed, need);
    else if (freshness.is === 'behind') this.#freshness = { is: 'behind', need: worse(freshness.need, need) };
    else this.#freshness = { is: 'behind', need };
  }

  /** Resolves when the replica has all that it was known to lack at the call. */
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

  /** Takes in updates that are in the log. */
  add(updates: readonly Update[], place: Place, since?: number): void {
    const news: Update[] = [];
    for (const update of updates) {
      const part = this.#addOne(update, place);
      if (part) news.push(part);
    }
    this.#events.news(news, since);
  }

  /** The same for an entry that has not been scanned. */
  addEntry(bytes: Uint8Array, place: Place): void {
    if (bytes.length <= INLINE_SCAN_BYTES) {
      this.add([scanUpdate(bytes)], place);
      return;
    }
    const scanned = this.#stores.workers.scan(bytes).then(
      (update) => this.add([update], place),
      () => this.fallBehind('lacking'),
    );
    const arriving = Promise.all([this.#arriving, scanned]).then(() => {
      if (this.#arriving === arriving) this.#arriving = undefined;
    });
    this.#arriving = arriving;
  }

  /** Notes that the log has entries of the document, which a compaction is to remove. */
  markUncompacted(): void {
    if (this.#progress.is === 'compacted') this.#progress = { is: 'saved', since: Date.now() };
  }

  /** Folds the tail into a new snapshot, and trims from the log what that then holds. */
  async compact(): Promise<Compaction> {
    const { content } = this;
    const planned = content.snapshotNumber;
    const backlog = await this.#read();
    const setAside = content.tail.empty ? 0 : await this.#replaceSnapshot(planned, backlog);
    if (setAside === 'lost-race') return { is: 'left-to-another' };
    await backlog.trim();
    this.#restartProgress();
    return { is: 'done', setAside };
  }

  /** Gives the number of updates that were set aside. */
  async #replaceSnapshot(over: number, { editedAt }: Backlog): Promise<number | 'lost-race'> {
    const { snapshots, workers } = this.#stores;
    const { content } = this;
    if (!(await snapshots.claim(this.#key, over, content.size))) return 'lost-race';
    const { snapshot, setAside } = await workers.runInBackground('fold', ...content.parts);
    const dropped = await Promise.all(setAside.map(({ bytes }) => workers.scan(bytes)));
    return this.#exclusively(async () => {
      const outcome = await snapshots.replace(this.#key, { over, bytes: snapshot.bytes, setAside, editedAt });
      if (outcome === 'lost-race') return outcome;
      content.rebase(snapshot, over + 1, dropped);
      for (const update of [snapshot, ...dropped]) this.#markSaved(update);
      return setAside.length;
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

  // Edits move from the log to the snapshot. Reading in that order cannot miss one that is on its way.
  async #readStores(whole: boolean): Promise<Backlog> {
    const { log, documents } = this.#stores;
    const backlog = await log.read(this.#key, whole);
    const document = await documents.get(this.#key);
    this.#events.document(document);
    if (backlog.entries.length > 0) this.markUncompacted();
    if (!document) {
      this.content.clear();
      return backlog;
    }

    const news: Update[] = [];
    try {
      if (document.snapshotNumber !== this.content.snapshotNumber) news.push(...(await this.#readSnapshot()));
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

  /** Gives what is new in it. */
  async #readSnapshot(): Promise<Update[]> {
    const stored = await this.#stores.snapshots.read(this.#key);
    if (!stored) throw new Error(`Document ${this.#key} has lost its snapshot.`);
    const snapshot = await this.#scan(stored.bytes);
    const news = this.content.news(snapshot);
    this.content.rebase(snapshot, stored.snapshotNumber);
    this.#markSaved(snapshot);
    this.#restartProgress();
    return news ? [news] : [];
  }

  #addOne(update: Update, place: Place): Update | undefined {
    const news = this.content.add(update);
    this.markUncompacted();
    if (place === 'postgres') this.#markSaved(update);
    else if (news) this.#markUnsaved(news);
    return news;
  }

  #markUnsaved(update: Update): void {
    const progress = this.#progress;
    if (progress.is === 'unsaved') progress.ids.add(update);
    else {
      const now = Date.now();
      const since = progress.is === 'saved' ? progress.since : now;
      this.#progress = { is: 'unsaved', since, unsavedSince: now, ids: new Summary(update) };
    }
  }

  #markSaved(update: Update): void {
    const progress = this.#progress;
    if (progress.is !== 'unsaved' || !progress.ids.overlaps(update)) return;
    progress.ids.remove(update);
    // A save takes a document's whole stream, so what is left came only just now.
    this.#progress = progress.ids.empty
      ? { is: 'saved', since: progress.since }
      : { ...progress, unsavedSince: Date.now() };
  }

  /** After a new snapshot, only what is still in the tail waits for the next. */
  #restartProgress(): void {
    const progress = this.#progress;
    if (this.content.tail.empty) this.#progress = COMPACTED;
    else if (progress.is !== 'compacted') this.#progress = { ...progress, since: Date.now() };
  }

  /** Damage in the store is not the client's fault, and must not tell it to stop for good. */
  #scan(bytes: Uint8Array): Promise<Update> {
    return this.#stores.workers.scan(bytes).catch((cause: unknown) => {
      if (cause instanceof WeftError && cause.kind !== 'PROTOCOL_ERROR') throw cause;
      throw new Error(`Document ${this.#key} has stored content that cannot be read.`, { cause });
    });
  }
}
