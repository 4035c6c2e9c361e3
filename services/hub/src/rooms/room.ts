import {
  type Credit,
  checkItems,
  checkNesting,
  countItems,
  parsePresenceState,
  type Update,
  WeftError,
} from '@weft/protocol';
import type { Peers } from '../cluster/peers.ts';
import type { Place } from '../log/log.ts';
import type { Settings } from '../settings.ts';
import type { DocumentKey } from '../store/address.ts';
import type { StoredDocument } from '../store/documents.ts';
import type { Metrics } from '../telemetry/metrics.ts';
import type { Tracer } from '../telemetry/tracer.ts';
import { serial } from '../timing/coalesce.ts';
import type { State } from '../workers/jobs.ts';
import { pack } from '../workers/packed.ts';
import type { Waiting } from '../workers/waiting.ts';
import type { Author } from './author.ts';
import { Broadcast } from './broadcast.ts';
import type { Content } from './content.ts';
import { type Edit, tryEdit } from './edit.ts';
import type { EditCounter } from './edit-counter.ts';
import type { GroupCommit, Writes } from './group-commit.ts';
import { Holes } from './holes.ts';
import type { Member } from './member.ts';
import { type Attendee, Presence, type PresenceNews } from './presence.ts';
import { checkMessageSize, deleted, displaced, locked, tooLarge } from './refusals.ts';
import { type Compaction, Replica, type Stores } from './replica.ts';
import { Screening } from './screening.ts';
import { StateCache } from './state-cache.ts';
import type { Trials } from './trials.ts';

export interface RoomParts extends Stores {
  readonly peers: Peers;
  readonly commits: GroupCommit;
  readonly trials: Trials;
  readonly editCounter: EditCounter;
  readonly tracer: Tracer;
  readonly metrics: Pick<Metrics, 'delivered' | 'tried'>;
  readonly settings: Pick<
    Settings,
    'maxDocumentBytes' | 'maxDocumentItems' | 'maxPresenceBytes' | 'maxNesting' | 'maxWaitingBytes'
  >;
}

/** No attempt at an edit starts later than this, because its caller may have given up by then. */
export const EDIT_MS = 10_000;
const ASK_EXPOSED_MS = 3000;

/** An open document: its content and its members. Every write to the document goes through here. */
export class Room {
  readonly key: DocumentKey;
  readonly replica: Replica;
  readonly content: Content;
  readonly holes: Holes;
  readonly screening: Screening;
  readonly uncommitted = { bytes: 0, updates: 0, items: 0 };
  readonly members = new Set<Member>();
  readonly broadcast = new Broadcast(this.members, (seconds) => this.#parts.metrics.delivered(seconds));
  readonly presence = new Presence({
    tellMembers: (entries) => this.broadcast.presence(entries),
    parse: (entry) => parsePresenceState(entry, this.#parts.settings),
    tellPeers: (news) => this.#parts.peers.tell('presence', this.key, news),
  });
  /** The metadata as last read. Undefined before the load and after a purge. */
  document: StoredDocument | undefined;
  /** When the content last grew, through any hub. */
  editedAt = 0;
  readonly #parts: RoomParts;
  readonly #state: StateCache;
  /** Who has written since the last commit, in order. */
  readonly #writers: string[] = [];
  #oneEditAtATime: ReturnType<typeof serial> | undefined;
  /**
   * The members that were sent a bad update. Once a Y.Doc has thrown, it sends its edits only when it is asked for
   * them.
   */
  #exposed: { members: Member[]; askAt: number } | undefined;
  #holders = 0;

  constructor(key: DocumentKey, parts: RoomParts) {
    this.key = key;
    this.#parts = parts;
    this.replica = new Replica(key, parts, {
      document: (document) => this.#observe(document),
      displaced: () => {
        this.document = undefined;
        for (const member of this.members) member.end(displaced());
      },
      measured: (waiting) => this.recordWaiting(waiting),
      news: (updates, since) => {
        if (this.content.suspect && updates.some((update) => update.irregular)) this.#expose();
        if (updates.length > 0) this.editedAt = Date.now();
        this.broadcast.updates(updates, since);
      },
    });
    this.content = this.replica.content;
    this.#state = new StateCache(this.content, parts.workers);
    this.holes = new Holes(this.content, parts.settings, {
      ask: () => this.#ask(this.members),
      measure: () => this.compactSoon(),
    });
    this.screening = new Screening(this.content, this.holes, parts);
  }

  /**
   * Resolves once the update is stored. Only then is the update broadcast. Returns undefined if the document already
   * has all of it, and throws at once if it is refused. An update from a client must first pass `screening.isOrdinary`
   * or `check`.
   */
  write(update: Update, author: Author, kind: Credit['kind'] = 'edit'): Promise<void> | undefined {
    const news = this.admit(update);
    if (!news) return undefined;
    const logged = this.#parts.commits.write(this, news, author, kind);
    this.screening.wrote(news, author);
    if (author.user !== undefined && author.user !== this.#writers.at(-1)) this.#writers.push(author.user);
    return logged;
  }

  /**
   * Checks a suspect update, and calls `write` if it is harmless. Rejects if the update is refused. An `answer` to sync
   * step 1 may be written without the part that would have to wait for a missing update.
   */
  async check(
    update: Update,
    author: Author,
    write?: (update: Update) => void,
    answer = false,
  ): Promise<void> {
    // Check the lock and the limits first, to spend no worker's time on an update that would be refused anyway.
    this.admit(update);
    await this.screening.check(update, author, () => {
      const admitted = this.holes.admit(update, answer);
      write?.(admitted);
    });
  }

  /** Writes an update, after a check if it is suspect. Resolves once the update is stored. */
  async submit(update: Update, author: Author): Promise<void> {
    if (this.screening.isOrdinary(update, author)) return this.write(update, author);
    let logged: Promise<void> | undefined;
    await this.check(update, author, () => {
      logged = this.write(update, author);
    });
    return logged;
  }

  /** Makes an edit from the current content. No other such edit, on any hub, comes between reading and storing. */
  edit(edit: Edit): Promise<void> {
    this.#oneEditAtATime ??= serial();
    const oneAtATime = this.#oneEditAtATime;
    const deadline = Date.now() + EDIT_MS;
    return this.holding(() =>
      oneAtATime(async () => {
        while (Date.now() < deadline) if ((await tryEdit(this.#parts, this, edit)) === 'done') return;
        throw new WeftError(
          'SERVICE_UNAVAILABLE',
          'The document kept changing while this edit was being made, so nothing was written. Try again.',
        );
      }),
    );
  }

  creditOf({ author, kind, updates }: Writes): Credit {
    return this.content.creditOf(author.user ?? author.name, kind, updates);
  }

  /** Called by the group commit when it has stored these writes. */
  logged(updates: readonly Update[], credits: readonly Credit[], place: Place, since: number): void {
    const { suspect } = this.content;
    this.replica.add(updates, credits, place, since);
    // This hub's own writes were screened, so an overlap does not make the content suspect. Updates that were waiting
    // for these writes were not screened.
    if (!suspect && this.holes.recorded === 0)
      this.content.suspect = updates.some((update) => update.irregular);
    this.#parts.editCounter.add(this.key, this.content.size, this.#writers);
    this.#writers.length = 0;
  }

  /** The whole document as one update. */
  state(): Promise<State> {
    return this.#state.get();
  }

  /** The credits of the whole content. Credits move from memory to Postgres, so they are read in that order. */
  async credits(): Promise<Uint8Array[]> {
    return [this.replica.recentCredits.encode(), ...(await this.#parts.history.credits(this.key))];
  }

  /** The whole document with its credits, for a fork or an export. */
  async creditedState(): Promise<{ bytes: Uint8Array; credits: Uint8Array }> {
    const { bytes } = await this.state();
    return { bytes, credits: await this.#parts.workers.run('mergeCredits', pack(await this.credits())) };
  }

  load(): Promise<void> {
    return this.#traced('load', async () => {
      await this.replica.load();
      this.presence.greet();
    });
  }

  async compact(): Promise<Compaction> {
    const outcome = await this.#traced('compact', () => this.replica.compact());
    this.#state.clear();
    // A client that threw on a bad update may have dropped good updates of the same frame. So send the whole snapshot.
    if (outcome.is === 'done' && outcome.setAside > 0) {
      this.broadcast.updates([this.content.snapshot.update]);
      this.#expose();
    }
    return outcome;
  }

  /** Schedules a compaction within seconds, even if the tail is empty. */
  compactSoon(): void {
    this.content.suspect = true;
    this.replica.markUncompacted();
  }

  /** Records the size of the updates that wait for a missing one, for admins and the other hubs. */
  async recordWaiting(waiting: Waiting | undefined): Promise<void> {
    const bytes = waiting?.update.bytes.length ?? 0;
    if (bytes > 0 || this.holes.recorded > 0) await this.#parts.repairs.recordWaiting(this.key, bytes);
    this.holes.measured(waiting);
  }

  tick(now: number): void {
    this.presence.tick(now);
    if (this.document) this.holes.tick(now);
    if (this.#exposed && now >= this.#exposed.askAt) {
      const members = this.#exposed.members.filter((member) => this.members.has(member));
      this.#exposed = members.length > 0 ? { members, askAt: now + ASK_EXPOSED_MS } : undefined;
      this.#ask(members);
    }
    // A room that nobody is in will soon be released, so compressing it would be wasted.
    if (this.members.size > 0) this.content.compressIfUnused();
  }

  /** Whether the room is in use, so that it must not be released. */
  get busy(): boolean {
    return this.#holders > 0 || this.members.size > 0 || this.uncommitted.updates > 0;
  }

  /** Keeps the room from being released during `work`. */
  async holding<Result>(work: () => Promise<Result>): Promise<Result> {
    this.#holders++;
    try {
      return await work();
    } finally {
      this.#holders--;
    }
  }

  /** Who is in the document, on any hub. */
  async attendees(): Promise<Attendee[]> {
    for (const news of await this.#parts.peers.ask<PresenceNews>('presence', this.key))
      this.presence.hear(news);
    return this.presence.attendees;
  }

  /** Sends a stateless message to the room's members, on every hub. The message is not stored. */
  say(text: string): void {
    checkMessageSize(text, this.#parts.settings);
    this.#parts.peers.tell('stateless', this.key, text);
    this.overhear(text);
  }

  overhear(text: string): void {
    for (const member of this.members) member.stateless(text);
  }

  leave(member: Member): void {
    if (this.members.delete(member)) this.presence.leave(member);
  }

  checkOpen(): StoredDocument {
    if (this.replica.displaced) throw displaced();
    if (!this.document || this.document.deleted) throw deleted();
    return this.document;
  }

  /** Returns the part of an update that is new. Throws if a lock or a limit refuses it. */
  admit(update: Update): Update | undefined {
    const document = this.checkOpen();
    const news = this.content.news(update);
    if (!news) return undefined;
    if (document.locked) throw locked();
    checkNesting(update.nesting ?? 0, this.#parts.settings.maxNesting);
    // An update that only deletes may exceed the limit, so that a full document can still be shrunk.
    const { maxDocumentBytes } = this.#parts.settings;
    const limit = news.runs.length > 0 ? maxDocumentBytes : 2 * maxDocumentBytes;
    if (this.content.size - this.holes.exemptBytes + this.uncommitted.bytes + news.bytes.length > limit) {
      throw tooLarge(maxDocumentBytes);
    }
    // For the same reason, such an update is counted only together with the tail's items.
    const items = news.runs.length > 0 ? this.content.items : this.content.tail.items;
    checkItems(items + this.uncommitted.items + countItems(news), this.#parts.settings.maxDocumentItems);
    return news;
  }

  #expose(): void {
    this.#exposed = { members: [...this.members], askAt: Date.now() + ASK_EXPOSED_MS };
  }

  #ask(members: Iterable<Member>): void {
    if (!this.document?.locked) for (const member of members) member.askForMissing();
  }

  #traced<Result>(name: string, work: () => Promise<Result>): Promise<Result> {
    return this.#parts.tracer.span(name, {}, (span) =>
      work().finally(() => {
        const { workspace, id } = this.document ?? {};
        span.setAttributes({
          'weft.workspace': workspace,
          'weft.document': id,
          'weft.size': this.content.size,
        });
      }),
    );
  }

  #observe(document: StoredDocument | undefined): void {
    const unlocked = this.document?.locked && document && !document.locked;
    this.document = document;
    this.holes.observe(document?.waitingBytes ?? 0);
    if (!document || document.deleted) for (const member of this.members) member.end(deleted());
    else if (unlocked) for (const member of this.members) member.unlocked();
  }
}
