import { scanUpdate, type Update } from '@weft/protocol';
import { Kept } from './kept.ts';

const SMALL_BYTES = 1024;
const NO_BYTES = new Uint8Array(0);

/**
 * The updates that a snapshot lacks, in order. Small ones lie side by side in one buffer: as objects,
 * keystrokes would take twenty times the memory, and much of the garbage collector's time.
 */
export class Tail {
  size = 0;
  /** A large update, or where a small one ends in the buffer. */
  readonly #entries: (Kept | number)[] = [];
  #buffer = NO_BYTES;
  #used = 0;

  get length(): number {
    return this.#entries.length;
  }

  get bytes(): Uint8Array[] {
    return this.#parts().map((part) => (part instanceof Kept ? part.update.bytes : part));
  }

  updates(from = 0): Update[] {
    return this.#parts()
      .slice(from)
      .map((part) => (part instanceof Kept ? part.update : scanUpdate(part)));
  }

  push(update: Update): void {
    const { bytes } = update;
    this.size += bytes.length;
    if (bytes.length > SMALL_BYTES) {
      this.#entries.push(new Kept(update));
      return;
    }
    if (this.#used + bytes.length > this.#buffer.length) {
      const grown = new Uint8Array(2 * (this.#used + SMALL_BYTES));
      grown.set(this.#buffer);
      this.#buffer = grown;
    }
    this.#buffer.set(bytes, this.#used);
    this.#used += bytes.length;
    this.#entries.push(this.#used);
  }

  #parts(): (Kept | Uint8Array)[] {
    let end = 0;
    return this.#entries.map((entry) => {
      if (entry instanceof Kept) return entry;
      const start = end;
      end = entry;
      return this.#buffer.subarray(start, end);
    });
  }
}
