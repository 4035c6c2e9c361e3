import { type Credit, WeftError } from '@weft/protocol';
import type { Settings } from '../settings.ts';
import type { DocumentKey } from './address.ts';
import type { Database } from './database.ts';
import { FORMAT, joinSlices, SLICES, type SliceRow } from './slices.ts';
import { reindex } from './stale-marks.ts';
import { asJson } from './users.ts';

const DAY_MS = 24 * 3600_000;
const PRUNED_AT_ONCE = 1000;

/**
 * SQL for the editors who were not counted. $2 lists users, each with the minute of their last edit. A user was not
 * counted if the document's editors lack them. If the last count is older than the last edit ($3), any user who may
 * have edited since that count is included too.
 */
const UNCOUNTED = `array(
  select who from json_to_recordset($2::text::json) as given (who text, minute float8), to_timestamp(minute * 60) as at
  where updated_at < $3 and at >= date_trunc('minute', updated_at)
    or at >= date_trunc('minute', created_at) and who <> all(editors) and not exists (
      select from weft.versions where document = key and versions.created_at >= at and who = any(versions.editors))
  order by at)`;

/** What is stored beside a snapshot: who wrote it, and for HISTORY_DAYS, the content that was deleted from it. */
export class History {
  readonly #database: Database;
  readonly #settings: Pick<Settings, 'historyDays' | 'maxDocumentBytes'>;
  readonly #usersAreVerified: boolean;

  constructor(
    database: Database,
    settings: Pick<Settings, 'historyDays' | 'maxDocumentBytes'>,
    usersAreVerified: boolean,
  ) {
    this.#database = database;
    this.#settings = settings;
    this.#usersAreVerified = usersAreVerified;
  }

  /** The time from which deleted content is kept. */
  get keptSince(): Date {
    return new Date(Date.now() - this.#settings.historyDays * DAY_MS);
  }

  /** The credits of the latest snapshot: one value, or none. */
  async credits(key: DocumentKey): Promise<Uint8Array[]> {
    const text = `select ${FORMAT} as format, start, slice from weft.authorship, ${SLICES} where document = $1`;
    return joinSlices(await this.#database.query<SliceRow>(text, [key]));
  }

  /** The deleted content that compactions have dropped since a given time. */
  async deletedContent(key: DocumentKey, since: Date): Promise<Uint8Array[]> {
    const [kept] = await this.#database.query<{ size: number | null }>(
      'select sum(length(data)) as size from weft.deleted_content where document = $1 and at >= $2',
      [key, since],
    );
    if ((kept?.size ?? 0) > 2 * this.#settings.maxDocumentBytes)
      throw new WeftError(
        'OPERATION_REJECTED',
        'Too much content has been deleted since these edits for one revert to load. Give a later "since".',
      );
    const text = `select format, start, slice from weft.deleted_content, ${SLICES}
      where document = $1 and at >= $2 order by revision, start`;
    return joinSlices(await this.#database.query<SliceRow>(text, [key, since]));
  }

  /** Hubs count their editors every few seconds. This records the editors that a hub did not count because it died. */
  async noteEditors(key: DocumentKey, credits: readonly Credit[], editedAt: Date): Promise<void> {
    if (!this.#usersAreVerified) return;
    const lastMinutes = new Map(credits.map(({ user, minute }) => [asJson(user), minute]));
    const rows = [...lastMinutes].flatMap(([who, minute]) => (who ? { who, minute } : []));
    if (rows.length === 0) return;
    await this.#database.query(
      `update weft.documents set uncounted_users = ${UNCOUNTED}, uncounted_since = coalesce(uncounted_since, now())
       where key = $1 and not purged and ${UNCOUNTED} <> '{}'`,
      [key, JSON.stringify(rows), editedAt],
    );
  }

  /** Erases a document's deleted content, and its entry in the search index, which is then made again. */
  erase(key: DocumentKey): Promise<void> {
    return this.#database.transaction(async (sql) => {
      // Lock the document's row first, as a purge does. A purge locks the other rows in another order, which could
      // deadlock.
      await sql.query('select from weft.documents where key = $1 for update', [key]);
      await reindex(sql, [key]);
      for (const table of ['deleted_content', 'unindexed', 'search'])
        await sql.query(`delete from weft.${table} where document = $1`, [key]);
    });
  }

  /** Deletes some of the deleted content that is older than HISTORY_DAYS. Returns whether there may be more. */
  async prune(): Promise<boolean> {
    const gone = await this.#database.query(
      `delete from weft.deleted_content where (document, revision) in (
         select document, revision from weft.deleted_content where at < $1 limit ${PRUNED_AT_ONCE} for update skip locked)
       returning revision`,
      [this.keptSince],
    );
    return gone.length === PRUNED_AT_ONCE;
  }
}
