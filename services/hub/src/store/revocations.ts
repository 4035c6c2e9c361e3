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

/** Revoked tokens. Each hub has them all in memory, so that they hold while the database is down. */
export class Revocations {
  readonly #database: Database;
  readonly #feed: Feed;
  /** When each was revoked, by workspace and then by claim and value. */
  #times = new Map<string, Record<Revocation['claim'], Map<string, number>>>();
  #reload = async (): Promise<void> => {};

  static async open(database: Database, feed: Feed): Promise<Revocations> {
    const revocations = new Revocations(database, feed);
    revocations.#reload = await mirror(feed, 'revocation', () => revocations.#load());
    return revocations;
  }

  private constructor(database: Database, feed: Feed) {
    this.#database = database;
    this.#feed = feed;
  }

  /** A subject's token that does not say when it was issued may be an old one, so it counts as that. */
  has({ workspace, sub = '', jti = '', iat = 0 }: Token): boolean {
    const times = this.#times.get(workspace);
    return times !== undefined && (times.jti.has(jti) || iat * 1000 <= (times.sub.get(sub) ?? -1));
  }

  async add({ workspace, claim, value, expiresAt }: Revocation): Promise<void> {
    await this.#database.transaction(async (sql) => {
      await sql.query('delete from weft.revocations where expires_at < now()');
      await sql.query(
        `insert into weft.revocations as old values ($1, $2, $3) on conflict (target) do update set at = excluded.at,
           expires_at = case when old.expires_at is not null and excluded.expires_at is not null
             then greatest(old.expires_at, excluded.expires_at) end`,
        [JSON.stringify([workspace, claim, value]), new Date(), expiresAt ?? null],
      );
      await this.#feed.post(sql, 'revocation', '');
    });
    await this.#reload();
  }

  async #load(): Promise<void> {
    const rows = await this.#database.query<{ target: string; at: Date }>(
      'select target, at from weft.revocations',
    );
    this.#times = new Map();
    for (const { target, at } of rows) {
      const [workspace, claim, value]: [string, Revocation['claim'], string] = JSON.parse(target);
      const times = this.#times.get(workspace) ?? { jti: new Map(), sub: new Map() };
      times[claim].set(value, at.getTime());
      this.#times.set(workspace, times);
    }
  }
}
