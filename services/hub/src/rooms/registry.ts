import { rootOf, scanUpdate, WeftError } from '@weft/protocol';
import type { Logger } from 'pino';
import type { Need } from '../log/log.ts';
import type { Settings } from '../settings.ts';
import type { Address, DocumentKey } from '../store/address.ts';
import type { Draft } from '../store/documents.ts';
import { atMost, within } from '../timing/deadline.ts';
import { repeat } from '../timing/repeat.ts';
import { INLINE_SCAN_BYTES } from '../workers/workers.ts';
import type { Compactor } from './compactor.ts';
import type { PresenceNews } from './presence.ts';
import { deleted, isOutage, notFound } from './refusals.ts';
import { Room, type RoomParts } from './room.ts';

const TICK_MS = 200;
const TOUCH_MS = 5000;
const LOAD_DEADLINE_MS = 25_000;
/** How long a caller waits to hear the latest of other hubs, before an open room is served as it is. */
const CATCH_UP_MS = 2000;
/** Few enough that refreshing every room leaves the database free for commits. */
const REFRESHES_AT_ONCE = 4;

interface Slot {
  readonly room: Room;
  readonly loaded: Promise<void>;
  usedAt: number;
  name?: string;
  /** What the room is known to lack, and is taking in. */
  incoming?: Promise<unknown> | undefined;
}

type RegistrySettings = Pick<Settings, 'autoCreate' | 'roomIdleMs' | 'snapshotIntervalMs'>;

/** The open rooms: loads each once, keeps it current, and releases it when it is unused and compacted. */
export class Registry {
  readonly #parts: RoomParts;
  readonly #compactor: Compactor;
  readonly #settings: RegistrySettings;
  readonly #logger: Logger;
  readonly #slots = new Map<DocumentKey, Slot>();
  readonly #named = new Map<string, Slot>();
  /** So that a crowd which comes to one document together asks the database once. */
  readonly #lookUps = new Map<string, Promise<DocumentKey>>();
  readonly #stale = new Map<Slot, Need>();
  readonly #stops: (() => void)[];

  constructor(parts: RoomParts, compactor: Compactor, settings: RegistrySettings, logger: Logger) {
    this.#parts = parts;
    this.#compactor = compactor;
    this.#settings = settings;
    this.#logger = logger;
    parts.log.listen({
      heard: (key, bytes) => this.#heard(key, bytes),
      missed: (key, need) => this.#missed(key, need),
      tails: () =>
        this.rooms.flatMap(({ key, content }) => content.tail.bytes.map((bytes) => ({ key, bytes }))),
    });
    parts.peers.onMessage<PresenceNews>('presence', (key, news) => this.peek(key)?.presence.hear(news));
    parts.peers.onMessage<string>('stateless', (key, text) => this.peek(key)?.overhear(text));
    parts.peers.onQuestion<DocumentKey>('presence', (key) => this.peek(key)?.presence.own ?? {});
    parts.peers.onRejoin(() => {
      for (const { members, presence } of this.rooms) {
        if (members.size === 0) continue;
        presence.greet();
        presence.callRoll();
      }
    });
    const failed = (error: unknown): void =>
      logger.debug({ err: error }, 'Upkeep failed, and will be retried');
    this.#stops = [
      repeat(Math.min(TICK_MS, settings.snapshotIntervalMs), () => this.#tick(), failed),
      repeat(TICK_MS / 4, () => this.#refreshStale(), failed),
      repeat(
        TOUCH_MS,
        () => parts.touches.flush().then(() => parts.documents.touchUncounted(2 * TOUCH_MS)),
        failed,
      ),
      repeat(settings.snapshotIntervalMs, () => this.#adopt(), failed),
    ];
  }

  get rooms(): Room[] {
    return [...this.#slots.values()].map(({ room }) => room);
  }

  /** The age of the oldest edit that no snapshot holds. */
  get oldestTailMs(): number {
    const now = Date.now();
    return this.rooms.reduce((oldest, { dirtySince = now }) => Math.max(oldest, now - dirtySince), 0);
  }

  /** A room that happens to be open. It may still be loading. */
  peek(key: DocumentKey): Room | undefined {
    return this.#slots.get(key)?.room;
  }

  /** Runs `work` on the whole and current room. With a draft, a missing document may be created. */
  async use<Result>(
    address: Address,
    draft: Draft | undefined,
    work: (room: Room) => Result | Promise<Result>,
  ): Promise<Result> {
    const name = `${address.workspace}\0${address.id}`;
    const known = this.#named.get(name);
    const key = known?.room.key ?? (await this.#lookUpTogether(name, address, draft));
    const wasOpen = this.#slots.has(key);
    const slot = this.#open(key);
    return slot.room.holding(async () => {
      await within(LOAD_DEADLINE_MS, this.#current(slot, wasOpen), 'The document took too long to load.');
      if (known && !slot.room.document) {
        // It was purged, and its id may by now be another document's.
        this.#unname(slot);
        return this.use(address, draft, work);
      }
      slot.room.checkOpen();
      slot.name = name;
      this.#named.set(name, slot);
      slot.usedAt = Date.now();
      return work(slot.room);
    });
  }

  /** The same by key, and for a deleted document too. It does not keep the room open afterwards. */
  inspect<Result>(key: DocumentKey, work: (room: Room) => Promise<Result>): Promise<Result> {
    const wasOpen = this.#slots.has(key);
    const slot = this.#open(key);
    return slot.room.holding(() => this.#current(slot, wasOpen).then(() => work(slot.room)));
  }

  /** Lets an open room see a change that this hub made to its metadata. */
  async changed(key: DocumentKey): Promise<void> {
    const slot = this.#slots.get(key);
    if (slot) await atMost(LOAD_DEADLINE_MS, this.#refresh(slot));
  }

  /** Leaves as little in the log as it can. */
  async drain(): Promise<void> {
    for (const stop of this.#stops) stop();
    await this.#parts.touches.flush();
    await this.#compactor.drain();
    for (const room of this.rooms) this.#compactor.consider(room, Number.POSITIVE_INFINITY, true);
    await this.#compactor.drain();
    for (const slot of this.#slots.values()) {
      if (slot.room.dirtySince === undefined && !slot.room.busy) this.#release(slot);
    }
  }

  /** A refusal may be out of date, or be that of a caller who could not create the document, so only a key is shared. */
  #lookUpTogether(name: string, address: Address, draft: Draft | undefined): Promise<DocumentKey> {
    const underWay = this.#lookUps.get(name);
    if (underWay) return underWay.catch(() => this.#lookUp(address, draft));
    const lookUp = this.#lookUp(address, draft).finally(() => this.#lookUps.delete(name));
    this.#lookUps.set(name, lookUp);
    return lookUp;
  }

  async #lookUp(address: Address, draft: Draft | undefined): Promise<DocumentKey> {
    const { documents } = this.#parts;
    let document = await documents.find(address);
    const subdocument = rootOf(address.id) !== address.id;
    // AUTO_CREATE does not bear on subdocuments: nothing else could make them.
    if (draft && (subdocument ? !document || document.purged : !document && this.#settings.autoCreate))
      document = (await documents.create(address, draft)) ?? (await documents.find(address));
    if (!document) throw notFound();
    if (document.deleted) throw deleted();
    return document.key;
  }

  #open(key: DocumentKey): Slot {
    const open = this.#slots.get(key);
    if (open) return open;
    const room = new Room(key, this.#parts);
    const slot: Slot = { room, loaded: room.holding(() => room.load()), usedAt: 0 };
    this.#slots.set(key, slot);
    // Nothing is kept of a load that fails.
    slot.loaded.catch(() => this.#release(slot));
    return slot;
  }

  async #current(slot: Slot, wasOpen: boolean): Promise<void> {
    if (wasOpen) await atMost(CATCH_UP_MS, this.#parts.log.catchUp());
    await slot.loaded;
    if (wasOpen && this.#parts.log.deaf) await slot.room.refresh(true);
    await (this.#stale.has(slot) ? this.#refresh(slot) : slot.incoming);
  }

  #heard(key: DocumentKey, bytes: Uint8Array): void {
    const slot = this.#slots.get(key);
    if (!slot) return;
    if (bytes.length > INLINE_SCAN_BYTES) {
      void this.#takeIn(
        slot,
        this.#parts.workers.scan(bytes).then((update) => slot.room.heard([update])),
      );
      return;
    }
    try {
      slot.room.heard([scanUpdate(bytes)]);
    } catch (error) {
      this.#logger.error({ err: error, key }, 'An update from another hub cannot be read');
      this.#missed(key);
    }
  }

  #missed(key: DocumentKey | undefined, need: Need = 'lacking'): void {
    for (const slot of key === undefined ? this.#slots.values() : [this.#slots.get(key)]) {
      if (slot && this.#stale.get(slot) !== 'lacking') this.#stale.set(slot, need);
    }
  }

  #refresh(slot: Slot): Promise<unknown> {
    const need = this.#stale.get(slot);
    this.#stale.delete(slot);
    const work = slot.room.refresh().catch((error: unknown) => {
      if (need !== 'routine' || !isOutage(error)) throw error;
      this.#missed(slot.room.key, need);
    });
    return this.#takeIn(slot, work);
  }

  #takeIn(slot: Slot, work: Promise<void>): Promise<unknown> {
    const incoming = Promise.all([slot.incoming, work]);
    slot.incoming = incoming;
    void incoming
      .catch(() => this.#missed(slot.room.key))
      .then(() => {
        if (slot.incoming === incoming) slot.incoming = undefined;
      });
    return incoming;
  }

  async #refreshStale(): Promise<void> {
    if (this.#stale.size === 0) return;
    const queue = [...this.#stale.keys()];
    const lane = async (): Promise<void> => {
      for (let slot = queue.shift(); slot; slot = queue.shift()) {
        if (this.#stale.has(slot)) await atMost(TICK_MS, this.#refresh(slot));
      }
    };
    await Promise.all(Array.from({ length: REFRESHES_AT_ONCE }, lane));
  }

  /** Opens what a dead hub left in the log. Having no user, such a room is compacted and released at once. */
  async #adopt(): Promise<void> {
    for (const key of await this.#parts.log.neglected(3 * this.#settings.snapshotIntervalMs)) {
      const { room, loaded } = this.#open(key);
      room.dirtySince ??= Date.now();
      await loaded.catch((error: unknown) => {
        if (error instanceof WeftError) throw error;
        this.#logger.error({ err: error, key }, 'A document cannot be read');
      });
    }
  }

  #tick(): void {
    const now = Date.now();
    for (const slot of this.#slots.values()) {
      const { room } = slot;
      if (room.members.size > 0) slot.usedAt = now;
      const leaving = !room.busy && (!room.document || now - slot.usedAt >= this.#settings.roomIdleMs);
      room.presence.tick(now);
      this.#compactor.consider(room, now, leaving);
      if (leaving && room.dirtySince === undefined && !this.#compactor.holds(room)) this.#release(slot);
    }
  }

  #release(slot: Slot): void {
    this.#slots.delete(slot.room.key);
    this.#parts.log.release(slot.room.key);
    this.#stale.delete(slot);
    this.#unname(slot);
  }

  #unname(slot: Slot): void {
    if (slot.name !== undefined && this.#named.get(slot.name) === slot) this.#named.delete(slot.name);
  }
}
