import { DEAD_NODE_KEPT_MS, FALLBACK_LEASE_MS, NODE_LEASE_LOW_MS, NODE_LEASE_MS } from '../timing/cluster.ts';
import { coalesce } from '../timing/coalesce.ts';
import type { DocumentKey } from './address.ts';
import type { Database } from './database.ts';

const interval = (ms: number): string => `interval '${ms} ms'`;

/** Another hub that has a document open, or had when it died. */
export interface Holder {
  readonly node: number;
  /** Whether it has a node lease. */
  readonly alive: boolean;
  /** Whether it has a fallback lease, which says that Postgres has all its edits. */
  readonly inFallback: boolean;
}

/**
 * Records which hubs have each document open, and so may have edits that are only in Redis. The record is in Postgres,
 * so that it can be read while Redis is down.
 */
export class Holders {
  /** The documents that this hub has open. */
  readonly held = new Set<DocumentKey>();
  readonly #database: Database;
  readonly #node: number;
  readonly #released = new Set<DocumentKey>();
  #deleting: Promise<unknown> | undefined;
  /** Whether Postgres may lack some of this hub's holds, so that the next renewal must insert them again. */
  #holdsInDoubt = false;
  /** Whether Postgres may have lost both holds and releases. */
  #rowsInDoubt = false;
  /** Postgres's clock minus `performance.now()`, as of the last renewal. The answer's delay only makes it smaller. */
  #clockOffsetMs: number | undefined;

  constructor(database: Database, node: number) {
    this.#database = database;
    this.#node = node;
  }

  async installation(): Promise<string> {
    const [row] = await this.#database.query<{ id: string }>('select id from weft.installation');
    return (row as { id: string }).id;
  }

  /** Whether any hub has, or died with, edits that may be only in Redis. */
  async any(): Promise<boolean> {
    return (await this.#database.query('select from weft.holders limit 1')).length > 0;
  }

  async hold(key: DocumentKey): Promise<void> {
    this.held.add(key);
    this.#released.delete(key);
    // Wait for a deletion that is under way, or it could remove the row that is inserted here.
    await this.#deleting?.catch(() => {});
    await this.#insert([key]);
  }

  release(key: DocumentKey): void {
    this.held.delete(key);
    this.#released.add(key);
  }

  /** After a failover, the next renewal makes this hub's rows match what it holds. */
  doubt(): void {
    this.#rowsInDoubt = true;
  }

  others(key: DocumentKey): Promise<Holder[]> {
    return this.#database.query(
      `select node, coalesce(alive_until > now(), false) as alive,
         coalesce(spilled_until > now(), false) as "inFallback"
       from weft.holders left join weft.nodes using (node) where document = $1 and node <> $2`,
      [key, this.#node],
    );
  }

  /**
   * Renews the node lease, and renews or withdraws the fallback lease. The fallback lease runs from this call, so a
   * renewal that reaches Postgres late cannot bring back a lease that the hub has waited out.
   */
  async renew(inFallback: boolean): Promise<void> {
    const calledAt = this.#clockOffsetMs === undefined ? null : this.#clockOffsetMs + performance.now();
    const [lease] = await this.#database.query<{ kept: boolean | null; now: number }>(
      `insert into weft.nodes (node, alive_until, spilled_until)
       values ($1, now() + ${interval(NODE_LEASE_MS)},
         case when $2 then least(now(), to_timestamp($3::float8 / 1000)) + ${interval(FALLBACK_LEASE_MS)} end)
       on conflict (node) do update set alive_until = excluded.alive_until, spilled_until = excluded.spilled_until
       returning (select alive_until > now() + ${interval(NODE_LEASE_LOW_MS)} from weft.nodes where node = $1) as kept,
         extract(epoch from now())::float8 * 1000 as now`,
      [this.#node, inFallback, calledAt],
    );
    if (lease) this.#clockOffsetMs = lease.now - performance.now();
    // A hub that was taken for dead may have had its holds cleared.
    this.#holdsInDoubt ||= !lease?.kept;
    if (this.#holdsInDoubt) await this.#insert([...this.held]);
    this.#holdsInDoubt = false;
    if (this.#rowsInDoubt) await this.#reconcile();
    await this.#deleteReleased();
  }

  /** Ends both leases, so that others take over at once whatever this hub still holds. */
  async resign(): Promise<void> {
    await this.#deleteReleased();
    await this.#database.query('delete from weft.nodes where node = $1', [this.#node]);
  }

  /** Clears the holds of dead hubs, once a snapshot has their edits. */
  async clear(key: DocumentKey, nodes: readonly number[]): Promise<void> {
    await this.#database.query(
      `delete from weft.holders where document = $1 and node = any($2::int[])
         and node not in (select node from weft.nodes where alive_until > now())`,
      [key, nodes],
    );
  }

  /** Documents that a dead hub held. */
  async orphans(): Promise<DocumentKey[]> {
    const rows = await this.#database.query<{ document: DocumentKey }>(
      `with buried as (delete from weft.nodes where alive_until < now() - ${interval(DEAD_NODE_KEPT_MS)})
       select document from weft.holders where node not in (select node from weft.nodes where alive_until > now())
       group by document order by random() limit 1000`,
    );
    return rows.map(({ document }) => document);
  }

  /** Those of the documents that no hub has open. */
  async unheld(keys: readonly DocumentKey[]): Promise<DocumentKey[]> {
    const rows = await this.#database.query<{ key: DocumentKey }>(
      'select key from unnest($1::bigint[]) as key where not exists (select from weft.holders where document = key)',
      [keys],
    );
    return rows.map(({ key }) => key);
  }

  async #reconcile(): Promise<void> {
    this.#rowsInDoubt = false;
    try {
      await this.#insert([...this.held]);
      const rows = await this.#database.query<{ document: DocumentKey }>(
        'select document from weft.holders where node = $1',
        [this.#node],
      );
      for (const { document } of rows) if (!this.held.has(document)) this.#released.add(document);
    } catch (error) {
      this.#rowsInDoubt = true;
      throw error;
    }
  }

  async #insert(keys: readonly DocumentKey[]): Promise<void> {
    await this.#database.query(
      'insert into weft.holders select unnest($1::bigint[]), $2 on conflict do nothing',
      [keys, this.#node],
    );
  }

  readonly #deleteReleased = coalesce(async (): Promise<void> => {
    const keys = [...this.#released];
    if (keys.length === 0) return;
    this.#deleting = this.#database.query(
      'delete from weft.holders where node = $1 and document = any($2::bigint[])',
      [this.#node, keys],
    );
    this.#released.clear();
    await this.#deleting.catch((error: unknown) => {
      for (const key of keys) if (!this.held.has(key)) this.#released.add(key);
      // The deletion may still commit, and remove the row of a later hold.
      this.#holdsInDoubt = true;
      throw error;
    });
  });
}
