import { deflateRaw, inflateRawSync } from 'node:zlib';
import { scanUpdate, type Update } from '@weft/protocol';

/** Below this there is little to save; above it, waking would hold up the event loop. */
const PACKED_BYTES = { min: 32 * 1024, max: 1024 * 1024 };
const AWAKE_MS = 500;

/** An update that a room keeps. Only joiners and snapshots need it, so between them it rests compressed. */
export class Kept {
  readonly size: number;
  #update: Update | undefined;
  #packed: Uint8Array | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(update: Update) {
    this.size = update.bytes.length;
    this.#update = update;
    this.#restSoon();
  }

  get update(): Update {
    this.#update ??= scanUpdate(inflateRawSync(this.#packed as Uint8Array, { chunkSize: this.size }));
    this.#restSoon();
    return this.#update;
  }

  #restSoon(): void {
    if (this.size < PACKED_BYTES.min || this.size > PACKED_BYTES.max) return;
    this.#timer = this.#timer?.refresh() ?? setTimeout(() => this.#rest(), AWAKE_MS).unref();
  }

  #rest(): void {
    if (this.#packed) this.#update = undefined;
    if (!this.#update) return;
    deflateRaw(this.#update.bytes, { level: 4 }, (error, packed) => {
      if (error) return;
      this.#packed = packed;
      this.#update = undefined;
    });
  }
}
