import { createHash } from 'node:crypto';
import { WeftError } from '@weft/protocol';
import type { Peers } from '../cluster/peers.ts';
import type { Settings } from '../settings.ts';
import { within } from '../timing/deadline.ts';

const WINDOW_MS = 60_000;
/** A slow Redis must not slow every request. */
const SHARED_WAIT_MS = 250;

export interface Tally {
  count: number;
  endsAt: number;
}

/** Counts each caller's REST calls in a minute. The count is shared by all hubs, or is local while Redis is down. */
export class RequestLimit {
  readonly #settings: Pick<Settings, 'rateLimits' | 'maxRequestsPerMinute'>;
  readonly #peers: Pick<Peers, 'count'>;
  /** Oldest first. */
  readonly #tallies = new Map<string, Tally>();

  constructor(settings: Pick<Settings, 'rateLimits' | 'maxRequestsPerMinute'>, peers: Pick<Peers, 'count'>) {
    this.#settings = settings;
    this.#peers = peers;
  }

  async charge(...subject: string[]): Promise<void> {
    if (!this.#settings.rateLimits) return;
    const name = createHash('sha256').update(JSON.stringify(subject)).digest('base64url');
    const now = Date.now();
    for (const [other, { endsAt }] of this.#tallies) {
      if (endsAt > now) break;
      this.#tallies.delete(other);
    }
    const own = this.#tallies.get(name) ?? { count: 0, endsAt: now + WINDOW_MS };
    this.#tallies.set(name, own);
    own.count++;
    this.#check(own);
    const shared = await within(SHARED_WAIT_MS, this.#peers.count(name, WINDOW_MS), 'Slow.').catch(
      () => undefined,
    );
    if (shared) this.#check(shared);
  }

  #check({ count, endsAt }: Tally): void {
    const { maxRequestsPerMinute } = this.#settings;
    if (count <= maxRequestsPerMinute) return;
    const details = { retry_after: Math.max(1, Math.ceil((endsAt - Date.now()) / 1000)) };
    throw new WeftError(
      'RATE_LIMIT_EXCEEDED',
      `This caller has made over ${maxRequestsPerMinute} requests in a minute (MAX_REQUESTS_PER_MINUTE).`,
      {
        details,
      },
    );
  }
}
