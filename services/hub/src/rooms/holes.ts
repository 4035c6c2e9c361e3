import { compose, type Run, type Update, WeftError } from '@weft/protocol';
import type { Settings } from '../settings.ts';
import type { Waiting } from '../workers/waiting.ts';
import type { Content } from './content.ts';

/** Updates that take different routes may overtake each other by about this much. */
const FIRST_PAUSE_MS = 500;
const MAX_PAUSE_MS = 60_000;

export interface HoleActions {
  /** Sends sync step 1 to the room's writers. */
  ask(): void;
  /** Schedules a compaction, which finds out exactly which updates are waiting. */
  measure(): void;
}

export type HoleSettings = Pick<Settings, 'maxWaitingBytes' | 'maxDocumentBytes'>;

/**
 * Tracks a room's holes. A hole is a missing update that later updates have to wait for. A gap in a client's own clocks
 * shows at once. A missing item of another client shows only in a Y.Doc, and so only at the next compaction.
 */
export class Holes {
  readonly #content: Content;
  readonly #settings: HoleSettings;
  readonly #actions: HoleActions;
  /** How many bytes wait, according to the document's row. */
  #recorded = 0;
  /** `#recorded`, plus the waiting bytes that this hub has accepted since. */
  #bytes = 0;
  /** The clients whose last update had to wait. Their next update will have to wait too. */
  readonly #waitingClients = new Set<number>();
  /** What the last compaction on this hub found: the clients whose items wait, and the items that they wait for. */
  #found: { stuck: Set<number>; missing: Waiting['missing'] } | undefined;
  #backoff: { at: number; pause: number } | undefined;

  constructor(content: Content, settings: HoleSettings, actions: HoleActions) {
    this.#content = content;
    this.#settings = settings;
    this.#actions = actions;
  }

  get recorded(): number {
    return this.#recorded;
  }

  /** How much of the content's size does not count towards the document's limit. */
  get exemptBytes(): number {
    return Math.min(this.#bytes, this.#settings.maxDocumentBytes);
  }

  /** Whether a client's next update may have to wait, even if it follows on from the last. */
  involves(client: number): boolean {
    if (this.#waitingClients.size > 0 && this.#waitingClients.has(client)) return true;
    return this.#content.hasGap && this.#content.firstGapOf(client) < this.#content.endOf(client);
  }

  /**
   * Counts the part of an update that will have to wait, and throws if that exceeds the limit.
   *
   * If the update is an `answer` to sync step 1, the waiting part is left out instead. That part is not the client's
   * own, and the client would send it again after each refusal.
   */
  admit(update: Update, answer: boolean): Update {
    const news = this.#content.news(update);
    if (!news) return update;
    if (!this.#open) this.#bytes = 0;
    const waiting = this.#waitingRuns(news);
    const bytes = [...waiting].reduce((sum, { start, end }) => sum + end - start, 0);
    const limit = Math.min(this.#settings.maxWaitingBytes, this.#settings.maxDocumentBytes);
    if (bytes > 0 && this.#bytes + bytes > limit) {
      if (answer)
        return compose(
          news.runs.filter((run) => !waiting.has(run)),
          news.deletes,
        );
      throw new WeftError(
        'UPDATE_MISSING',
        `This update depends on an earlier update that the document lacks. At most ${limit} bytes may wait for a missing update. ` +
          'Send the missing updates first, or the whole state.',
      );
    }
    this.#bytes += bytes;
    for (const run of news.runs) {
      if (waiting.has(run)) this.#waitingClients.add(run.client);
      else this.#waitingClients.delete(run.client);
    }
    return update;
  }

  /** Takes the number of waiting bytes that was just read from the document's row. */
  observe(recorded: number): void {
    if (recorded === this.#recorded) return;
    this.#recorded = recorded;
    this.#bytes = recorded;
    if (recorded > 0) return;
    this.#found = undefined;
    this.#backoff = undefined;
  }

  /** This hub has measured what is waiting, and recorded it. */
  measured(waiting: Waiting | undefined): void {
    this.observe(waiting?.update.bytes.length ?? 0);
    this.#bytes = this.#recorded;
    if (!waiting) return;
    const stuck = new Set(waiting.update.runs.map(({ client }) => client));
    for (const client of stuck) this.#waitingClients.add(client);
    this.#found = { stuck, missing: waiting.missing };
  }

  tick(now: number): void {
    if (!this.#open) {
      if (this.#backoff) this.#bytes = 0;
      this.#backoff = undefined;
      return;
    }
    if (this.#found && this.#supplied([])) {
      this.#found = undefined;
      this.#actions.measure();
    }
    this.#backoff ??= { at: now + FIRST_PAUSE_MS, pause: FIRST_PAUSE_MS };
    if (now < this.#backoff.at) return;
    this.#actions.ask();
    // The first answers usually fill the hole, so a Y.Doc is built only if the clients have been asked before.
    const askedBefore = this.#backoff.pause > FIRST_PAUSE_MS;
    if (askedBefore && (this.#recorded === 0 || !this.#content.tail.empty)) this.#actions.measure();
    const pause = Math.min(2 * this.#backoff.pause, MAX_PAUSE_MS);
    this.#backoff = { at: now + pause, pause };
  }

  get #open(): boolean {
    return this.#recorded > 0 || this.#content.hasGap;
  }

  /** Whether the content, or one of these runs, has an item that was found missing. */
  #supplied(runs: readonly Run[]): boolean {
    const missing = this.#found?.missing ?? new Map<number, number>();
    const fills = ({ client, from, to }: Run): boolean => {
      const clock = missing.get(client);
      return clock !== undefined && from <= clock && clock < to;
    };
    return (
      runs.some(fills) || [...missing].some(([client, clock]) => this.#content.firstGapOf(client) > clock)
    );
  }

  #waitingRuns({ runs }: Update): Set<Run> {
    const stuck = this.#supplied(runs) ? undefined : this.#found?.stuck;
    const reached = new Map<number, number>();
    const waiting = new Set<Run>();
    for (const run of runs) {
      const firstGap = this.#content.firstGapOf(run.client, reached.get(run.client));
      if (run.from > firstGap || stuck?.has(run.client)) waiting.add(run);
      else reached.set(run.client, run.to);
    }
    return waiting;
  }
}
