import type { Database } from './database.ts';
import type { Feed } from './feed.ts';
import { mirror } from './mirror.ts';

export interface Revocation {
  readonly workspace: string;
  readonly claim: 'jti' | 'sub';
  readonly value: string;
  readonly expiresAt?: Date | undefined;
}

interface Token {
  readonly workspace: string;
  readonly sub?: string | undefined;
  readonly jti?: string | undefined;
  readonly iat?: number | undefined;
}

interface Stored {
  target: string;
  at: Date;
  expiresAt: Date | null;
}

type Row = { horizon: string } & (Stored | { target: null });

// Transactions do not commit in order. So a row counts as changed if its transaction had not begun at the last read,
// whose snapshot is $1, or was then under way. The upper bound leaves out rows restored from a dump.
const CHANGED = `tx >= pg_snapshot_xmax($1::text::pg_snapshot) and tx < pg_snapshot_xmax(pg_current_snapshot())
  or tx = any(array(select pg_snapshot_xip($1::text::pg_snapshot)))`;

const read = (condition: string): string =>
  `select pg_current_snapshot()::text as horizon, target, at, expires_at as "expiresAt"
   from (select) as always left join (select * from weft.revocations where ${condition}) as found on true`;

const targetOf = (workspace: string, claim: Revocation['claim'], value: string): string =>
  JSON.stringify([workspace, claim, value]);

/** Revoked tokens. Each hub keeps them all in memory, so that revocations still apply while the database is down. */
export class Revocations {
  readonly #database: Database;
  readonly #feed: Feed;
  /** By workspace, and then by claim and value. */
  readonly #revoked = new Map<
    string,
    Record<Revocation['claim'], Map<string, { at: number; expiresAt: number }>>
  >();
  /** The Postgres snapshot of the last read. Without one, the next read takes every row. */
  #progress: { horizon?: string | undefined } = {};
  #nextExpiry = Number.POSITIVE_INFINITY;
  #reload = async (): Promise<void> => {};

  static async open(database: Database, feed: Feed): Promise<Revocations> {
    const revocations = new Revocations(database, feed);
    // After a failover, transaction ids may be used again.
    feed.on('gap', () => {
      revocations.#progress = {};
    });
    revocations.#reload = await mirror(feed, 'revocation', () => revocations.#load());
    return revocations;
  }

  private constructor(database: Database, feed: Feed) {
    this.#database = database;
    this.#feed = feed;
  }

  /** A token without `iat` may be an old one, so a revocation of its subject always covers it. */
  has({ workspace, sub = '', jti = '', iat = 0 }: Token): boolean {
    const revoked = this.#revoked.get(workspace);
    return revoked !== undefined && (revoked.jti.has(jti) || iat * 1000 <= (revoked.sub.get(sub)?.at ?? -1));
  }

  async add({ workspace, claim, value, expiresAt }: Revocation): Promise<void> {
    await this.#store([
      { target: targetOf(workspace, claim, value), at: new Date(), expiresAt: expiresAt ?? null },
    ]);
    await this.#reload();
  }

  #store(revocations: readonly Stored[]): Promise<void> {
    return this.#database.transaction(async (sql) => {
      await sql.query('delete from weft.revocations where expires_at < now()');
      await sql.query(
        `insert into weft.revocations as old (target, at, expires_at)
         select target, to_timestamp(at / 1000), to_timestamp(expires_at / 1000)
         from unnest($1::text[], $2::float8[], $3::float8[]) as given (target, at, expires_at) order by target
         on conflict (target) do update set at = greatest(old.at, excluded.at),
           expires_at = case when old.expires_at is not null and excluded.expires_at is not null
             then greatest(old.expires_at, excluded.expires_at) end`,
        [
          revocations.map(({ target }) => target),
          revocations.map(({ at }) => at.getTime()),
          revocations.map(({ expiresAt }) => expiresAt?.getTime() ?? null),
        ],
      );
      await this.#feed.post(sql, 'revocation', '');
    });
  }

  async #load(): Promise<void> {
    const progress = this.#progress;
    const rows = await (progress.horizon
      ? this.#database.query<Row>(read(CHANGED), [progress.horizon])
      : this.#database.query<Row>(read('true')));
    const lost = progress.horizon ? [] : this.#missingFrom(rows);
    for (const row of rows) if (row.target !== null) this.#remember(row);
    if (lost.length > 0) await this.#store(lost);
    progress.horizon = rows[0]?.horizon;
    if (Date.now() > this.#nextExpiry) this.#forgetExpired();
  }

  /** The revocations that this hub knows and the whole table lacks, because a failover lost them. */
  #missingFrom(rows: readonly Row[]): Stored[] {
    const stored = new Map(rows.map((row) => [row.target, row.target === null ? 0 : row.at.getTime()]));
    const missing: Stored[] = [];
    for (const [workspace, byClaim] of this.#revoked) {
      for (const claim of ['jti', 'sub'] as const) {
        byClaim[claim].forEach(({ at, expiresAt }, value) => {
          const target = targetOf(workspace, claim, value);
          if (expiresAt < Date.now() || at <= (stored.get(target) ?? 0)) return;
          missing.push({
            target,
            at: new Date(at),
            expiresAt: Number.isFinite(expiresAt) ? new Date(expiresAt) : null,
          });
        });
      }
    }
    return missing;
  }

  #remember({ target, at, expiresAt }: Stored): void {
    const [workspace, claim, value]: [string, Revocation['claim'], string] = JSON.parse(target);
    const revoked = this.#revoked.get(workspace) ?? { jti: new Map(), sub: new Map() };
    const times = { at: at.getTime(), expiresAt: expiresAt?.getTime() ?? Number.POSITIVE_INFINITY };
    // After a failover the table may have an earlier revocation of the same subject.
    if (times.at >= (revoked[claim].get(value)?.at ?? 0)) revoked[claim].set(value, times);
    this.#revoked.set(workspace, revoked);
    this.#nextExpiry = Math.min(this.#nextExpiry, times.expiresAt);
  }

  #forgetExpired(): void {
    const now = Date.now();
    this.#nextExpiry = Number.POSITIVE_INFINITY;
    for (const byValue of [...this.#revoked.values()].flatMap(({ jti, sub }) => [jti, sub])) {
      byValue.forEach(({ expiresAt }, value) => {
        if (expiresAt < now) byValue.delete(value);
        else this.#nextExpiry = Math.min(this.#nextExpiry, expiresAt);
      });
    }
  }
}
