import { type Frame, Pieces, type Update, updateFrame } from '@weft/protocol';

/** An update of up to this size goes as one message. That takes 30 s on a link of 17 KB/s. */
export const WHOLE_BYTES = 512 * 1024;
/** How long one message should take. Stock clients hang up after 30 s without a whole one. */
export const MESSAGE_MS = 8000;
/** A shaped link lets a short burst through at full speed, so a smaller first piece would mislead. */
const PROBE_BYTES = 256 * 1024;

/**
 * The messages that bring one large update to one client.
 *
 * Yjs merges each piece with all that came before it, so pieces should be few, and a fast link should get none.
 * Buffers on the way hide a link's speed from the hub. So a small first piece is timed, and that sizes the rest.
 */
export class Download {
  done = false;
  readonly #update: Update;
  readonly #prefix: Frame;
  readonly #pieces: Pieces;
  #messageBytes: number;
  #sentBytes = 0;

  /** `prefix` starts each message. */
  constructor(update: Update, prefix: Frame) {
    this.#update = update;
    this.#prefix = prefix;
    this.#pieces = new Pieces(update);
    this.#messageBytes = Math.min(PROBE_BYTES, Math.ceil(update.bytes.length / 8));
  }

  /** The first message took this long to arrive. */
  timed(ms: number): void {
    this.#messageBytes = Math.ceil(this.#messageBytes * Math.max(1, MESSAGE_MS / ms));
  }

  next(): Frame {
    const size = this.#update.bytes.length;
    // This repeats the first piece. If that was small, it costs the client much less than merging the rest with it.
    const whole = size <= this.#messageBytes && this.#sentBytes <= size / 4;
    const parts = whole ? [this.#update.bytes] : this.#pieces.take(this.#messageBytes);
    for (const part of parts) this.#sentBytes += part.length;
    this.done = whole || this.#pieces.done;
    return [...this.#prefix, ...updateFrame(parts)];
  }
}
