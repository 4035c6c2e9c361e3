import { rootOf } from '@weft/protocol';
import type { Grant } from '../access/grant.ts';
import { may } from '../access/policy.ts';
import type { Close } from '../backend/close.ts';
import type { Feed } from '../store/feed.ts';
import type { CarriedSession, Connection } from './connection.ts';

/** Which sessions to authenticate again: all that match, among those that the admin may administer. */
export interface RecheckOrder {
  readonly admin: Grant;
  readonly document?: string | undefined;
  readonly sub?: string | undefined;
  readonly close?: Close | undefined;
}

/** Makes every hub authenticate some of its sessions again. */
export class Rechecks {
  readonly #open: ReadonlyMap<string, Connection>;
  readonly #feed: Feed;

  constructor(open: ReadonlyMap<string, Connection>, feed: Feed) {
    this.#open = open;
    this.#feed = feed;
    feed.on('recheck', (order) => this.#recheckHere(JSON.parse(order)));
    // An order may have been missed.
    feed.on('gap', () => {
      for (const { login } of this.#sessions()) login.recheck({ concerns: () => true });
    });
  }

  order(order: RecheckOrder): Promise<void> {
    return this.#feed.broadcast('recheck', JSON.stringify(order));
  }

  #recheckHere({ admin, document, sub, close }: RecheckOrder): void {
    for (const { id, login } of this.#sessions()) {
      if (document !== undefined && document !== id && document !== rootOf(id)) continue;
      const concerns = (grant: Grant): boolean =>
        (sub === undefined || sub === grant.sub) &&
        may(admin, 'administer', { id, workspace: grant.workspace });
      login.recheck({ concerns, close });
    }
  }

  *#sessions(): Iterable<CarriedSession> {
    for (const connection of this.#open.values()) yield* connection.dialect?.sessions() ?? [];
  }
}
