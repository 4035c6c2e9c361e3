import { rootOf, WeftError } from '@weft/protocol';
import type { Logger } from 'pino';
import type { Entry, Need, Place } from '../log/log.ts';
import type { Settings } from '../settings.ts';
import { type Address, type DocumentKey, nameOf, sameAddress } from '../store/address.ts';
import type { Draft } from '../store/documents.ts';
import type { Feed } from '../store/feed.ts';
import { TEST_WORKSPACE } from '../store/load-tests.ts';
import { coalesce } from '../timing/coalesce.ts';
import { atMost, within } from '../timing/deadline.ts';
import { repeat } from '../timing/repeat.ts';
import type { Compactor } from './compactor.ts';
import type { Content } from './content.ts';
import type { PresenceNews } from './presence.ts';
import { deleted, notFound } from './refusals.ts';
import { Replica } from './replica.ts';
import { Room, type RoomParts } from './room.ts';

const TICK_MS = 250;
const LOAD_DEADLINE_MS = 25_000;
/** How long a caller waits for the latest edits of other hubs. After that, an open room is served as it is. */
const CATCH_UP_MS = 2000;
/** Postgres may be failing over when the feed has been silent for this long. */
const SILENT_FEED_MS = 1000;
/**
 * How many rooms read the stores at once. Few, so that reading every room again leaves the database free for commits.
 */
const READS_AT_ONCE = 4;

interface Slot {
  readonly room: Room;
  readonly loaded: Promise<void>;
  usedAt: number;
  name?: string;
}

type RegistryParts = RoomParts & { readonly feed: Pick<Feed, 'on' | 'broadcast'> };

type RegistrySettings = Pick<Settings, 'autoCreate' | 'roomIdleMs' | 'snapshotIntervalMs'>;

/**
 * The open rooms. The registry loads each room once, passes it the edits of other hubs, and releases it when it is
 * unused and compacted.
 */
export class Registry {
  /** How many rooms were edited in the last second. */
  activeRooms = 0;
  readonly #parts: RegistryParts;
  readonly #compactor: Compactor;
  readonly #settings: RegistrySettings;
  readonly #logger: Logger;
  readonly #slots = new Map<DocumentKey, Slot>();
  readonly #named = new Map<string, Slot>();
  /** Look-ups in progress, so that many clients who open one document at the same time share one query. */
  readonly #lookUps = new Map<string, Promise<DocumentKey>>();
  readonly #stopTicking: () => void;

  constructor(parts: RegistryParts, compactor: Compactor, settings: RegistrySettings, logger: Logger) {
    this.#parts = parts;
    this.#compactor = compactor;
    this.#settings = settings;
    this.#logger = logger;
    parts.log.listen({
      heard: (entry, place) => this.#heard(entry, place),
      missed: (key, need) => this.#missed(key, need),
      unsaved: () => this.rooms.flatMap(({ replica }) => replica.unsaved),
    });
    parts.peers.onMessage<PresenceNews>('presence', (key, news) => this.peek(key)?.presence.hear(news));
    parts.peers.onMessage<string>('stateless', (key, text) => this.peek(key)?.overhear(text));
    parts.feed.on('message', (json) => {
      const [key, text]: [DocumentKey, string] = JSON.parse(json);
      this.peek(key)?.overhear(text);
    });
    parts.peers.onQuestion<DocumentKey>('presence', (key) => this.peek(key)?.presence.own ?? {});
    parts.peers.onRejoin(() => {
      for (const { members, presence } of this.rooms) {
        if (members.size === 0) continue;
        presence.greet();
        presence.callRoll();
      }
    });
    this.#stopTicking = repeat(
      Math.min(TICK_MS, settings.snapshotIntervalMs),
      () => this.#tick(),
      (error) => logger.error({ err: error }, 'The upkeep of rooms failed'),
    );
  }

  get rooms(): Room[] {
    return [...this.#slots.values()].map(({ room }) => room);
  }

  /** The age of the oldest edit that may be only in Redis. */
  get oldestUnsavedMs(): number {
    const now = Date.now();
    return this.rooms.reduce(
      (oldest, { replica: { progress } }) =>
        progress.is === 'unsaved' ? Math.max(oldest, now - progress.unsavedSince) : oldest,
      0,
    );
  }

  /** Returns a room if it is open, without opening it. The room may still be loading. */
  peek(key: DocumentKey): Room | undefined {
    return this.#slots.get(key)?.room;
  }

  isOpen(address: Address): boolean {
    return this.#named.get(nameOf(address))?.room.document !== undefined;
  }

  /** Sends the app's message to a document's clients. It goes through Postgres, so that it needs no Redis. */
  announce(key: DocumentKey, text: string): Promise<void> {
    return this.#parts.feed.broadcast('message', JSON.stringify([key, text]));
  }

  /** Runs `work` once the document's room is loaded and up to date. With a draft, a missing document may be created. */
  async use<Result>(
    address: Address,
    draft: Draft | undefined,
    work: (room: Room) => Result | Promise<Result>,
  ): Promise<Result> {
    const name = nameOf(address);
    const known = this.#named.get(name);
    const key = known?.room.key ?? (await this.#lookUpTogether(name, address, draft));
    const wasOpen = this.#slots.has(key);
    const slot = this.#open(key);
    return slot.room.holding(async () => {
      await within(LOAD_DEADLINE_MS, this.#current(slot, wasOpen), 'The document took too long to load.');
      const { document, replica } = slot.room;
      const anotherDocument = document !== undefined && !sameAddress(document, address);
      if (anotherDocument) replica.fallBehind('lacking');
      if (anotherDocument || replica.displaced || (known && !document)) {
        // After a purge or a failover, the id may have another key by now.
        if (this.#named.get(name) === known) this.#named.delete(name);
        return this.use(address, draft, work);
      }
      slot.room.checkOpen();
      slot.name = name;
      this.#named.set(name, slot);
      slot.usedAt = Date.now();
      return work(slot.room);
    });
  }

  /** Like `use`, but by key, and also for a deleted document. It does not keep the room open afterwards. */
  inspect<Result>(key: DocumentKey, work: (room: Room) => Promise<Result>): Promise<Result> {
    const wasOpen = this.#slots.has(key);
    const slot = this.#open(key);
    return slot.room.holding(() => this.#current(slot, wasOpen).then(() => work(slot.room)));
  }

  /** Reads a document's whole content. This opens no room, because closing that room would compact the document. */
  async read(key: DocumentKey): Promise<Content> {
    if (this.#slots.has(key)) return this.inspect(key, async (room) => room.content);
    const replica = new Replica(key, this.#parts, { document() {}, displaced() {}, news() {} });
    await replica.readWhole();
    return replica.content;
  }

  /** Makes an open room read its metadata again, after this hub has changed that. */
  async changed(key: DocumentKey): Promise<void> {
    const replica = this.peek(key)?.replica;
    replica?.fallBehind('lacking');
    if (replica) await atMost(LOAD_DEADLINE_MS, replica.catchUp());
  }

  /**
   * Compacts the documents that a dead hub left in the log. Their rooms have no users, so they are released right
   * after.
   */
  async adopt(): Promise<void> {
    for (const key of await this.#parts.log.neglected(3 * this.#settings.snapshotIntervalMs)) {
      const { room, loaded } = this.#open(key);
      try {
        await room.holding(() => loaded);
        room.replica.markUncompacted();
        this.#compactor.consider(room, Date.now(), true);
      } catch (error) {
        if (error instanceof WeftError) throw error;
        this.#logger.error({ err: error, key }, 'A document cannot be read');
      }
    }
  }

  /** Compacts and releases every room that it can, before the hub stops. */
  async drain(): Promise<void> {
    this.#stopTicking();
    // What a failover lost is stored again first.
    await atMost(CATCH_UP_MS, this.#parts.feed.catchUp());
    for (const { replica } of this.rooms) if (replica.inDoubt) await atMost(CATCH_UP_MS, replica.catchUp());
    await this.#compactor.drain();
    for (const room of this.rooms) this.#compactor.consider(room, Number.POSITIVE_INFINITY, true);
    await this.#compactor.drain();
    for (const slot of this.#slots.values()) {
      if (slot.room.replica.progress.is === 'compacted' && !slot.room.busy) this.#release(slot);
    }
  }

  /**
   * Concurrent callers share a look-up only if it succeeds. A refusal may be out of date, or may be due to a caller who
   * was not allowed to create the document.
   */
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
    const autoCreate = this.#settings.autoCreate || address.workspace === TEST_WORKSPACE;
    // AUTO_CREATE does not apply to subdocuments, because there is no other way to create them.
    if (draft && (subdocument ? !document || document.purged : !document && autoCreate))
      document = (await documents.create(address, draft)) ?? (await documents.find(address));
    if (!document) throw notFound();
    if (document.deleted) throw deleted();
    return document.key;
  }

  #open(key: DocumentKey): Slot {
    const open = this.#slots.get(key);
    if (open && !open.room.replica.displaced) return open;
    if (open) this.#release(open);
    const room = new Room(key, this.#parts);
    const slot: Slot = { room, loaded: room.holding(() => room.load()), usedAt: 0 };
    this.#slots.set(key, slot);
    // Nothing is kept of a load that fails.
    slot.loaded.catch(() => this.#release(slot));
    return slot;
  }

  async #current({ room: { replica }, loaded }: Slot, wasOpen: boolean): Promise<void> {
    const { log } = this.#parts;
    if (wasOpen) await atMost(CATCH_UP_MS, log.catchUp());
    await loaded;
    if (wasOpen && log.deaf) await replica.readWhole();
    await replica.catchUp();
  }

  #heard(entry: Entry, place: Place): void {
    const { key } = entry;
    try {
      this.peek(key)?.replica.addEntry(entry, place);
    } catch (error) {
      this.#logger.error({ err: error, key }, 'An update from another hub cannot be read');
      this.#missed(key);
    }
  }

  #missed(key: DocumentKey | undefined, need: Need = 'lacking'): void {
    const rooms = key === undefined ? this.rooms : [this.peek(key)].filter((room) => room !== undefined);
    for (const { replica } of rooms) replica.fallBehind(need);
    if (rooms.length > 0) void this.#catchUpAll();
  }

  readonly #catchUpAll = coalesce(async (): Promise<void> => {
    const queue = this.rooms.filter(({ replica }) => replica.behind);
    const lane = async (): Promise<void> => {
      for (let room = queue.pop(); room; room = queue.pop()) await atMost(TICK_MS, room.replica.catchUp());
    };
    await Promise.all(Array.from({ length: READS_AT_ONCE }, lane));
  });

  #tick(): void {
    const now = Date.now();
    // Release no room while Postgres may be failing over: a room may hold the only copy of the edits that are lost.
    const mayRelease = this.#parts.feed.silentMs < SILENT_FEED_MS;
    let anyBehind = false;
    this.activeRooms = 0;
    for (const slot of this.#slots.values()) {
      const { room } = slot;
      anyBehind ||= room.replica.behind;
      if (now - room.editedAt < 1000) this.activeRooms++;
      if (room.members.size > 0) slot.usedAt = now;
      const leaving = !room.busy && (!room.document || now - slot.usedAt >= this.#settings.roomIdleMs);
      room.tick(now);
      this.#compactor.consider(room, now, leaving);
      const stored = mayRelease && room.replica.progress.is === 'compacted' && !room.replica.inDoubt;
      if (leaving && stored && !this.#compactor.holds(room)) this.#release(slot);
    }
    if (anyBehind) void this.#catchUpAll();
  }

  #release(slot: Slot): void {
    if (this.#slots.get(slot.room.key) !== slot) return;
    this.#slots.delete(slot.room.key);
    this.#parts.log.release(slot.room.key);
    this.#unname(slot);
  }

  #unname(slot: Slot): void {
    if (slot.name !== undefined && this.#named.get(slot.name) === slot) this.#named.delete(slot.name);
  }
}
