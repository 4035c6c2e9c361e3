import { EventEmitter } from 'node:events';
import type { Logger } from 'pino';
import type { Database } from '../store/database.ts';
import type { Feed, FeedPosition } from '../store/feed.ts';
import { within } from '../timing/deadline.ts';
import { repeat } from '../timing/repeat.ts';
import type { Peers } from './peers.ts';

// A hub stops serving at most GRACE + CHECK + 2 * ANSWER after a change that it missed, which is under two seconds.
const CHECK_MS = 150;
/** The feed is late once it has missed about two polls. */
const LATE_MS = 600;
/** How long Postgres may take to answer this hub, or the hub that it asks. */
const ANSWER_MS = 500;
/** When Postgres comes back, the hubs do not all reconnect at the same moment. So changes this recent do not count. */
const GRACE_MS = 750;

/**
 *   connected    this hub reaches Postgres, or no hub that it can ask does
 *   cut-off      other hubs reach Postgres and this hub does not. It is not ready, but its open documents keep working
 *   out-of-date  while it was cut off, something changed that it cannot read, such as a revocation. It serves nobody
 */
export type IsolationState = 'connected' | 'cut-off' | 'out-of-date';

/** Another hub's answer to whether this hub has missed a change. Null if that hub cannot reach Postgres either. */
type Answer = { readonly missed: boolean } | null;

/** Finds out, through Redis, whether this hub alone has lost Postgres. While the feed is on time, it does nothing. */
export class Isolation extends EventEmitter<{ 'out-of-date': [] }> {
  readonly close: () => void;
  readonly #database: Database;
  readonly #feed: Feed;
  readonly #peers: Peers;
  readonly #logger: Logger;
  /** The result of the last check. It is valid only until the feed moves on from `position`. */
  #finding: { position: FeedPosition; state: IsolationState } | undefined;

  constructor(database: Database, feed: Feed, peers: Peers, logger: Logger) {
    super();
    this.#database = database;
    this.#feed = feed;
    this.#peers = peers;
    this.#logger = logger;
    peers.onQuestion<FeedPosition>('missed', (position) => this.#answer(position));
    this.close = repeat(CHECK_MS, () => this.#check());
  }

  get state(): IsolationState {
    return this.#finding?.position === this.#feed.position ? this.#finding.state : 'connected';
  }

  async #check(): Promise<void> {
    if (this.#feed.silentMs < LATE_MS || this.state === 'out-of-date') return;
    const { position } = this.#feed;
    // The feed is also late when the pool is busy. So probe on an express connection, which does not wait in that
    // queue.
    let reached = false;
    const probe = this.#database.express.query('select').then(() => {
      reached = true;
    });
    const [answers] = await Promise.all([
      this.#peers.ask<Answer>('missed', position),
      within(ANSWER_MS, probe, 'No answer.').catch(() => {}),
    ]);
    if (position !== this.#feed.position) return;
    if (reached || !answers.some(Boolean)) this.#finding = undefined;
    else if (!answers.some((answer) => answer?.missed)) this.#finding = { position, state: 'cut-off' };
    else {
      this.#finding = { position, state: 'out-of-date' };
      this.#logger.warn(
        'This hub cannot reach Postgres, and has missed a change by another hub. It refuses all clients until it reaches Postgres',
      );
      this.emit('out-of-date');
    }
  }

  #answer(position: FeedPosition): Promise<Answer> {
    return within(ANSWER_MS, this.#feed.changedSince(position, GRACE_MS), 'No answer.').then(
      (missed) => ({ missed }),
      () => null,
    );
  }
}
