import type { DocumentKey } from '../store/address.ts';
import type { Documents } from '../store/documents.ts';
import type { EditCounts, Edited } from '../store/edit-counts.ts';
import type { Occupants } from '../store/occupants.ts';
import { coalesce, serial } from '../timing/coalesce.ts';

type Gathered = Edited & { users: Set<string> };

/**
 * Collects which documents were edited and by whom, and writes that in batches, for their `version`, their events and
 * search. Writing it with each edit would cost more than the edit itself.
 */
export class EditCounter {
  readonly #counts: EditCounts;
  /** Saved before each count, because the count notes whether a document had clients when it was edited. */
  readonly #occupants: Pick<Occupants, 'save'>;
  readonly #inTurn = serial();
  #edited = new Map<DocumentKey, Gathered>();

  constructor(documents: Pick<Documents, 'edits'>, occupants: Pick<Occupants, 'save'>) {
    this.#occupants = occupants;
    this.#counts = documents.edits;
  }

  /**
   * Counts all edits so far. Reads wait for this, so if another transaction holds a row lock, all the edits are left
   * for the next flush.
   */
  readonly flush = coalesce(() =>
    this.#inTurn(async (): Promise<'counted' | 'blocked'> => {
      const edited = [...this.#edited.values()];
      if (edited.length === 0) return 'counted';
      this.#edited = new Map();
      let outcome: 'counted' | 'blocked' = 'blocked';
      try {
        await this.#occupants.save();
        outcome = await this.#counts.tryCount(edited);
        return outcome;
      } finally {
        if (outcome !== 'counted') this.#putBack(edited);
      }
    }),
  );

  /** Counts the edits of some documents. It waits only for row locks on those documents. */
  async flushOnly(keys: readonly DocumentKey[]): Promise<void> {
    const edited = await this.#inTurn(async () => {
      const taken = keys.flatMap((key) => this.#edited.get(key) ?? []);
      for (const key of keys) this.#edited.delete(key);
      return taken;
    });
    if (edited.length === 0) return;
    try {
      await this.#occupants.save();
      await this.#counts.count(edited);
    } catch (error) {
      this.#putBack(edited);
      throw error;
    }
  }

  has(key: DocumentKey): boolean {
    return this.#edited.has(key);
  }

  /** `users` are in the order of their edits. */
  add(key: DocumentKey, size: number, users: Iterable<string>): void {
    let edited = this.#edited.get(key);
    if (!edited) {
      edited = { key, size, users: new Set(), since: performance.now() };
      this.#edited.set(key, edited);
    }
    edited.size = size;
    for (const user of users) {
      edited.users.delete(user);
      edited.users.add(user);
      edited.lastAt = Date.now();
    }
  }

  #putBack(edited: readonly Gathered[]): void {
    for (const earlier of edited) {
      const later = this.#edited.get(earlier.key);
      this.#edited.set(earlier.key, earlier);
      if (!later) continue;
      const lastAt = later.lastAt ?? earlier.lastAt;
      this.add(later.key, later.size, later.users);
      earlier.lastAt = lastAt;
    }
  }
}
