import { EventEmitter, once } from 'node:events';
import { Cluster, type Redis } from 'ioredis';
import type { DocumentKey } from '../store/address.ts';
import { checkFormat } from '../store/slices.ts';
import {
  CONNECT_DEADLINE_MS,
  DEADLINE_BYTES_PER_MS,
  DISCOVERY_DEADLINE_MS,
  REDIS_DEADLINE_MS,
  STREAM_READ_DEADLINE_MS,
} from '../timing/cluster.ts';
import { within } from '../timing/deadline.ts';
import { createRedisClient, createSubscriber, type RedisClient, reachMasters } from './redis-client.ts';
import {
  CLAIM,
  decodeNotice,
  EXCHANGE,
  encodeRecords,
  Kind,
  type LogRecord,
  RECORD_FORMAT,
  STATES,
  TRIM,
} from './redis-scripts.ts';
import type { RedisAddress } from './redis-url.ts';

/**
 * The number of shards in Redis Cluster. At most this many masters can share the load. It must be the same on all hubs.
 */
const CLUSTER_SHARDS = 32;
const CLAIMED_AT_ONCE = 64;

interface Scripts {
  exchange(base: string, ...input: (string | number | Buffer)[]): Promise<[number, number, number]>;
  states(base: string, ...nodes: number[]): Promise<[epoch: string | null, vouched: number][]>;
  claim(base: string, ageMs: number, count: number): Promise<string[]>;
  trim(base: string, ...input: (string | number)[]): Promise<null>;
}

interface Shard {
  readonly index: number;
  readonly base: string;
  /** The sequence number of the last exchange that Redis answered. */
  sequence: number;
  notices: number;
}

interface Events {
  record: [record: Required<LogRecord>];
  /** Something may have been missed or lost. */
  broken: [cause: Error];
  notice: [];
}

export class LossError extends Error {}

export interface StreamRead {
  readonly updates: Uint8Array[];
  readonly credits: Uint8Array[];
  /** The id of the last entry. */
  readonly last: string | undefined;
  /** Of the hubs that `read` was asked about: those that Redis knows, and those that have vouched. */
  readonly known: number[];
  readonly vouched: number[];
}

/**
 * This hub's commands to Redis, and the notices from it. Within an epoch, both exchanges and notices have sequence
 * numbers, so that any loss shows. After a restart, a flush or a failover, Redis does not know the epoch or
 * repeats a sequence number. A dropped notice leaves a gap.
 */
export class RedisStreams extends EventEmitter<Events> {
  readonly client: RedisClient;
  readonly prefix: string;
  readonly #scripts: Scripts;
  readonly #node: number;
  readonly #shards: Shard[];
  #subscriber: Redis | undefined;
  #closed = false;
  #epoch = 0;
  #lastError: Error | undefined;

  constructor(address: RedisAddress, installation: string, node: number) {
    super();
    this.client = createRedisClient(address);
    this.#node = node;
    this.prefix = `weft:${installation}`;
    this.#shards = Array.from(
      { length: this.client instanceof Cluster ? CLUSTER_SHARDS : 1 },
      (_, index) => ({
        index,
        base: `weft:{${installation}:${index}}`,
        sequence: 0,
        notices: 0,
      }),
    );
    this.client.defineCommand('exchange', { numberOfKeys: 1, lua: EXCHANGE });
    this.client.defineCommand('claim', { numberOfKeys: 1, lua: CLAIM });
    this.client.defineCommand('trim', { numberOfKeys: 1, lua: TRIM });
    this.client.defineCommand('states', { numberOfKeys: 1, lua: STATES });
    this.#scripts = this.client as unknown as Scripts;
    this.#watch(this.client);
    // The next connection may lead to another server, and notices must come from that one.
    this.client.on('close', () => this.#subscriber?.disconnect());
  }

  /** After a failure the client keeps trying by itself. */
  async connect(): Promise<void> {
    // A Sentinel client reports a failure only as an event, which `once` throws.
    const ready = Promise.all([once(this.client, 'ready'), this.client.connect()]);
    await within(CONNECT_DEADLINE_MS, ready, 'Redis did not answer.');
  }

  /** Starts a new epoch, in which this hub follows the given documents. */
  async join(keys: () => Iterable<number>): Promise<void> {
    if (this.client.status !== 'ready')
      throw this.#lastError ?? new Error('The connection to Redis is closed.');
    if (this.client instanceof Cluster)
      await within(DISCOVERY_DEADLINE_MS, reachMasters(this.client), 'Redis did not answer.');
    await this.#subscribe();
    this.#epoch++;
    for (const shard of this.#shards) Object.assign(shard, { sequence: 0, notices: 0 });
    await Promise.all(this.#shards.map((shard) => this.#exchange(shard, [{ kind: Kind.join, key: 0 }])));
    await this.send([...keys()].map((key) => ({ kind: Kind.follow, key })));
  }

  /** Tells the other hubs that every edit of this hub is either in this Redis server or in Postgres. */
  async vouch(): Promise<void> {
    await Promise.all(this.#shards.map((shard) => this.#exchange(shard, [{ kind: Kind.vouch, key: 0 }])));
  }

  /** Returns how many other hubs were notified. With several shards, that is the highest count of any shard. */
  async send(records: readonly LogRecord[]): Promise<number> {
    const [only, second] = this.#shards;
    if (!second) return (await this.#exchange(only as Shard, records)).told;
    const byShard = new Map<Shard, LogRecord[]>();
    for (const record of records) {
      const shard = this.#shardOf(record.key);
      if (!byShard.get(shard)?.push(record)) byShard.set(shard, [record]);
    }
    const replies = await Promise.all([...byShard].map(([shard, own]) => this.#exchange(shard, own)));
    return Math.max(0, ...replies.map(({ told }) => told));
  }

  /** Resolves when all that was sent to this hub before the call has been emitted. Also keeps the epoch alive. */
  async catchUp(): Promise<void> {
    const sent = await Promise.all(
      this.#shards.map(async (shard) => (await this.#exchange(shard, [])).notices),
    );
    const behind = (): boolean =>
      this.#shards.some(({ index, notices }) => notices < (sent[index] as number));
    const signal = behind() ? AbortSignal.timeout(REDIS_DEADLINE_MS) : undefined;
    const subscriber = this.#subscriber;
    try {
      while (behind()) await once(this, 'notice', { signal });
    } catch (cause) {
      // Reconnect the subscriber. Its server may answer, and yet be cut off from the rest of its cluster.
      subscriber?.disconnect();
      throw new Error('A message that Redis published to this hub did not arrive in time.', { cause });
    }
  }

  async read(key: DocumentKey, nodes: readonly number[] = [], from = '-', to = '+'): Promise<StreamRead> {
    const { base } = this.#shardOf(key);
    const states = async () => (nodes.length > 0 ? this.#scripts.states(base, ...nodes) : []);
    // The hubs' states are read before and after the stream, because Redis may be flushed between any two commands.
    const reads = Promise.all([states(), this.client.xrangeBuffer(`${base}:log:${key}`, from, to), states()]);
    const [before, entries, after] = await within(STREAM_READ_DEADLINE_MS, reads, 'Redis did not answer.');
    return {
      updates: entries.map(([, [format, bytes]]) => {
        checkFormat(Number(format));
        return bytes as Buffer;
      }),
      credits: entries.flatMap(([, [, , , credits]]) => (credits?.length ? [credits] : [])),
      last: entries.at(-1)?.[0].toString(),
      known: nodes.filter((_, index) => after[index]?.[0]),
      vouched: nodes.filter(
        (_, index) => before[index]?.[1] === 1 && `${before[index]}` === `${after[index]}`,
      ),
    };
  }

  async trim(key: DocumentKey, last: string | undefined, deadNodes: readonly number[]): Promise<void> {
    await this.#inTime(this.#scripts.trim(this.#shardOf(key).base, key, last ?? '0-0', ...deadNodes));
  }

  /**
   * Claims some documents whose streams have waited this long for a checkpoint. No other hub gets them for the same
   * time again.
   */
  async claimDue(ageMs: number): Promise<DocumentKey[]> {
    const count = Math.ceil(CLAIMED_AT_ONCE / this.#shards.length);
    const claims = this.#shards.map(({ base }) => this.#scripts.claim(base, ageMs, count));
    return (await this.#inTime(Promise.all(claims))).flat().map((key) => Number(key) as DocumentKey);
  }

  /** Makes Redis forget this hub now, rather than when its epoch expires. */
  async forget(): Promise<void> {
    await this.#inTime(
      Promise.all(this.#shards.map(({ base }) => this.client.del(`${base}:node:${this.#node}`))),
    );
  }

  close(): void {
    this.#closed = true;
    this.removeAllListeners();
    this.client.disconnect();
    this.#subscriber?.disconnect();
  }

  #watch(client: RedisClient): void {
    client.on('error', (error: Error & { lastNodeError?: Error }) => {
      this.#lastError = error.lastNodeError ?? error;
    });
    client.on('ready', () => {
      this.#lastError = undefined;
    });
    client.on('close', () =>
      this.emit('broken', this.#lastError ?? new Error('The connection to Redis closed.')),
    );
  }

  async #subscribe(): Promise<void> {
    if (this.#subscriber?.status !== 'ready') {
      // After `close`, a new link would keep the process alive.
      if (this.#closed) throw new Error('The connection to Redis is closed.');
      this.#subscriber?.removeAllListeners('close').disconnect();
      this.#subscriber = createSubscriber(this.client);
      this.#subscriber.on('messageBuffer', (_: Buffer, notice: Buffer) => this.#receive(notice));
      this.#watch(this.#subscriber);
      await within(CONNECT_DEADLINE_MS, this.#subscriber.connect(), 'Redis did not answer.');
    }
    await this.#inTime(this.#subscriber.subscribe(`${this.prefix}:${this.#node}`));
  }

  #shardOf(key: number): Shard {
    return this.#shards[Math.abs(key) % this.#shards.length] as Shard;
  }

  #inTime<Result>(command: Promise<Result>, bytes = 0): Promise<Result> {
    return within(REDIS_DEADLINE_MS + bytes / DEADLINE_BYTES_PER_MS, command, 'Redis did not answer.');
  }

  async #exchange(shard: Shard, records: readonly LogRecord[]): Promise<{ notices: number; told: number }> {
    const epoch = this.#epoch;
    const bytes = encodeRecords(records);
    const command = this.#scripts.exchange(
      shard.base,
      shard.index,
      `${this.prefix}:`,
      this.#node,
      epoch,
      bytes,
    );
    const [sequence, notices, told] = await this.#inTime(command, bytes.length);
    if (epoch !== this.#epoch || sequence <= shard.sequence) throw new LossError('Redis has lost data.');
    shard.sequence = sequence;
    return { notices, told };
  }

  #receive(buffer: Buffer): void {
    const { format, shard: index, epoch, count, records } = decodeNotice(buffer);
    const shard = this.#shards[index];
    for (const record of records) this.emit('record', record);
    if (!shard || epoch !== this.#epoch) return;
    if (count !== shard.notices + 1 || format !== RECORD_FORMAT)
      this.emit('broken', new LossError('This hub missed a message that Redis published to it.'));
    shard.notices = count;
    this.emit('notice');
  }
}
