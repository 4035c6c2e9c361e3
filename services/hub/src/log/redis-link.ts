import { EventEmitter } from 'node:events';
import type { Logger } from 'pino';
import type { Holders } from '../store/holders.ts';
import { FormatError } from '../store/slices.ts';
import { Breaker } from '../timing/breaker.ts';
import { HEARTBEAT_MS, LEASE_CHECK_MS, NODE_RENEWAL_MS, RESIGN_DEADLINE_MS } from '../timing/cluster.ts';
import { coalesce } from '../timing/coalesce.ts';
import { atMost } from '../timing/deadline.ts';
import { repeat } from '../timing/repeat.ts';
import { Leases } from './leases.ts';
import { type Entry, inCommits, type Log } from './log.ts';
import { checkRedis } from './redis-check.ts';
import {
  afterFailure,
  afterJoinBegan,
  afterJoinEnded,
  initialState,
  type LinkState,
  mayRead,
  mayTakeFallbackLease,
  type UnsavedCopy,
} from './redis-link-state.ts';
import { Kind, type LogRecord, recordsOf } from './redis-scripts.ts';
import { LossError, RedisStreams } from './redis-streams.ts';
import { parseRedisUrl } from './redis-url.ts';

/**
 * The key for messages to all hubs. Every hub follows it, and also the negative of its own number, for messages to it
 * alone.
 */
export const EVERYONE = 0;

/**
 * Decides whether this hub uses Redis or falls back to the table, and brings it back to Redis after a failure.
 * The states are in `redis-link-state.ts`, and the durations in `timing/cluster.ts`. `redis-link.test.ts` checks the rules:
 *
 *   L1  A send counts only if the link was live, in one epoch, from its start to its answer.
 *   L2  Any failure or sign of loss ends the epoch. Only a completed join makes the link live again.
 *   L3  The fallback lease is taken only after the unsaved edits have been copied to the table.
 *   L4  A join vouches only after the unsaved edits are in the table or in Redis.
 *   L5  The link goes live only after its fallback lease has been withdrawn or has expired.
 *   L6  A join during which Redis fails does not count, and the unsaved edits are copied again.
 *   L7  After a join the hub follows every document that it holds, even one that it opened during the join.
 *   L8  While the link is not live, Redis is read only if its last failure was an error reply.
 */
export class RedisLink extends EventEmitter<{ rejoined: [] }> {
  readonly streams: RedisStreams;
  /** Tells health checks and callers why the link is not live. The link's own decisions depend only on `#state`. */
  readonly breaker: Breaker;
  readonly catchUp = coalesce(async () => void (await this.#whileLive(() => this.streams.catchUp())));
  readonly #table: Log;
  readonly #holders: Holders;
  readonly #leases: Leases;
  readonly #node: number;
  /** The keys to stop following at the next heartbeat. */
  readonly #leaving = new Set<number>();
  #state: LinkState;
  #unsaved = (): Entry[] => [];
  #stops: (() => void)[] = [];

  static async open(
    url: string,
    node: number,
    table: Log,
    holders: Holders,
    logger: Logger,
  ): Promise<RedisLink> {
    const address = parseRedisUrl(url);
    const installation = await holders.installation();
    await checkRedis(address, installation, logger);
    const streams = new RedisStreams(address, installation, node);
    const initial = initialState();
    const link = new RedisLink(initial, streams, node, table, holders, logger);
    await streams
      .connect()
      .then(() => link.#join(initial.unsavedCopy))
      .catch((cause: unknown) => link.#fail(cause));
    await holders.renew(false).catch((error: unknown) => {
      streams.close();
      throw error;
    });
    return link;
  }

  private constructor(
    state: LinkState,
    streams: RedisStreams,
    node: number,
    table: Log,
    holders: Holders,
    logger: Logger,
  ) {
    super();
    this.#state = state;
    this.streams = streams;
    this.breaker = new Breaker('Redis', logger);
    this.#node = node;
    this.#table = table;
    this.#holders = holders;
    this.#leases = new Leases(holders, () => mayTakeFallbackLease(this.#state));
  }

  start(unsaved: () => Entry[]): void {
    this.#unsaved = unsaved;
    this.streams.on('broken', (cause) => this.#fail(cause));
    // Two loops, so that a silent Redis does not delay the leases, nor a silent Postgres the heartbeat.
    // Each store's breaker reports its failures.
    this.#stops = [repeat(HEARTBEAT_MS, () => this.#heartbeat()), this.#keepLeases()];
  }

  get readable(): boolean {
    return mayRead(this.#state);
  }

  /** Returns how many other hubs were notified, or undefined if the records may not have reached Redis. */
  send(records: readonly LogRecord[]): Promise<number | undefined> {
    return this.#whileLive(() => this.streams.send(records));
  }

  /** Returns undefined if Redis cannot be read. */
  async read<Result>(work: (streams: RedisStreams) => Promise<Result>): Promise<Result | undefined> {
    if (!mayRead(this.#state)) return undefined;
    return work(this.streams).catch((error: unknown) => {
      if (error instanceof FormatError) throw error;
      return void this.#fail(error);
    });
  }

  async follow(key: number): Promise<void> {
    this.#leaving.delete(key);
    const follow: LogRecord[] = [{ kind: Kind.follow, key }];
    switch (this.#state.name) {
      case 'live':
        await this.send(follow);
        return;
      case 'fallback':
        // The next join follows all the documents that are held.
        return;
      case 'joining':
      case 'interrupted':
        // The join has already listed the documents to follow, perhaps without this one (L7).
        await this.streams.send(follow).catch((error: unknown) => this.#fail(error));
        return;
      default:
        this.#state satisfies never;
    }
  }

  leave(key: number): void {
    this.#leaving.add(key);
  }

  async close(): Promise<void> {
    for (const stop of this.#stops) stop();
    for (const key of [EVERYONE, -this.#node]) this.leave(key);
    const resign = async (): Promise<void> => {
      await Promise.all([this.#sendLeaves(), this.#holders.resign()]);
      await this.read((streams) => streams.forget());
    };
    await atMost(RESIGN_DEADLINE_MS, resign());
    this.streams.close();
  }

  /** Returns undefined unless the work began and succeeded in the current epoch (L1). */
  async #whileLive<Result>(work: () => Promise<Result>): Promise<Result | undefined> {
    const began = this.#state;
    if (began.name !== 'live') return undefined;
    try {
      const result = await work();
      // If Redis failed meanwhile, the unsaved edits may have been copied to the table without these records.
      return this.#state === began ? result : undefined;
    } catch (error) {
      // An error from an earlier epoch says nothing about the current one.
      if (this.#state === began) this.#fail(error);
      return undefined;
    }
  }

  #fail(cause: unknown): void {
    const error = cause as Error;
    this.#state = afterFailure(this.#state, isErrorReply(error));
    this.breaker.trip(error, describeFailure(error));
  }

  async #heartbeat(): Promise<void> {
    const state = this.#state;
    switch (state.name) {
      case 'live':
        await Promise.all([this.catchUp(), this.#sendLeaves()]);
        return;
      case 'fallback':
        await this.#join(state.unsavedCopy).catch((error: unknown) => this.#fail(error));
        return;
      case 'joining':
      case 'interrupted':
        // The heartbeat that began the join is still waiting for it.
        return;
      default:
        state satisfies never;
    }
  }

  async #sendLeaves(): Promise<void> {
    const keys = [...this.#leaving];
    if (keys.length === 0) return;
    const sent = await this.send(keys.map((key) => ({ kind: Kind.leave, key })));
    if (sent !== undefined) for (const key of keys) this.#leaving.delete(key);
  }

  /** Starts a new epoch, and makes the link live unless Redis fails meanwhile (L6). */
  async #join(unsavedCopy: UnsavedCopy): Promise<void> {
    try {
      await this.streams.join(() => {
        // In the same tick as the list is made, so that each document is in the list or is sent by `follow` (L7).
        this.#state = afterJoinBegan(this.#state);
        return [EVERYONE, -this.#node, ...this.#holders.held];
      });
      if (!unsavedCopy.done) await this.#copyUnsavedToRedis();
      await this.streams.vouch();
      // The other hubs must stop relying on the table before this hub stops writing to it (L5).
      await this.#leases.endFallback();
    } catch (error) {
      this.#state = afterJoinEnded(this.#state, 'abandoned');
      throw error;
    }
    this.#state = afterJoinEnded(this.#state, 'completed');
    if (this.#state.name !== 'live') return;
    this.breaker.reset();
    this.emit('rejoined');
  }

  async #copyUnsavedToRedis(): Promise<void> {
    for (const entries of inCommits(this.#unsaved())) {
      await this.streams.send(recordsOf(entries));
    }
  }

  async #copyUnsavedToTable(unsavedCopy: UnsavedCopy): Promise<void> {
    for (const entries of inCommits(this.#unsaved())) await this.#table.append(entries);
    unsavedCopy.done = true;
  }

  /** Starts renewing the leases, and returns the function that stops it. */
  #keepLeases(): () => void {
    let renewedAt = Date.now();
    return repeat(LEASE_CHECK_MS, async () => {
      const state = this.#state;
      switch (state.name) {
        case 'live':
          if (Date.now() - renewedAt < NODE_RENEWAL_MS) return;
          break;
        case 'fallback':
        case 'joining':
        case 'interrupted':
          if (!state.unsavedCopy.done) await this.#copyUnsavedToTable(state.unsavedCopy);
          break;
        default:
          state satisfies never;
      }
      await this.#leases.renew();
      renewedAt = Date.now();
    });
  }
}

const isErrorReply = (error: Error): boolean => error.name === 'ReplyError';

/** Describes a failure. Returns undefined where the breaker's default words, "silent" and "unreachable", apply. */
function describeFailure(error: Error): string | undefined {
  if (isErrorReply(error)) return error.message.includes('OOM') ? 'out of memory' : 'refusing commands';
  return error instanceof LossError ? 'being refilled' : undefined;
}
