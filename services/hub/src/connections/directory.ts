import { WeftError } from '@weft/protocol';
import type { Grant } from '../access/grant.ts';
import { may } from '../access/policy.ts';
import type { Peers } from '../cluster/peers.ts';
import type { Database } from '../store/database.ts';
import type { Feed } from '../store/feed.ts';
import type { CarriedSession, Connection } from './connection.ts';

const LISTED_DOCUMENTS = 20;

export interface Listing {
  id: string;
  node: number;
  protocol: string;
  address: string;
  connected_at: string;
  sub: string | null;
  name: string | null;
  workspace_id: string | null;
  documents: string[];
}

export interface Search {
  readonly grant: Grant;
  readonly limit: number;
  /** The id of the last connection of the page before. */
  readonly cursor?: string | undefined;
  readonly document?: string | undefined;
}

interface Kick {
  readonly grant: Grant;
  readonly id: string;
}

const byId = (a: { id: string }, b: { id: string }): number => (a.id < b.id ? -1 : 1);

/** Returns the sessions of a connection that an admin may see, or undefined if the admin may not see the connection. */
function visible(connection: Connection, grant: Grant): CarriedSession[] | undefined {
  const sessions = [...(connection.dialect?.sessions() ?? [])];
  if (may(grant, 'operate')) return sessions;
  const own = sessions.filter(
    ({ id, grant: theirs }) => theirs && may(grant, 'administer', { id, workspace: theirs.workspace }),
  );
  return own.length > 0 ? own : undefined;
}

/** Lists and kicks connections, on every hub. */
export class Directory {
  readonly #open: ReadonlyMap<string, Connection>;
  readonly #peers: Peers;
  readonly #feed: Feed;
  readonly #database: Database;

  constructor(
    open: ReadonlyMap<string, Connection>,
    { peers, feed, database }: { peers: Peers; feed: Feed; database: Database },
  ) {
    this.#open = open;
    this.#peers = peers;
    this.#feed = feed;
    this.#database = database;
    peers.onQuestion<Search>('connections', (search) => this.#listHere(search));
    peers.onQuestion<Kick>('kick', (kick) => ({ node: feed.node, found: this.#kickHere(kick) }));
    feed.on('kick', (kick) => this.#kickHere(JSON.parse(kick)));
  }

  async list(search: Search): Promise<Listing[]> {
    const others = await this.#peers.ask<Listing[]>('connections', search);
    return [this.#listHere(search), ...others].flat().sort(byId).slice(0, search.limit);
  }

  /** `sent` means that the connection's hub did not answer, and will get the order through the database. */
  async kick(kick: Kick): Promise<'done' | 'sent' | 'unknown'> {
    if (this.#kickHere(kick)) return 'done';
    const node = Number(/^(\d+)-[0-9a-f]{16}$/.exec(kick.id)?.[1] ?? this.#feed.node);
    if (node === this.#feed.node || !this.#database.shared) return 'unknown';
    const answer = (await this.#peers.ask<{ node: number; found: boolean }>('kick', kick)).find(
      (each) => each.node === node,
    );
    if (answer) return answer.found ? 'done' : 'unknown';
    await this.#feed.post(this.#database, 'kick', JSON.stringify(kick));
    return 'sent';
  }

  #listHere({ grant, limit, cursor = '', document }: Search): Listing[] {
    const listings: Listing[] = [];
    for (const connection of [...this.#open.values()].filter(({ id }) => id > cursor).sort(byId)) {
      const sessions = visible(connection, grant);
      if (!sessions || (document !== undefined && !sessions.some(({ id }) => id === document))) continue;
      const theirs = sessions.find((session) => session.grant)?.grant;
      listings.push({
        id: connection.id,
        node: this.#feed.node,
        protocol: connection.dialect?.name ?? '',
        address: connection.address,
        connected_at: new Date(connection.since).toISOString(),
        sub: theirs?.sub ?? null,
        name: theirs?.name ?? null,
        workspace_id: theirs?.workspace ?? null,
        documents: sessions.slice(0, LISTED_DOCUMENTS).map(({ id }) => id),
      });
      if (listings.length === limit) break;
    }
    return listings;
  }

  #kickHere({ grant, id }: Kick): boolean {
    const connection = this.#open.get(id);
    if (!connection || !visible(connection, grant)) return false;
    connection.close(new WeftError('KICKED', 'An admin closed this connection.'));
    return true;
  }
}
