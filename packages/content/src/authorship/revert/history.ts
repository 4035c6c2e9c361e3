import { type Attribution, type Credit, type Id, WeftError } from '@weft/protocol';
import * as Y from 'yjs';
import type { Shared } from '../../shape.ts';
import { startsWithPair } from './key-values.ts';
import { type Fate, NO_ENTRIES, type Part } from './part.ts';

/** The edits to revert. */
export interface Selection {
  readonly user: string;
  /** In minutes since 1970. Both ends are included. */
  readonly since?: number | undefined;
  readonly until?: number | undefined;
  /** Only edits that this state lacks. */
  readonly after?: Y.Snapshot | undefined;
}

export const notKept = (): WeftError =>
  new WeftError(
    'CONFLICT',
    'Content that this user deleted is no longer kept, so nothing was reverted. Give a later "since".',
  );

const keyOf = ({ client, clock }: Id): string => `${client} ${clock}`;

/** Reads a document's items as parts: who inserted and who deleted each. It splits items, but changes no content. */
export class History {
  readonly #transaction: Y.Transaction;
  readonly #store: Y.Doc['store'];
  readonly #attribution: Attribution;
  readonly #selection: Selection;

  constructor(transaction: Y.Transaction, attribution: Attribution, selection: Selection) {
    this.#transaction = transaction;
    this.#store = transaction.doc.store;
    this.#attribution = attribution;
    this.#selection = selection;
    for (const [client, ranges] of selection.after?.ds.clients ?? []) {
      for (const { clock, len } of ranges) {
        this.#splitAt({ client, clock });
        this.#splitAt({ client, clock: clock + len });
      }
    }
  }

  /**
   * Throws if the revert needs content that was garbage-collected. Nothing shows where the content of a deleted type
   * was, so walking the roots would not notice that it is missing.
   */
  checkCollected(): void {
    for (const [client, structs] of this.#store.clients) {
      for (const struct of structs) {
        if (!(struct instanceof Y.GC)) continue;
        for (let { clock } = struct.id; clock < struct.id.clock + struct.length; ) {
          const id = { client, clock };
          const comesBack =
            this.#fateOfDeleted(id) === 'deleted-by-user' && !this.#isOwn(id) && !this.#isCopied(id);
          if (comesBack && !this.wasNeverSeen(id)) throw notKept();
          clock += this.#uniformLength(id);
        }
      }
    }
  }

  /** Whether an id was inserted and deleted in one credit. The hub may never have had its content. */
  wasNeverSeen(id: Id): boolean {
    const inserted = this.#attribution.insertion(id).value?.inserted;
    return !this.#wasThere(id) && inserted === this.#attribution.deletion(id).value?.inserted;
  }

  /** Whether another user both inserted and deleted a part, which leaves no work of theirs to keep. */
  wasWithdrawn({ item, fate }: Part): boolean {
    if (!item || fate !== 'deleted-by-other') return false;
    const author = this.#attribution.authorship(item.id).value?.user;
    return Boolean(author) && author === this.#attribution.deletion(item.id).value?.user;
  }

  /** Whether a part was inserted right beside one of the user's items, which proves that the part came later. */
  adjoinsOwn({ item }: Part): boolean {
    const first = item && this.#itemAt(this.#attribution.firstOriginal(item.id).value);
    return [first?.origin, first?.rightOrigin].some((id) => id && this.#isOwn(id));
  }

  /** The items of a type's list, in order. An item that an earlier revert brought back appears only as its copy. */
  children(type: Shared): Part[] {
    let items: Y.Item[] = [];
    for (const each of this.#lineage(type)) items = this.#withUncopied(each, items);
    return this.#parts(items, type);
  }

  entries(type: Shared): Part['entries'] {
    const chains = new Map<string, Y.Item[]>();
    for (const each of this.#lineage(type)) {
      for (const [key, last] of each._map) {
        let first = last;
        while (first.left) first = first.left;
        chains.set(key, (chains.get(key) ?? []).concat(this.#itemsFrom(first)));
      }
    }
    if (chains.size === 0) return NO_ENTRIES;
    return new Map([...chains].map(([key, items]) => [key, this.#parts(this.#withoutReverted(items), type)]));
  }

  /** Leaves out the values of a key that earlier reverts went past: those between a copy and its original. */
  #withoutReverted(values: readonly Y.Item[]): Y.Item[] {
    const kept: Y.Item[] = [];
    let awaited: Id | undefined;
    const ids = new Set(values.map(({ lastId }) => keyOf(lastId)));
    for (const value of values.toReversed()) {
      if (awaited && keyOf(awaited) !== keyOf(value.lastId)) continue;
      kept.push(value);
      const { value: original } = this.#attribution.original(value.id);
      awaited = original && ids.has(keyOf(original)) ? original : undefined;
    }
    return kept.reverse();
  }

  /** The deleted types that this one is a copy of, oldest first, and then itself. */
  #lineage(type: Shared): Shared[] {
    const types = [type];
    for (let item = type._item; item; ) {
      const { value } = this.#attribution.original(item.id);
      const content = value && this.#itemAt(value)?.content;
      if (!(content instanceof Y.ContentType) || types.includes(content.type)) break;
      types.unshift(content.type);
      item = content.type._item;
    }
    return types;
  }

  /** A copied type's list, with each item that stayed behind in its original placed after its neighbour's copy. */
  #withUncopied(type: Shared, original: readonly Y.Item[]): Y.Item[] {
    if (original.length === 0) return this.#itemsFrom(type._start);
    const items: Y.Item[] = [];
    const followers = new Map<string, Y.Item[]>();
    let behind = items;
    for (const item of original) {
      const { value: copy } = this.#attribution.copy(item.lastId);
      if (!copy) behind.push(item);
      else if (this.#itemAt(copy)?.parent === type) {
        this.#splitAt({ client: copy.client, clock: copy.clock + 1 });
        behind = [];
        followers.set(keyOf(copy), behind);
      }
    }
    for (const item of this.#itemsFrom(type._start)) {
      items.push(item);
      for (const follower of followers.get(keyOf(item.lastId)) ?? []) items.push(follower);
    }
    return items;
  }

  #itemsFrom(first: Y.Item | null): Y.Item[] {
    const items: Y.Item[] = [];
    for (let item = first; item; item = item.right) {
      const length = item.length > 1 ? this.#partLength(item) : 1;
      if (length < item.length) this.#splitAt({ client: item.id.client, clock: item.id.clock + length });
      items.push(item);
    }
    return items;
  }

  #parts(items: readonly Y.Item[], { _item: parent }: Shared): Part[] {
    const parentsDeletion = parent?.deleted ? this.#attribution.deletion(parent.id).value : undefined;
    const wentWithParent = ({ id }: Y.Item, fate: Fate): boolean =>
      fate === 'displaced' ||
      (fate === 'deleted-by-user' &&
        (this.#attribution.deletion(id).value?.minute ?? 0) >= (parentsDeletion?.minute ?? 0));
    return items
      .filter((item) => !item.deleted || !this.#isCopied(item.id))
      .map((item) => {
        const fate = item.deleted ? this.#fateOfDeleted(item.id) : 'alive';
        return {
          item,
          content: item.content,
          own: this.#isOwn(item.id),
          fate,
          standing: parent?.deleted ? wentWithParent(item, fate) : fate === 'alive',
          wanted: false,
          children: [],
          entries: NO_ENTRIES,
        };
      });
  }

  #partLength({ id, deleted, content, parent }: Y.Item): number {
    if (content instanceof Y.ContentString && (parent as Y.Text)._hasFormatting && this.#isOwn(id)) {
      // Each line end of the user's is a part of its own, since it may have to stay.
      const lineEnd = content.str.indexOf('\n');
      if (lineEnd >= 0) return Math.min(lineEnd || 1, this.#uniformLength(id));
    }
    const mayComeBack = deleted && this.#fateOfDeleted(id) === 'deleted-by-user';
    return mayComeBack && startsWithPair(content) ? 1 : this.#uniformLength(id);
  }

  /** For how many clocks, from this id on, the author, the deletion and the copy stay the same. */
  #uniformLength(id: Id): number {
    const first = this.#attribution.firstOriginal(id).value;
    const untilSnapshot = (this.#selection.after?.sv.get(first.client) ?? 0) - first.clock;
    return Math.min(
      this.#attribution.authorship(id).length,
      this.#attribution.deletion(id).length,
      this.#attribution.copy(id).length,
      untilSnapshot > 0 ? untilSnapshot : Number.POSITIVE_INFINITY,
    );
  }

  #isOwn(id: Id): boolean {
    if (!this.#isSelected(this.#attribution.authorship(id).value)) return false;
    return !this.#wasThere(this.#attribution.firstOriginal(id).value);
  }

  #fateOfDeleted(id: Id): Fate {
    const { after } = this.#selection;
    if (after && Y.isDeleted(after.ds, Y.createID(id.client, id.clock))) return 'deleted-by-other';
    const { value: credit } = this.#attribution.deletion(id);
    // Content from before authorship was recorded may have been deleted by anyone.
    if (!credit) return this.#attribution.insertion(id).value ? 'displaced' : 'deleted-by-other';
    if (credit.kind === 'revert') return 'deleted-by-revert';
    return this.#isSelected(credit) ? 'deleted-by-user' : 'deleted-by-other';
  }

  #isSelected(credit: Credit | undefined): boolean {
    const { user, since = 0, until = Number.POSITIVE_INFINITY } = this.#selection;
    return (
      credit?.user === user && credit.kind !== 'revert' && credit.minute >= since && credit.minute <= until
    );
  }

  #isCopied(id: Id): boolean {
    return this.#attribution.copy(id).value !== undefined;
  }

  #wasThere({ client, clock }: Id): boolean {
    return clock < (this.#selection.after?.sv.get(client) ?? 0);
  }

  #itemAt({ client, clock }: Id): Y.Item | undefined {
    if (clock >= Y.getState(this.#store, client)) return undefined;
    const struct = Y.getItem(this.#store, Y.createID(client, clock));
    return struct instanceof Y.Item ? struct : undefined;
  }

  #splitAt(id: Id): void {
    if (this.#itemAt(id)) Y.getItemCleanStart(this.#transaction, Y.createID(id.client, id.clock));
  }
}
