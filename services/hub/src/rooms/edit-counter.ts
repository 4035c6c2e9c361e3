import type { DocumentKey } from '../store/address.ts';
import type { Documents, Edited } from '../store/documents.ts';
import { coalesce } from '../timing/coalesce.ts';

/**
 * Gathers which documents were edited and by whom, for their `version`, their events and search.
 * Written with each edit, that would cost more than the edit.
 */
export class EditCounter {
  readonly flush: () => Promise<void>;
  #edited = new Map<DocumentKey, Edited & { users: Set<string> }>();

  constructor(documents: Pick<Documents, 'countEdits'>) {
    this.flush = coalesce(async () => {
      const edited = [...this.#edited.values()];
      if (edited.length === 0) return;
      this.#edited = new Map();
      try {
        await documents.countEdits(edited);
      } catch (error) {
        for (const { key, size, users } of edited) this.add(key, this.#edited.get(key)?.size ?? size, users);
        throw error;
      }
    });
  }

  add(key: DocumentKey, size: number, users: Iterable<string>): void {
    let edited = this.#edited.get(key);
    if (!edited) {
      edited = { key, size, users: new Set() };
      this.#edited.set(key, edited);
    }
    edited.size = size;
    for (const user of users) edited.users.add(user);
  }
}
