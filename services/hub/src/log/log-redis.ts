import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import type { DocumentKey } from '../store/address.ts';
import type { Holder, Holders } from '../store/holders.ts';
import { WHOLE_RETRY_MS, WHOLE_WAIT_MS } from '../timing/cluster.ts';
import { checkpointsOf } from './checkpoint.ts';
import { type Backlog, type Entry, inCommits, type Log, type LogListener, type Place } from './log.ts';
import type { TableLog } from './log-table.ts';
import type { RedisLink } from './redis-link.ts';
import { Kind, recordsOf } from './redis-scripts.ts';
import type { StreamRead } from './redis-streams.ts';

/**
 * The log as a Redis stream for each document, with the Postgres table as a fallback. A document's log is its stream
 * and its rows together.
 */
export class RedisLog implements Log {
  relaying = false;
  readonly #link: RedisLink;
  readonly #table: TableLog;
  readonly #holders: Holders;
  readonly #logger: Logger;
  readonly #fetching = new Set<Promise<void>>();
  #listener: LogListener | undefined;

  constructor(link: RedisLink, table: TableLog, holders: Holders, logger: Logger) {
    this.#link = link;
    this.#table = table;
    this.#holders = holders;
    this.#logger = logger;
  }

  get deaf(): boolean {
    return this.#link.breaker.failure !== undefined;
  }

  listen(listener: LogListener): void {
    this.#listener = listener;
    this.#table.listen(listener);
    this.#link.start(() => listener.unsaved());
    this.#link.on('rejoined', () => listener.missed());
    let lastCredits: Uint8Array | undefined;
    this.#link.streams.on('record', ({ kind, key: number, bytes }) => {
      const key = number as DocumentKey;
      const credits = lastCredits;
      lastCredits = kind === Kind.credits ? bytes : undefined;
      if (key > 0 && !this.#holders.held.has(key)) this.#link.leave(key);
      else if (kind === Kind.update) listener.heard({ key, bytes, credits }, 'redis');
      else if (kind === Kind.pointer) this.#fetch(key, Buffer.from(bytes).toString(), listener);
    });
  }

  async hold(key: DocumentKey): Promise<void> {
    await Promise.all([this.#holders.hold(key), this.#link.follow(key), this.#table.hold(key)]);
  }

  release(key: DocumentKey): void {
    this.#holders.release(key);
    this.#table.release(key);
    this.#link.leave(key);
  }

  async append(entries: readonly Entry[]): Promise<Place> {
    const sent = await this.#link.send(recordsOf(entries));
    this.relaying = Boolean(sent);
    return sent === undefined ? this.#table.append(entries) : 'redis';
  }

  /** The claim is a Postgres transaction, so the entry is stored in Postgres too. */
  appendIf(...input: Parameters<Log['appendIf']>): Promise<boolean> {
    return this.#table.appendIf(...input);
  }

  async checkpoint(ageMs: number): Promise<void> {
    await this.#table.checkpoint();
    // A document that becomes due again during this run is left for the next run, so that the loop ends.
    const start = Date.now();
    for (const done = new Set<DocumentKey>(); ; ) {
      const due = await this.#link.read((streams) => streams.claimDue(ageMs + Date.now() - start));
      if (!due?.some((key) => !done.has(key))) return;
      await this.#moveToTable(due);
      for (const key of due) done.add(key);
    }
  }

  async read(key: DocumentKey, whole = false): Promise<Backlog> {
    for (const end = Date.now() + WHOLE_WAIT_MS; ; await sleep(WHOLE_RETRY_MS)) {
      const others = await this.#holders.others(key);
      const nodes = others.map(({ node }) => node);
      const stream = await this.#link.read((streams) => streams.read(key, nodes));
      if (!whole || others.every((holder) => accountedFor(holder, stream))) {
        return this.#combine(key, stream, await this.#table.read(key), others);
      }
      if (Date.now() > end) throw this.#link.breaker.refusal();
    }
  }

  /** A store that is down has no news, so its failure is ignored. */
  async catchUp(): Promise<void> {
    await Promise.allSettled([this.#table.catchUp(), this.#link.catchUp()]);
    await Promise.all(this.#fetching);
  }

  async neglected(ageMs: number): Promise<DocumentKey[]> {
    const unheld = await this.#holders.unheld(await this.#table.neglected(ageMs));
    // A dead hub's edits cannot be read while Redis is down, so its documents have to wait.
    return this.#link.readable ? [...unheld, ...(await this.#holders.orphans())] : unheld;
  }

  /**
   * Entries are stored in Postgres before they are trimmed from Redis. Readers look in Redis first, so they miss none.
   */
  async #moveToTable(keys: readonly DocumentKey[]): Promise<void> {
    const reads = await Promise.all(keys.map((key) => this.#readStream(key)));
    const found = reads.filter((read) => read !== undefined);
    const checkpoints = found.flatMap(({ key, stream }) => checkpointsOf(key, stream, editedAt(stream)));
    for (const some of inCommits(checkpoints)) await this.#table.store(some);
    for (const checkpoint of checkpoints) this.#listener?.heard(checkpoint, 'postgres');
    await Promise.all(
      found.map(({ key, stream }) => this.#link.read((streams) => streams.trim(key, stream.last, []))),
    );
  }

  /** A stream that cannot be read must not keep the others from being saved. */
  async #readStream(key: DocumentKey): Promise<{ key: DocumentKey; stream: StreamRead } | undefined> {
    try {
      const stream = await this.#link.read((streams) => streams.read(key));
      return stream && { key, stream };
    } catch (error) {
      this.#logger.error({ err: error, key }, 'A document cannot be read');
      return undefined;
    }
  }

  #combine(key: DocumentKey, stream: StreamRead | undefined, table: Backlog, others: Holder[]): Backlog {
    if (!stream) return table;
    const dead = others
      .filter(({ node, alive }) => !alive && !stream.known.includes(node))
      .map(({ node }) => node);
    return {
      entries: [...table.entries, ...stream.updates.map((bytes) => ({ bytes, place: 'redis' as const }))],
      credits: [...table.credits, ...stream.credits],
      editedAt: new Date(Math.max(table.editedAt.getTime(), editedAt(stream).getTime())),
      trim: async () => {
        await table.trim();
        // Entries that cannot be trimmed now go into a later checkpoint.
        await this.#link.read((streams) => streams.trim(key, stream.last, dead));
        if (dead.length > 0) await this.#holders.clear(key, dead);
      },
    };
  }

  #fetch(key: DocumentKey, id: string, listener: LogListener): void {
    const fetching = this.#link
      .read((streams) => streams.read(key, [], id, id))
      .then((found) =>
        found?.updates[0]
          ? listener.heard({ key, bytes: found.updates[0], credits: found.credits[0] }, 'redis')
          : listener.missed(key),
      )
      .catch((error: unknown) =>
        this.#logger.error({ err: error, key }, 'An update from another hub cannot be read'),
      )
      .finally(() => this.#fetching.delete(fetching));
    this.#fetching.add(fetching);
  }
}

/** The id of a stream's entry starts with its time. */
const editedAt = ({ last = '0' }: StreamRead): Date => new Date(Number.parseInt(last, 10));

/**
 * Whether a read has every edit that another hub stored. It has in three cases. A hub with a fallback lease has all its
 * edits in Postgres. A dead hub will add nothing to what Redis has. A hub that has vouched has promised that this Redis
 * and Postgres have all its edits. The last two cases need the stream to have been read.
 */
function accountedFor({ node, alive, inFallback }: Holder, stream: StreamRead | undefined): boolean {
  return inFallback || (stream !== undefined && (!alive || stream.vouched.includes(node)));
}
