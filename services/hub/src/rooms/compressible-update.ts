import { deflateRaw, inflateRawSync } from 'node:zlib';
import { countItems, scanUpdate, type Update } from '@weft/protocol';

/** Below `min` there is little to save. Above `max`, decompressing would block the event loop. */
const COMPRESSED_BYTES = { min: 32 * 1024, max: 1024 * 1024 };

/** An update in a room's memory. Only joining clients and workers read it, so it can stay compressed between reads. */
export class CompressibleUpdate {
  readonly size: number;
  readonly items: number;
  #update: Update | undefined;
  #compressed: Uint8Array | 'under way' | undefined;
  #used = true;

  constructor(update: Update) {
    this.size = update.bytes.length;
    this.items = countItems(update);
    this.#update = update;
  }

  get update(): Update {
    this.#used = true;
    this.#update ??= scanUpdate(inflateRawSync(this.#compressed as Uint8Array, { chunkSize: this.size }));
    return this.#update;
  }

  /** Compresses the update, unless it has been read since the last call. */
  compressIfUnused(): void {
    if (!this.#update || this.size < COMPRESSED_BYTES.min || this.size > COMPRESSED_BYTES.max) return;
    if (this.#used) this.#used = false;
    else if (this.#compressed instanceof Uint8Array) this.#update = undefined;
    else if (!this.#compressed) {
      this.#compressed = 'under way';
      deflateRaw(this.#update.bytes, { level: 4 }, (error, compressed) => {
        this.#compressed = error ? undefined : compressed;
        if (!error && !this.#used) this.#update = undefined;
      });
    }
  }
}
