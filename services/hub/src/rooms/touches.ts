import type { DocumentKey, Documents } from '../store/documents.ts';
import { coalesce } from '../timing/coalesce.ts';

/** Gathers changes of `version`, `size` and `updated_at`, which would cost more than the edits if written with each. */
export class Touches {
  readonly flush: () => Promise<void>;
  #sizes = new Map<DocumentKey, number>();

  constructor(documents: Documents) {
    this.flush = coalesce(async () => {
      const sizes = this.#sizes;
      if (sizes.size === 0) return;
      this.#sizes = new Map();
      try {
        await documents.touch(sizes);
      } catch (error) {
        this.#sizes = new Map([...sizes, ...this.#sizes]);
        throw error;
      }
    });
  }

  add(key: DocumentKey, size: number): void {
    this.#sizes.set(key, size);
  }
}
