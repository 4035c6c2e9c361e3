import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import type { DocumentKey } from '../store/address.ts';
import type { Holder, Holders } from '../store/holders.ts';
import { WHOLE_RETRY_MS, WHOLE_WAIT_MS } from '../timing/cluster.ts';
import type { Backlog, Entry, Log, LogListener } from './log.ts';
import type { RedisLink } from './redis-link.ts';
import { Kind } from './redis-scripts.ts';
import type { StreamRead } from './redis-streams.ts';

/** The log as a Redis stream for each document, with the table to fall back on. A document is both together. */
export class RedisLog implements Log {
  relaying = false;
  readonly #link: RedisLink;
  readonly #table: Log;
  readonly #holders: Holders;
  readonly #logger: Logger;
  readonly #fetching = new Set<Promise<void>>();

  constructor(link: RedisLink, table: Log, holders: Holders, logger: Logger) {
    this.#link = link;
    this.#table = table;
    this.#holders = holders;
    this.#logger = logger;
  }

  get deaf(): boolean {
    return this.#link.breaker.failure !== undefined;
  }

  listen(listener: LogListener): void {
    this.#table.listen(listener);
    this.#link.start(() => listener.tails());
    this.#link.on('rejoined', () => listener.missed());
    this.#link.streams.on('record', ({ kind, key: number, bytes }) => {
      const key = number as DocumentKey;
      if (key > 0 && !this.#holders.held.has(key)) this.#link.leave(key);
      else if (kind === Kind.update) listener.heard(key, bytes);
      else if (kind === Kind.pointer) this.#fetch(key, Buffer.from(bytes).toString(), listener);
    });
  }

  async hold(key: DocumentKey): Promise<void> {
    await Promise.all([this.#holders.hold(key), this.#link.follow(key)]);
  }

  release(key: DocumentKey): void {
    this.#holders.release(key);
    this.#link.leave(key);
  }

  async append(entries: readonly Entry[]): Promise<void> {
    const sent = await this.#link.send(entries.map(({ key, bytes }) => ({ kind: Kind.update, key, bytes })));
    this.relaying = Boolean(sent);
    if (sent === undefined) await this.#table.append(entries);
  }

  /** The claim is in Postgres, so the entry goes there too. */
  appendIf(...input: Parameters<Log['appendIf']>): Promise<boolean> {
    return this.#table.appendIf(...input);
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

  /** Either store may be down, and then has nothing to tell. */
  async catchUp(): Promise<void> {
    await Promise.allSettled([this.#table.catchUp(), this.#link.catchUp()]);
    await Promise.all(this.#fetching);
  }

  async neglected(ageMs: number): Promise<DocumentKey[]> {
    const dirty = await this.#link.read((streams) => streams.dirty(ageMs));
    const unheld = await this.#holders.unheld([...(await this.#table.neglected(ageMs)), ...(dirty ?? [])]);
    // What a dead hub logged is out of reach while Redis is.
    return dirty ? [...unheld, ...(await this.#holders.orphans())] : unheld;
  }

  #combine(key: DocumentKey, stream: StreamRead | undefined, table: Backlog, others: Holder[]): Backlog {
    if (!stream) return table;
    const dead = others
      .filter(({ node, alive }) => !alive && !stream.known.includes(node))
      .map(({ node }) => node);
    return {
      updates: [...table.updates, ...stream.updates],
      editedAt: new Date(Math.max(table.editedAt.getTime(), Number.parseInt(stream.last ?? '0', 10))),
      trim: async () => {
        await table.trim();
        // What cannot be trimmed now is found later, in the set of dirty documents.
        await this.#link.read((streams) => streams.trim(key, stream.last, dead));
        if (dead.length > 0) await this.#holders.clear(key, dead);
      },
    };
  }

  #fetch(key: DocumentKey, id: string, listener: LogListener): void {
    const fetching = this.#link
      .read((streams) => streams.read(key, [], id, id))
      .then((found) => (found?.updates[0] ? listener.heard(key, found.updates[0]) : listener.missed(key)))
      .catch((error: unknown) =>
        this.#logger.error({ err: error, key }, 'An update from another hub cannot be read'),
      )
      .finally(() => this.#fetching.delete(fetching));
    this.#fetching.add(fetching);
  }
}

/** Whether a read has all that a hub logged. Of a dead one, nothing more will ever come than Redis has. */
function accountedFor({ node, alive, inFallback }: Holder, stream: StreamRead | undefined): boolean {
  return inFallback || (stream !== undefined && (!alive || stream.vouched.includes(node)));
}
