import type { Frame } from '@weft/protocol';
import type { RoundRobin } from '../timing/round-robin.ts';
import type { Socket } from '../transport/transport.ts';

const TURN_BYTES = 256 * 1024;
/** For as long as a socket lives, uWebSockets.js keeps a buffer as large as its largest send. */
const PIECE_BYTES = 16_000;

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
  readonly #scheduler: RoundRobin;
  #queue: Item[] = [];

  constructor(socket: Socket, scheduler: RoundRobin) {
    this.#socket = socket;
    this.#scheduler = scheduler;
  }

  /** No frame counts for more than `maxWeight`, so that one large frame does not make a reader slow. */
  push(frames: readonly Frame[], maxWeight: number): void {
    let size = 0;
    for (const frame of frames) size += sizeOf(frame);
    const idle = this.#queue.length === 0;
    if (idle && size <= PIECE_BYTES && !this.#socket.congested) {
      this.#socket.sendAll(frames);
      return;
    }
    for (const frame of frames) {
      const weight = Math.min(sizeOf(frame), maxWeight);
      this.#queue.push({ parts: [...frame], weight, started: false });
      this.backlog += weight;
    }
    if (idle) this.resume();
  }

  resume(): void {
    if (this.#queue.length > 0) this.#scheduler.enqueue(this.#step);
  }

  clear(): void {
    this.#queue = [];
    this.backlog = 0;
  }

  readonly #step = (): void => {
    let budget = TURN_BYTES;
    let done = 0;
    this.#socket.cork(() => {
      for (
        let item = this.#queue[0];
        item && budget > 0 && !this.#socket.congested;
        item = this.#queue[done]
      ) {
        budget -= this.#sendPiece(item);
        if (item.parts.length > 0) continue;
        this.backlog -= item.weight;
        done++;
      }
    });
    this.#queue.splice(0, done);
    if (!this.#socket.congested) this.resume();
  };

  #sendPiece(item: Item): number {
    const { parts, started } = item;
    let piece: Uint8Array;
    if (parts.length > 1 && sizeOf(parts) <= PIECE_BYTES) piece = Buffer.concat(parts.splice(0));
    else {
      const part = parts.shift() as Uint8Array;
      piece = part.subarray(0, PIECE_BYTES);
      if (part.length > PIECE_BYTES) parts.unshift(part.subarray(PIECE_BYTES));
    }
    const last = parts.length === 0;
    item.started = true;
    this.#socket.send(piece, started ? (last ? 'last' : 'middle') : last ? 'whole' : 'first');
    return piece.length;
  }
}
