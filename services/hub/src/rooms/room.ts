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

/** No try of an edit starts later than this, when its caller has given up. */
export const EDIT_MS = 10_000;
const ASK_EXPOSED_MS = 3000;

/** An open document: its content, who is in it, and the one way to write to it. */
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
  /** As last read; nothing before the load and after a purge. */
  document: StoredDocument | undefined;
  /** When the content last grew, through any hub. */
  editedAt = 0;
  readonly #parts: RoomParts;
  readonly #state: StateCache;
  /** Who has written since the last commit, in order. */
  readonly #writers: string[] = [];
  #oneEditAtATime: ReturnType<typeof serial> | undefined;
  /** The clients that were sent a bad update. A Y.Doc that has thrown sends its edits only when it is asked. */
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
   * Resolves once the update is logged; only then is it shown to anyone. Gives nothing to wait for if the
   * document holds all of it already. Throws at once if it is refused. An update from a client must first be
   * found ordinary by `screening`, or pass `check`.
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
   * Checks a suspect update, and calls `write` if it does no harm. Rejects if it is refused.
   * An `answer` to sync step 1 may be written without the part that would have to wait.
   */
  async check(
    update: Update,
    author: Author,
    write?: (update: Update) => void,
    answer = false,
  ): Promise<void> {
    // What would be refused anyway is not worth a worker's time.
    this.admit(update);
    await this.screening.check(update, author, () => {
      const admitted = this.holes.admit(update, answer);
      write?.(admitted);
    });
  }

  /** Writes an update, after a check if it is suspect. Resolves once it is logged. */
  async submit(update: Update, author: Author): Promise<void> {
    if (this.screening.isOrdinary(update, author)) return this.write(update, author);
    let logged: Promise<void> | undefined;
    await this.check(update, author, () => {
      logged = this.write(update, author);
    });
    return logged;
  }

  /** Writes with no other such write, on any hub, between the reading of the state and the logging. */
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

  /** The group commit has logged these writes. */
  logged(updates: readonly Update[], credits: readonly Credit[], place: Place, since: number): void {
    const { suspect } = this.content;
    this.replica.add(updates, credits, place, since);
    // An overlap in this hub's own writes has been checked, but not what was waiting for them.
    if (!suspect && this.holes.recorded === 0)
      this.content.suspect = updates.some((update) => update.irregular);
    this.#parts.editCounter.add(this.key, this.content.size, this.#writers);
    this.#writers.length = 0;
  }

  /** The whole document as one update. */
  state(): Promise<State> {
    return this.#state.get();
  }

  /** The credits of all that the room holds now. Credits move from memory to the store, so they are read in that order. */
  async credits(): Promise<Uint8Array[]> {
    return [this.replica.recentCredits.encode(), ...(await this.#parts.history.credits(this.key))];
  }

  /** The whole document with its authorship, for a copy of it. */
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
    // A client that threw on such an update may have dropped sound ones from the same frame.
    if (outcome.is === 'done' && outcome.setAside > 0) {
      this.broadcast.updates([this.content.snapshot.update]);
      this.#expose();
    }
    return outcome;
  }

  /** Has the room compacted within seconds, even if its tail is empty. */
  compactSoon(): void {
    this.content.suspect = true;
    this.replica.markUncompacted();
  }

  /** Notes what a Y.Doc of the document found waiting, for admins and the other hubs. */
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

  /** Whether releasing the room would cut something short. */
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

  /** Passes an app's own message to the room, on every hub. It is not stored. */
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

  /** Gives the part of an update that is new. Throws if a lock or a limit refuses it. */
  admit(update: Update): Update | undefined {
    const document = this.checkOpen();
    const news = this.content.news(update);
    if (!news) return undefined;
    if (document.locked) throw locked();
    checkNesting(update.nesting ?? 0, this.#parts.settings.maxNesting);
    // Deletions get room beyond the limit, so that a full document can still be shrunk.
    const { maxDocumentBytes } = this.#parts.settings;
    const limit = news.runs.length > 0 ? maxDocumentBytes : 2 * maxDocumentBytes;
    if (this.content.size - this.holes.exemptBytes + this.uncommitted.bytes + news.bytes.length > limit) {
      throw tooLarge(maxDocumentBytes);
    }
    // Deletions are counted only with what is not compacted yet, for the same reason.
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
