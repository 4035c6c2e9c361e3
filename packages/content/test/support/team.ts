import { Attribution, type Credit, Credits } from '@weft/protocol';
import * as Y from 'yjs';
import { addRange, type IdSet } from '../../../protocol/src/ranges.ts';
import { revert, type Selection } from '../../src/authorship/revert.ts';

/** Users with garbage-collected documents, around a hub that credits their updates and keeps deleted content. */
export class Team {
  readonly hub = new Y.Doc({ gc: false });
  readonly credits = new Credits();
  readonly docs = new Map<string, Y.Doc>();
  minute = 1;
  readonly #unsent = new Map<string, Uint8Array[]>();
  readonly #deleted = new Set<string>();
  #clients = 0;

  /** A user's document. Its edits reach the hub with `send` or `sync`. */
  doc(user: string): Y.Doc {
    if (this.docs.has(user)) return this.docs.get(user);
    const doc = this.#newDoc({ gc: true });
    this.docs.set(user, doc);
    this.#unsent.set(user, []);
    doc.on('update', (update, origin) => origin !== this && this.#unsent.get(user).push(update));
    return doc;
  }

  /** Makes an edit that everyone sees at once. */
  edit(user: string, change: (doc: Y.Doc) => unknown): this {
    change(this.doc(user));
    return this.sync();
  }

  send(user: string): void {
    for (const update of this.#unsent.get(user)?.splice(0) ?? []) this.#take(update, user, 'edit');
  }

  receive(user: string): void {
    const doc = this.doc(user);
    Y.applyUpdate(doc, Y.encodeStateAsUpdate(this.hub, Y.encodeStateVector(doc)), this);
  }

  /** Goes on until all is quiet, because a client that gets formats may tidy them up. */
  sync(): this {
    do {
      for (const user of this.docs.keys()) this.send(user);
      for (const user of this.docs.keys()) this.receive(user);
    } while ([...this.#unsent.values()].some(({ length }) => length > 0));
    return this;
  }

  /** Gives the update, if the revert changed anything. Users get it with `receive` or `sync`. */
  revert(user: string, window: Omit<Selection, 'user'> = {}): Uint8Array | undefined {
    const doc = this.#newDoc({ gc: false });
    let update: Uint8Array | undefined;
    doc.on('update', (made) => {
      update = made;
    });
    const copies = revert(doc, new Attribution(this.credits.all), { user, ...window });
    if (update) this.#take(update, 'admin', 'revert', copies);
    return update;
  }

  #newDoc(options): Y.Doc {
    const doc = new Y.Doc(options);
    // Repeatable, and in no order: client ids decide between concurrent edits.
    doc.clientID = 1 + ((++this.#clients * 7919) % 10_007);
    Y.applyUpdate(doc, Y.encodeStateAsUpdate(this.hub), this);
    return doc;
  }

  #take(update: Uint8Array, user: string, kind: Credit['kind'], copies?: Credit['copies']): void {
    const [inserted, deleted]: IdSet[] = [new Map(), new Map()];
    const { structs, ds } = Y.decodeUpdate(update);
    for (const { id, length } of structs) addRange(inserted, id.client, id.clock, id.clock + length);
    for (const [client, ranges] of ds.clients) {
      for (const { clock: start, len } of ranges) {
        for (let clock = start; clock < start + len; clock++) {
          if (!this.#deleted.has(`${client} ${clock}`)) addRange(deleted, client, clock, clock + 1);
          this.#deleted.add(`${client} ${clock}`);
        }
      }
    }
    this.credits.add([{ user, minute: this.minute, kind, inserted, deleted, copies }]);
    Y.applyUpdate(this.hub, update);
  }
}
