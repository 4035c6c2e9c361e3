import { Socket } from 'node:net';
import pg from 'pg';
import { within } from '../timing/deadline.ts';
import { mayDependOnTls } from './database-errors.ts';
import { QUERY_DEADLINE_MS, Session } from './database-session.ts';
import type { Target } from './database-tls.ts';

export const APPLICATION_NAME = 'weft';
const CONNECT_DEADLINE_MS = 10_000;

/** `express` stores edits, `probe` watches the server, and `general` does the rest. */
export type Lane = 'general' | 'express' | 'probe';

export interface Borrowed {
  readonly session: Session;
  /** With `discard`, the connection is closed instead of being used again. */
  release(discard: boolean): void;
}

/** All of a hub's connections to Postgres, in a pool for each lane. */
export class Connections {
  readonly sizes: Readonly<Record<Lane, number>>;
  readonly #target: Target;
  readonly #pools: Readonly<Record<Lane, pg.Pool>>;
  readonly #sessions = new WeakMap<pg.ClientBase, Session>();
  readonly #sockets = new Set<Socket>();

  /** `size` is at least 4. */
  constructor(target: Target, size: number) {
    // If the pool is large enough, small edits and large edits each get their own connection.
    const express = size >= 6 ? 2 : 1;
    this.sizes = { general: size - express - 1, express, probe: 1 };
    this.#target = target;
    this.#pools = {
      general: this.#createPool('general'),
      express: this.#createPool('express'),
      probe: this.#createPool('probe'),
    };
  }

  async borrow(lane: Lane): Promise<Borrowed> {
    const pool = this.#pools[lane];
    const client = await (lane === 'probe' && pool.totalCount === 0 ? this.#negotiate() : pool.connect());
    return { session: this.#sessions.get(client) as Session, release: client.release };
  }

  /** Fails every query that waits on a silent server. The next connections look the host up again. */
  drop(): void {
    for (const socket of this.#sockets) socket.destroy();
  }

  async close(): Promise<void> {
    const ended = Promise.all(Object.values(this.#pools).map((pool) => pool.end()));
    await within(500, ended, 'Postgres is not answering.').catch(() => this.drop());
  }

  /** Each new connection of the probe finds out whether to use TLS. The other lanes copy its choice. */
  async #negotiate(): Promise<pg.PoolClient> {
    const { general, express, probe } = this.#pools;
    let failure: unknown;
    for (const ssl of this.#target.encryptions) {
      try {
        probe.options.ssl = ssl;
        const client = await probe.connect();
        general.options.ssl = express.options.ssl = ssl;
        return client;
      } catch (error) {
        if (!mayDependOnTls(error)) throw error;
        // Prefer the reason why TLS failed to the message that the server requires TLS.
        if (!failure || !/no encryption|SSL off|SSL required/.test((error as Error).message)) failure = error;
      }
    }
    throw failure;
  }

  #createPool(lane: Lane): pg.Pool {
    const types = new pg.TypeOverrides();
    types.setTypeParser(pg.types.builtins.INT8, Number);
    const pool = new pg.Pool({
      ...this.#target.config,
      ssl: this.#target.encryptions[0],
      max: this.sizes[lane],
      types,
      pipeline: true,
      application_name: APPLICATION_NAME,
      connectionTimeoutMillis: CONNECT_DEADLINE_MS,
      query_timeout: QUERY_DEADLINE_MS,
      stream: () => {
        const socket = new Socket().once('close', () => this.#sockets.delete(socket));
        this.#sockets.add(socket);
        return socket;
      },
      onConnect: async (client) => {
        // A broken connection fails its query, or the next probe. Without a listener, the error would also end the
        // process.
        client.on('error', () => {});
        this.#sessions.set(client, await Session.open(client));
      },
    });
    return pool.on('error', () => {});
  }
}
