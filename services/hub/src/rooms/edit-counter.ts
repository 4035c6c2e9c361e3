import type { DocumentKey } from '../store/address.ts';
import type { Documents, Edited } from '../store/documents.ts';
import { coalesce, serial } from '../timing/coalesce.ts';

type Counting = Pick<Documents, 'countEdits' | 'tryCountEdits'>;

/**
 * Gathers which documents were edited and by whom, for their `version`, their events and search.
 * Written with each edit, that would cost more than the edit.
 */
export class EditCounter {
  readonly #documents: Counting;
  readonly #inTurn = serial();
  #edited = new Map<DocumentKey, Edited & { users: Set<string> }>();

  constructor(documents: Counting) {
    this.#documents = documents;
  }

  /** Counts all edits so far. Reads wait for this, so if a document is locked, all are left for the next flush. */
  readonly flush = coalesce(() =>
    this.#inTurn(async (): Promise<'counted' | 'blocked'> => {
      const edited = [...this.#edited.values()];
      if (edited.length === 0) return 'counted';
      this.#edited = new Map();
      let outcome: 'counted' | 'blocked' = 'blocked';
      try {
        outcome = await this.#documents.tryCountEdits(edited);
        return outcome;
      } finally {
        if (outcome !== 'counted') this.#putBack(edited);
      }
    }),
  );

  /** Counts one document's edits, after a flush was blocked. It waits only if that document itself is locked. */
  async flushOne(key: DocumentKey): Promise<void> {
    const edited = await this.#inTurn(async () => {
      const taken = this.#edited.get(key);
      this.#edited.delete(key);
      return taken;
    });
    if (!edited) return;
    await this.#documents.countEdits([edited]).catch((error: unknown) => {
      this.#putBack([edited]);
      throw error;
    });
  }

  add(key: DocumentKey, size: number, users: Iterable<string>, since?: number): void {
    let edited = this.#edited.get(key);
    if (!edited) {
      edited = { key, size, users: new Set(), since: since ?? performance.now() };
      this.#edited.set(key, edited);
    }
    edited.size = size;
    for (const user of users) edited.users.add(user);
  }

  #putBack(edited: readonly (Edited & { users: Set<string> })[]): void {
    for (const { key, size, users, since } of edited)
      this.add(key, this.#edited.get(key)?.size ?? size, users, since);
  }
}
