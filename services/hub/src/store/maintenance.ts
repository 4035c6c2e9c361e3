import { EventEmitter } from 'node:events';
import type { Database } from './database.ts';
import type { Feed } from './feed.ts';
import { mirror } from './mirror.ts';

/** The switch for maintenance mode, which holds for all hubs and outlasts their restarts. */
export class Maintenance extends EventEmitter<{ begun: [] }> {
  enabled = false;
  readonly #database: Database;
  readonly #feed: Feed;
  #reload = async (): Promise<void> => {};

  static async open(database: Database, feed: Feed): Promise<Maintenance> {
    const maintenance = new Maintenance(database, feed);
    maintenance.#reload = await mirror(feed, 'maintenance', () => maintenance.#load());
    return maintenance;
  }

  private constructor(database: Database, feed: Feed) {
    super();
    this.#database = database;
    this.#feed = feed;
  }

  async set(enabled: boolean): Promise<void> {
    await this.#database.transaction(async (sql) => {
      await sql.query('update weft.installation set maintenance = $1', [enabled]);
      await this.#feed.post(sql, 'maintenance', '');
    });
    await this.#reload();
  }

  async #load(): Promise<void> {
    const was = this.enabled;
    this.enabled = (await this.#database.query('select from weft.installation where maintenance')).length > 0;
    if (this.enabled && !was) this.emit('begun');
  }
}
