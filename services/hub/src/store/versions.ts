import type { DocumentKey } from './address.ts';
import type { Database, Sql } from './database.ts';
import { type Guard, lockRow, type StoredDocument } from './documents.ts';
import type { Events } from './events.ts';
import { FORMAT, joinSlices, SLICES, type SliceRow } from './slices.ts';
import { asJson, decodeUsers, encodeUsers, union } from './users.ts';

export interface Version {
  readonly id: number;
  /** An automatic one has none. */
  readonly name: string | null;
  readonly createdBy: string | null;
  /** Who edited since the version before. */
  readonly editors: string[];
  readonly createdAt: Date;
  readonly size: number;
}

export interface Saving {
  /** As it was before its content was read. */
  readonly document: Pick<StoredDocument, 'key' | 'version'>;
  readonly bytes: Uint8Array;
  readonly name?: string | undefined;
  readonly user?: string | undefined;
  readonly guard?: Guard;
  /** For an automatic version: when the edits that it saves began, as Postgres writes that. */
  readonly unversionedSince?: string;
}

/** If editing never pauses, a version is saved anyway after this many times the length of a pause. */
const MOST_PAUSES = 6;
/**
 * How many versions keep a name that the hub gave them, such as "Before an import". Older ones lose it, and so are thinned.
 * Otherwise a backend that rewrites a document each minute would fill the disk.
 */
const NAMED_BY_HUB = 20;
/** The names that the hub gives. */
export const HUB_NAMES = ['Before a large deletion', 'Before an import'] as const;
const COLUMNS =
  'id, name, created_by as "createdBy", editors, created_at as "createdAt", length(data) as size';

/** Thins the automatic versions. It keeps all from the last day, the last of each day for 30 days, and the last of each month. */
const THIN = `
  with aged as (
    select id, name is not null or created_at > now() - interval '1 day' or id = max(id) over (partition by date_trunc(
      case when created_at > now() - interval '30 days' then 'day' else 'month' end, created_at at time zone 'UTC')) as stays
    from weft.versions where document = $1),
  gone as (
    delete from weft.versions where document = $1 and id in (select id from aged where not stays)
    returning editors, (select min(id) from aged where stays and aged.id > versions.id) as heir)
  update weft.versions set editors = ${union('editors', 'array(select unnest(editors) from gone where heir = id)')}
  where document = $1 and id in (select heir from gone)`;

const decode = (row: Version): Version => ({ ...row, editors: decodeUsers(row.editors) });

/** Whole earlier states of documents. */
export class Versions {
  readonly #database: Database;
  readonly #events: Events;

  constructor(database: Database, events: Events) {
    this.#database = database;
    this.#events = events;
  }

  /** Latest first. */
  async list(key: DocumentKey, limit: number | null = null, before = 2 ** 31 - 1): Promise<Version[]> {
    const text = `select ${COLUMNS} from weft.versions where document = $1 and id < $2::bigint order by id desc limit $3`;
    return (await this.#database.query<Version>(text, [key, before, limit])).map(decode);
  }

  async read(key: DocumentKey, id: number): Promise<Uint8Array | undefined> {
    const text = `select format, start, slice from weft.versions, ${SLICES} where document = $1 and id = $2`;
    return joinSlices(await this.#database.query<SliceRow>(text, [key, id]))[0];
  }

  /** Returns `undefined` if there is no such version. */
  rename(key: DocumentKey, id: number, name: string, guard: Guard): Promise<Version | undefined> {
    return this.#database.transaction(async (sql) => {
      // Thinning takes this row lock too, so it cannot erase the version while it is being named.
      await lockRow(sql, key, guard);
      const [named] = await sql.query<Version>(
        `update weft.versions set name = $3::text::json where document = $1 and id = $2 returning ${COLUMNS}`,
        [key, id, asJson(name)],
      );
      return named && decode(named);
    });
  }

  /** Erases a version. Its editors pass to the next one. Gives whether there was such a version. */
  delete(key: DocumentKey, id: number): Promise<boolean> {
    return this.#database.transaction(async (sql) => {
      await sql.query('select from weft.documents where key = $1 for update', [key]);
      const gone = await sql.query(
        `with gone as (delete from weft.versions where document = $1 and id = $2 returning editors as theirs),
           heir as (
             update weft.versions set editors = ${union('editors', 'theirs')} from gone
             where document = $1 and id = (select min(id) from weft.versions where document = $1 and id > $2) returning id)
         update weft.documents set last_deleted_version = greatest(last_deleted_version, $2),
           editors = case when exists (select from heir) then editors else ${union('editors', 'theirs')} end
         from gone where key = $1 returning key`,
        [key, id],
      );
      return gone.length > 0;
    });
  }

  /** Documents whose editors have paused. */
  due(pauseMs: number): Promise<(Saving['document'] & { unversionedSince: string })[]> {
    return this.#database.query(
      `select key, version, unversioned_since::text as "unversionedSince" from weft.documents
       where unversioned_since is not null and deleted_at is null
         and least(updated_at, unversioned_since + ${MOST_PAUSES - 1} * $1 * interval '1 ms') <= now() - $1 * interval '1 ms'
       order by random() limit 20`,
      [pauseMs],
    );
  }

  /** Returns `undefined` if the document is deleted, or if another version already has these edits. */
  async save(saving: Saving, within?: Sql): Promise<Version | undefined> {
    if (!within) return this.#database.transaction((sql) => this.save(saving, sql));
    const {
      document: { key, version },
      bytes,
      name,
      user,
      unversionedSince = null,
    } = saving;
    const [held] = await within.query<{ editors: string[]; locked: boolean }>(
      `select editors, locked from weft.documents where key = $1 and deleted_at is null
         and ($2::text is null or unversioned_since = $2::text::timestamptz) for update`,
      [key, unversionedSince],
    );
    if (!held) return undefined;
    saving.guard?.(held);
    // Edits that came while the content was read may not be in it.
    await within.query(
      `update weft.documents set unversioned_since = case when version <> $2 then now() end,
         editors = case when version <> $2 then editors else '{}' end where key = $1`,
      [key, version],
    );
    const [saved] = await within.query<Version>(
      `insert into weft.versions (document, id, name, created_by, editors, format, data)
       select $1, greatest(max(id), (select last_deleted_version from weft.documents where key = $1)) + 1,
         $2::text::json, $3::text::json, $4, ${FORMAT}, $5
       from weft.versions where document = $1 returning ${COLUMNS}`,
      [key, asJson(name), asJson(user), held.editors, bytes],
    );
    await within.query(THIN, [key]);
    await this.#events.record(within, 'version.saved', [{ key, users: [user] }], { version_id: saved?.id });
    return saved && decode(saved);
  }

  /** Saves the state that the caller's transaction is about to change, unless the latest version keeps it already. */
  async saveBefore(name: (typeof HUB_NAMES)[number], saving: Saving, sql: Sql): Promise<void> {
    const { key } = saving.document;
    const kept = await sql.query(
      `select from weft.versions where document = $1 and name is not null and data = $2
         and id = (select max(id) from weft.versions where document = $1)`,
      [key, saving.bytes],
    );
    if (kept.length > 0) return;
    await sql.query(
      `update weft.versions set name = null where document = $1 and id in (
         select id from weft.versions where document = $1 and name::text = $2 order by id desc offset $3)`,
      [key, asJson(name), NAMED_BY_HUB - 1],
    );
    await this.save({ ...saving, name }, sql);
  }

  /** Adds a version from another store, under its own id if that is free. Does nothing if it is there already. */
  async adopt(key: DocumentKey, version: Omit<Version, 'size'>, bytes: Uint8Array): Promise<void> {
    const { id, name, createdBy, editors, createdAt } = version;
    await this.#database.query(
      `insert into weft.versions (document, id, name, created_by, editors, created_at, format, data)
       select $1, case when bool_or(id = $2) then max(id) + 1 else $2 end, $3::text::json, $4::text::json, $5, $6, ${FORMAT}, $7
       from weft.versions where document = $1
       having bool_or(created_at = $6 and name::text is not distinct from $3 and data = $7) is not true`,
      [key, id, asJson(name), asJson(createdBy), encodeUsers(editors), createdAt, bytes],
    );
  }
}
