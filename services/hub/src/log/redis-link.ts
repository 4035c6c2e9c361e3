import { EventEmitter } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { type Holders, SPILL_LEASE_MS } from '../store/holders.ts';
import { FormatError } from '../store/slices.ts';
import { Breaker } from '../timing/breaker.ts';
import { coalesce } from '../timing/coalesce.ts';
import { atMost, within } from '../timing/deadline.ts';
import { repeat } from '../timing/repeat.ts';
import { type Entry, inCommits, type Log } from './log.ts';
import { checkRedis } from './redis-check.ts';
import { Kind, type LogRecord } from './redis-scripts.ts';
import { LossError, RedisStreams } from './redis-streams.ts';
import { parseRedisUrl } from './redis-url.ts';

const BEAT_MS = 250;
const LEASE_MS = 1000;

/** Every hub follows this key, and the negative of its own number, to get messages that concern no document. */
export const EVERYONE = 0;

/**
 * Whether this hub is using Redis, and the way back when it is not. Any failure ends the epoch: the hub then logs
 * to the table and copies its rooms' tails there, until it has joined again and copied them to Redis.
 */
export class RedisLink extends EventEmitter<{ rejoined: [] }> {
  readonly streams: RedisStreams;
  readonly breaker: Breaker;
  readonly catchUp = coalesce(async () => void (await this.#attempt(() => this.streams.catchUp())));
  readonly #table: Log;
  readonly #holders: Holders;
  readonly #node: number;
  readonly #leaving = new Set<number>();
  #tails = (): Entry[] => [];
  #stops: (() => void)[] = [];
  /** Counts changes between up and down. */
  #spell = 0;
  /** The spell in which the tails were last copied to the table. */
  #spilledIn = -1;
  /** Until when other hubs may take this one's word that the table has all its edits. */
  #trustedUntil = 0;
  /** Whether Redis is down only in that it refuses writes, as when it is out of memory. */
  #readable = false;
  #joining = false;

  static async open(
    url: string,
    node: number,
    table: Log,
    holders: Holders,
    logger: Logger,
  ): Promise<RedisLink> {
    const address = parseRedisUrl(url);
    await checkRedis(address, logger);
    const streams = new RedisStreams(address, await holders.installation(), node);
    const link = new RedisLink(streams, node, table, holders, logger);
    await streams
      .connect()
      .then(() => link.#join())
      .catch((cause: unknown) => link.#fail(cause));
    await holders.renew(false).catch((error: unknown) => {
      streams.close();
      throw error;
    });
    return link;
  }

  private constructor(streams: RedisStreams, node: number, table: Log, holders: Holders, logger: Logger) {
    super();
    this.streams = streams;
    this.breaker = new Breaker('Redis', logger);
    this.#node = node;
    this.#table = table;
    this.#holders = holders;
  }

  start(tails: () => Entry[]): void {
    this.#tails = tails;
    this.streams.on('broken', (cause) => this.#fail(cause));
    // Apart, so that neither store's silence holds up the other. Their breakers report the failures.
    this.#stops = [repeat(BEAT_MS, () => this.#beat()), repeat(LEASE_MS / 4, this.#renewWhenDue())];
  }

  /** Gives how many other hubs were told, or nothing if the records may not have reached Redis. */
  send(records: readonly LogRecord[]): Promise<number | undefined> {
    return this.#attempt(() => this.streams.send(records));
  }

  /** Gives nothing if Redis cannot be read. */
  async read<Result>(work: (streams: RedisStreams) => Promise<Result>): Promise<Result | undefined> {
    if (this.breaker.failure && !this.#readable) return undefined;
    return work(this.streams).catch((error: unknown) => {
      if (error instanceof FormatError) throw error;
      return void this.#fail(error);
    });
  }

  async follow(key: number): Promise<void> {
    this.#leaving.delete(key);
    const follow: LogRecord[] = [{ kind: Kind.follow, key }];
    // A join that is under way may have sent its list already.
    if (this.#joining) await this.streams.send(follow).catch((error: unknown) => this.#fail(error));
    else await this.send(follow);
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
    await atMost(LEASE_MS, resign());
    this.streams.close();
  }

  async #attempt<Result>(work: () => Promise<Result>): Promise<Result | undefined> {
    if (this.breaker.failure) return undefined;
    const spell = this.#spell;
    try {
      const result = await work();
      // If Redis failed meanwhile, the tails may have been copied without these records.
      return spell === this.#spell ? result : undefined;
    } catch (error) {
      if (spell === this.#spell) this.#fail(error);
      return undefined;
    }
  }

  #fail(cause: unknown): void {
    if (!this.breaker.failure || this.#joining) this.#spell++;
    this.#readable = (cause as Error).name === 'ReplyError';
    const { message } = cause as Error;
    const refusal = message.includes('OOM') ? 'out of memory' : 'refusing commands';
    this.breaker.trip(
      cause,
      this.#readable ? refusal : cause instanceof LossError ? 'being refilled' : undefined,
    );
  }

  async #beat(): Promise<void> {
    if (!this.breaker.failure) await Promise.all([this.catchUp(), this.#sendLeaves()]);
    else await this.#join().catch((error: unknown) => this.#fail(error));
  }

  async #sendLeaves(): Promise<void> {
    const keys = [...this.#leaving];
    if (keys.length === 0 || (await this.send(keys.map((key) => ({ kind: Kind.leave, key })))) === undefined)
      return;
    for (const key of keys) this.#leaving.delete(key);
  }

  async #join(): Promise<void> {
    const spell = this.#spell;
    try {
      await this.streams.join(() => {
        this.#joining = true;
        return [EVERYONE, -this.#node, ...this.#holders.held];
      });
      for (const entries of inCommits(this.#spilledIn === spell ? [] : this.#tails())) {
        await this.streams.send(entries.map((entry) => ({ kind: Kind.update, ...entry })));
      }
      await this.streams.vouch();
      // Others must stop trusting the table before this hub stops writing to it. If Postgres is down, that lapses.
      const left = (): number => Math.max(0, this.#trustedUntil - Date.now());
      await within(BEAT_MS + left(), this.#renew(), 'Lapsed.').catch(() => sleep(left()));
    } finally {
      this.#joining = false;
    }
    if (spell !== this.#spell) return;
    this.#spell++;
    this.breaker.reset();
    this.emit('rejoined');
  }

  /** A lease is renewed every second, and more often while Redis is down. */
  #renewWhenDue(): () => Promise<void> {
    let renewedAt = Date.now();
    return async () => {
      if (!this.breaker.failure && Date.now() - renewedAt < LEASE_MS) return;
      const spell = this.#spell;
      if (this.breaker.failure && this.#spilledIn !== spell) {
        for (const entries of inCommits(this.#tails())) await this.#table.append(entries);
        this.#spilledIn = spell;
      }
      await this.#renew();
      renewedAt = Date.now();
    };
  }

  readonly #renew = coalesce(async () => {
    const spilled = this.#spilledIn === this.#spell && !this.#joining;
    await this.#holders.renew(spilled);
    // The margin is for the next renewal, whose answer may be lost.
    this.#trustedUntil = spilled ? Date.now() + SPILL_LEASE_MS + LEASE_MS / 2 : 0;
  });
}
