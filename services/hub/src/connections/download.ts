import { type Frame, Pieces, type Update, updateFrame } from '@weft/protocol';

/** An update of up to this size is sent as one message. That takes 30 s on a link of 17 KB/s. */
export const WHOLE_BYTES = 512 * 1024;
/** How long one message should take to arrive. Stock clients disconnect after 30 s without a complete message. */
export const MESSAGE_MS = 8000;
/**
 * The size of the timed first piece. A throttled link passes a short burst at full speed, so a smaller one would
 * mislead.
 */
const PROBE_BYTES = 256 * 1024;

/**
 * The messages that bring one large update to one client.
 *
 * Yjs merges each piece with all the earlier pieces, so there should be few, and a fast link should get the update
 * whole. Network buffers hide a link's speed from the hub. So the hub times a small first piece, and sizes the rest by
 * that.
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
    // Sending the whole update repeats the first piece. If that piece was small, this costs the client much less than
    // merging the rest with it.
    const whole = size <= this.#messageBytes && this.#sentBytes <= size / 4;
    const parts = whole ? [this.#update.bytes] : this.#pieces.take(this.#messageBytes);
    for (const part of parts) this.#sentBytes += part.length;
    this.done = whole || this.#pieces.done;
    return [...this.#prefix, ...updateFrame(parts)];
  }
}
