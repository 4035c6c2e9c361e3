import { countItems, deletedClocks, mergeUpdates, scanUpdate, type Update } from '@weft/protocol';
import { CompressibleUpdate } from './compressible-update.ts';

const SMALL_BYTES = 1024;
/**
 * This many small updates are merged into one, so that a long tail costs a joining client little more than its bytes.
 */
const MERGED_AT = 128;
const NO_BYTES = new Uint8Array(0);

/**
 * The updates that a snapshot lacks, in order. The latest small ones lie side by side in one buffer: as objects,
 * keystrokes would take twenty times the memory, and much of the garbage collector's time.
 */
export class Tail {
  size = 0;
  items = 0;
  /** How many clocks the updates delete. */
  deletedClocks = 0;
  readonly #earlier: CompressibleUpdate[] = [];
  #buffer = NO_BYTES;
  /** Where each of the latest updates ends in the buffer. */
  #ends: number[] = [];

  get empty(): boolean {
    return this.size === 0;
  }

  get updates(): Update[] {
    return [...this.#earlier.map(({ update }) => update), ...this.#latest()];
  }

  push(update: Update): void {
    const { bytes } = update;
    this.size += bytes.length;
    this.items += countItems(update);
    if (update.deletes.size > 0) this.deletedClocks += deletedClocks(update);
    if (bytes.length > SMALL_BYTES) {
      this.#closeBuffer();
      this.#earlier.push(new CompressibleUpdate(update));
      return;
    }
    const start = this.#ends.at(-1) ?? 0;
    if (start + bytes.length > this.#buffer.length) {
      const grown = new Uint8Array(2 * (start + SMALL_BYTES));
      grown.set(this.#buffer);
      this.#buffer = grown;
    }
    this.#buffer.set(bytes, start);
    if (this.#ends.push(start + bytes.length) === MERGED_AT) this.#closeBuffer();
  }

  compressIfUnused(): void {
    for (const update of this.#earlier) update.compressIfUnused();
  }

  #latest(): Update[] {
    return this.#ends.map((end, index) => scanUpdate(this.#buffer.subarray(this.#ends[index - 1] ?? 0, end)));
  }

  #closeBuffer(): void {
    for (const { bytes } of mergeUpdates(this.#latest())) {
      // A copy, because a view would keep all of the buffer that it came from in memory.
      this.#earlier.push(new CompressibleUpdate(scanUpdate(new Uint8Array(bytes))));
    }
    this.#buffer = NO_BYTES;
    this.#ends = [];
  }
}
