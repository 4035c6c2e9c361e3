import type { DocumentKey } from './address.ts';
import type { Database } from './database.ts';
import { SERVER, type Timeline } from './failover.ts';
import type { Feed } from './feed.ts';
import { FORMAT, joinSlices, SLICES, type SliceRow } from './slices.ts';
import { markStale } from './stale-marks.ts';

export interface SetAside {
  readonly bytes: Uint8Array;
  readonly reason: string;
}

export interface Replacement {
  /** The number of the snapshot that this one was made from. */
  readonly over: number;
  /** The timeline in which that snapshot was read. On another server, the same number may mean another snapshot. */
  readonly timeline: Timeline;
  readonly bytes: Uint8Array;
  readonly credits: Uint8Array;
  /** The deleted content that Yjs dropped from this snapshot, if it is to be kept for reverts. */
  readonly deletedContent?: Uint8Array | undefined;
  readonly setAside: readonly SetAside[];
  /** When the latest edit in this snapshot was stored. */
  readonly editedAt: Date;
}

const CLAIM = { ms: 5000, bytesPerMs: 500 };

export class Snapshots {
  readonly #database: Database;
  readonly #feed: Feed;

  constructor(database: Database, feed: Feed) {
    this.#database = database;
    this.#feed = feed;
  }

  async read(key: DocumentKey): Promise<{ snapshotNumber: number; bytes: Uint8Array } | undefined> {
    const rows = await this.#database.query<SliceRow & { revision: number }>(
      `select revision, format, start, slice from weft.documents join weft.snapshots on document = key, ${SLICES}
       where key = $1`,
      [key],
    );
    const [bytes] = joinSlices(rows);
    return bytes && rows[0] && { snapshotNumber: rows[0].revision, bytes };
  }

  /**
   * Claims the job of making the snapshot after `over`, unless another hub has claimed or done it. The claim expires,
   * later for a larger document. It only avoids duplicate work: `replace` is safe without it.
   */
  async claim(key: DocumentKey, over: number, size: number): Promise<boolean> {
    const won = await this.#database.query(
      `with given (document, over, node, ms) as (values ($1::bigint, $2::bigint, $3::int, $4::int))
       update weft.documents set compactor = node, compacting_until = now() + ms * interval '1 ms' from given
       where key = document and revision = over and (compactor = node or (compacting_until > now()) is not true)
       returning key`,
      [key, over, this.#feed.node, Math.ceil(CLAIM.ms + size / CLAIM.bytesPerMs)],
    );
    return won.length > 0;
  }

  /** The race is lost if another hub stored a snapshot first, the document was purged, or Postgres has failed over. */
  async replace(
    key: DocumentKey,
    { over, timeline, bytes, credits, deletedContent, setAside, editedAt }: Replacement,
  ): Promise<'stored' | 'lost-race'> {
    const won = await this.#database.query(
      `with given (document, over, edited_at, node, shared) as (
         values ($1::bigint, $2::bigint, $3::timestamptz, $4::int, $5::boolean)),
       won as (
         update weft.documents set revision = revision + 1, size = length($6::bytea), compacting_until = null,
           uncounted_since = case when updated_at < edited_at then now() else uncounted_since end
         from given where key = document and revision = over and not purged and ${SERVER} = $9 returning key, revision),
       stored as (
         insert into weft.snapshots (document, format, data) select key, ${FORMAT}, $6 from won
         on conflict (document) do update set format = excluded.format, data = excluded.data),
       credited as (
         insert into weft.authorship (document, data) select key, $10::bytea from won
         on conflict (document) do update set data = excluded.data),
       kept as (
         insert into weft.deleted_content (document, revision, format, data)
         select key, revision, ${FORMAT}, $11::bytea from won where $11 is not null on conflict do nothing),
       marked as (${markStale('select key from won')}),
       aside as (
         insert into weft.set_aside_updates (document, digest, format, data, reason)
         select key, sha256(data), ${FORMAT}, data, reason
         from won, unnest($7::text[], $8::text[]) as aside (encoded, reason), decode(encoded, 'base64') as data
         on conflict do nothing),
       told as (
         insert into weft.notices (topic, subject, node) select 'snapshot', key::text, node from won, given where shared)
       select from won`,
      [
        key,
        over,
        editedAt,
        this.#feed.node,
        this.#database.shared,
        bytes,
        setAside.map((update) => Buffer.from(update.bytes).toString('base64')),
        setAside.map(({ reason }) => JSON.stringify(reason)),
        timeline.server,
        credits,
        deletedContent ?? null,
      ],
    );
    return won.length > 0 ? 'stored' : 'lost-race';
  }
}
