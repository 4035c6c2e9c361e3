import type { Frame } from '@weft/protocol';
import type { Turns } from '../timing/turns.ts';
import type { Socket } from '../transport/transport.ts';

/** The most that is sent in one turn, and that is left with the socket at a time. */
const TURN_BYTES = 256 * 1024;

interface Item {
  readonly parts: Uint8Array[];
  /** What it counts for towards the limit. */
  readonly weight: number;
  started: boolean;
}

export const sizeOf = (frame: Frame): number => frame.reduce((sum, part) => sum + part.length, 0);

/**
 * What waits to be sent to one socket. It holds the room's own buffers, and copies them to the socket
 * a piece at a time, so a crowd that joins a large document neither fills memory nor stalls other rooms.
 */
export class Outbox {
  /** Counted bytes that are waiting. */
  backlog = 0;
  readonly #socket: Socket;
  readonly #turns: Turns;
  #queue: Item[] = [];

  constructor(socket: Socket, turns: Turns) {
    this.#socket = socket;
    this.#turns = turns;
  }

  /** No frame counts for more than `maxWeight`, so that one large frame does not make a reader slow. */
  push(frames: readonly Frame[], maxWeight: number): void {
    const only = frames.length === 1 && frames[0]?.length === 1 ? frames[0][0] : undefined;
    const idle = this.#queue.length === 0;
    if (idle && only && only.length <= TURN_BYTES && this.#socket.buffered === 0) {
      this.#socket.send(only, 'whole');
      return;
    }
    let size = 0;
    for (const frame of frames) {
      const weight = Math.min(sizeOf(frame), maxWeight);
      this.#queue.push({ parts: [...frame], weight, started: false });
      this.backlog += weight;
      size += sizeOf(frame);
    }
    if (idle && size <= TURN_BYTES / 4) this.#step();
    else if (idle) this.resume();
  }

  resume(): void {
    if (this.#queue.length > 0) this.#turns.take(this.#step);
  }

  clear(): void {
    this.#queue = [];
    this.backlog = 0;
  }

  readonly #step = (): void => {
    // The socket says when it has drained.
    if (this.#socket.buffered >= TURN_BYTES) return;
    let budget = TURN_BYTES;
    let done = 0;
    this.#socket.cork(() => {
      for (let item = this.#queue[0]; item && budget > 0; item = this.#queue[done]) {
        budget -= this.#sendPiece(item);
        if (item.parts.length > 0) continue;
        this.backlog -= item.weight;
        done++;
      }
    });
    this.#queue.splice(0, done);
    this.resume();
  };

  #sendPiece(item: Item): number {
    const { parts, started } = item;
    let piece: Uint8Array;
    if (parts.length > 1 && sizeOf(parts) <= TURN_BYTES) piece = Buffer.concat(parts.splice(0));
    else {
      const part = parts.shift() as Uint8Array;
      piece = part.subarray(0, TURN_BYTES);
      if (part.length > TURN_BYTES) parts.unshift(part.subarray(TURN_BYTES));
    }
    const last = parts.length === 0;
    item.started = true;
    this.#socket.send(piece, started ? (last ? 'last' : 'middle') : last ? 'whole' : 'first');
    return piece.length;
  }
}
