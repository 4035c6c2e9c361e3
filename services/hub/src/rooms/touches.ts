import type { DocumentKey } from '../store/address.ts';
import type { Documents, Touch } from '../store/documents.ts';
import { coalesce } from '../timing/coalesce.ts';

/** Gathers which documents were edited and by whom, which would cost more than the edits if written with each. */
export class Touches {
  readonly flush: () => Promise<void>;
  #touches = new Map<DocumentKey, Touch & { users: Set<string> }>();

  constructor(documents: Documents) {
    this.flush = coalesce(async () => {
      const touches = [...this.#touches.values()];
      if (touches.length === 0) return;
      this.#touches = new Map();
      try {
        await documents.touch(touches);
      } catch (error) {
        for (const { key, size, users } of touches)
          this.add(key, this.#touches.get(key)?.size ?? size, users);
        throw error;
      }
    });
  }

  add(key: DocumentKey, size: number, users: Iterable<string>): void {
    let touch = this.#touches.get(key);
    if (!touch) {
      touch = { key, size, users: new Set() };
      this.#touches.set(key, touch);
    }
    touch.size = size;
    for (const user of users) touch.users.add(user);
  }
}
