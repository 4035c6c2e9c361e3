import { EventEmitter } from 'node:events';
import { coalesce } from '../timing/coalesce.ts';
import { repeat } from '../timing/repeat.ts';
import type { DocumentKey } from './address.ts';
import type { Database, Sql } from './database.ts';
import { SERVER, skipLostNumbers, type Timeline } from './failover.ts';
import { FORMAT } from './slices.ts';

export type Topic = 'document' | 'snapshot' | 'revocation' | 'maintenance' | 'kick' | 'recheck' | 'message';

interface Events extends Record<Topic, [subject: string]> {
  /** Another hub stored an update in the table. A large update comes without its bytes. */
  update: [key: DocumentKey, bytes: Uint8Array | undefined, credits: Uint8Array | undefined];
  /** The same for a checkpoint. */
  checkpoint: Events['update'];
  /** This hub may have missed any notice or update. */
  gap: [];
  /** A new timeline has begun, so commits may have been lost. A `gap` follows. */
  failover: [];
}

/** How far a hub has read the feed. */
export interface FeedPosition {
  readonly node: number;
  readonly server: string;
  /** The transactions that it has seen, as a `pg_snapshot`. */
  readonly horizon: string;
}

type Row = { server: string; horizon: string } & (
  | { topic: null }
  | { topic: Topic; subject: string }
  | { topic: 'update' | 'checkpoint'; subject: string; data: Uint8Array | null; credits: Uint8Array | null }
);

const POLL_PAUSE_MS = 200;
const KEPT_MS = 5 * 60_000;
const INLINE_BYTES = 64 * 1024;

// Sequence numbers do not commit in order, so rows are picked by transaction: those that had not begun
// at the last poll, and those that were then under way. The upper bound leaves out rows restored from a dump.
const UNSEEN = `node <> $1 and (
  tx >= pg_snapshot_xmax($2::text::pg_snapshot) and tx < pg_snapshot_xmax(pg_current_snapshot())
  or tx = any(array(select pg_snapshot_xip($2::text::pg_snapshot))))`;

const POLL = `
  select ${SERVER} as server, pg_current_snapshot()::text as horizon, topic, subject, data, credits
  from (select) as always left join (
    select case when checkpoint then 'checkpoint' else 'update' end as topic, document::text as subject, seq, tx,
      case when format = ${FORMAT} and length(data) <= ${INLINE_BYTES} then data end as data,
      case when length(data) <= ${INLINE_BYTES} then credits end as credits
    from weft.updates where ${UNSEEN}
    union all select topic, subject, null, tx, null, null from weft.notices where ${UNSEEN}
  ) as news on true order by seq, tx`;

// Snapshots and checkpoints are left out, because they hold nothing new.
const CHANGED = `
  select exists (select from weft.notices where ${UNSEEN} and topic <> 'snapshot' and at < before)
    or exists (select from weft.updates where ${UNSEEN} and not checkpoint and at < before) as changed
  from (select now() - $3 * interval '1 ms') as given (before)`;

const nextTransaction = (horizon: string): number => Number(horizon.split(':')[1]);

/** Polls Postgres for the updates and notices of the other hubs that share the database. */
export class Feed extends EventEmitter<Events> {
  /** This hub's number, which no other has. */
  readonly node: number;
  /** Resolves when all that was committed before the call has been emitted. */
  readonly catchUp: () => Promise<void>;
  closed = false;
  readonly #database: Database;
  readonly #stops: (() => void)[];
  #position: FeedPosition;
  #timeline: Timeline;
  #timelineBeganAt = 0;
  #polledAt = Date.now();

  static async open(database: Database): Promise<Feed> {
    if (database.shared) await skipLostNumbers(database);
    const [start] = await database.query<FeedPosition>(
      `select nextval('weft.node_numbers') as node, ${SERVER} as server, pg_current_snapshot()::text as horizon`,
    );
    return new Feed(database, start as FeedPosition);
  }

  private constructor(database: Database, start: FeedPosition) {
    super();
    this.node = start.node;
    this.#database = database;
    this.#position = start;
    this.#timeline = { server: start.server };
    this.catchUp = database.shared ? coalesce(() => this.#poll()) : async () => {};
    // Failures here are outages, which the database reports itself.
    this.#stops = database.shared
      ? [repeat(POLL_PAUSE_MS, this.catchUp), repeat(KEPT_MS / 5, () => this.#sweep())]
      : [];
  }

  /** A new object after each poll. */
  get position(): FeedPosition {
    return this.#position;
  }

  /** As of the last poll. */
  get timeline(): Timeline {
    return this.#timeline;
  }

  /** How long ago the last poll succeeded. */
  get silentMs(): number {
    return this.#database.shared ? Date.now() - this.#polledAt : 0;
  }

  /** Whether another hub, whose feed is at this position, has missed a change that is at least `ageMs` old. */
  async changedSince({ node, server, horizon }: FeedPosition, ageMs: number): Promise<boolean> {
    const [found] = await this.#database.query<{ changed: boolean }>(CHANGED, [node, horizon, ageMs]);
    // A horizon means nothing on another server, so the failover itself is the change.
    if (server !== this.#timeline.server) return Date.now() - this.#timelineBeganAt > ageMs;
    return found?.changed === true;
  }

  /** Tells the other hubs, if and when the caller's transaction commits. */
  async post(sql: Sql, topic: Topic, ...subjects: string[]): Promise<void> {
    if (!this.#database.shared) return;
    await sql.query('insert into weft.notices (topic, subject, node) select $1, unnest($2::text[]), $3', [
      topic,
      subjects,
      this.node,
    ]);
  }

  /** Tells every hub, this one included. */
  async broadcast(topic: Topic, subject: string): Promise<void> {
    await this.post(this.#database, topic, subject);
    this.emit(topic, subject);
  }

  close(): void {
    this.closed = true;
    for (const stop of this.#stops) stop();
  }

  async #poll(): Promise<void> {
    const last = this.#position;
    const rows = await this.#database.query<Row>(POLL, [this.node, last.horizon]);
    const { server, horizon } = rows[0] as Row;
    const noticesSwept = this.silentMs > KEPT_MS / 2;
    this.#position = { node: this.node, server, horizon };
    this.#polledAt = Date.now();
    // A server that recovers from the crash of one of its processes keeps its start time.
    const failedOver = server !== last.server || nextTransaction(horizon) < nextTransaction(last.horizon);
    if (failedOver) {
      this.#timeline = { server };
      this.#timelineBeganAt = Date.now();
      this.emit('failover');
    }
    if (failedOver || noticesSwept) this.emit('gap');
    for (const row of rows) {
      if (row.topic === 'update' || row.topic === 'checkpoint')
        this.emit(
          row.topic,
          Number(row.subject) as DocumentKey,
          row.data ?? undefined,
          row.credits ?? undefined,
        );
      else if (row.topic) this.emit(row.topic, row.subject);
    }
  }

  async #sweep(): Promise<void> {
    await this.#database.query(`delete from weft.notices where at < now() - interval '${KEPT_MS} ms'`);
  }
}
