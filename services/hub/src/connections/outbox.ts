import type { Frame } from '@weft/protocol';
import type { RoundRobin } from '../timing/round-robin.ts';
import type { Socket } from '../transport/transport.ts';
import { type Download, MESSAGE_MS } from './download.ts';

const TURN_BYTES = 256 * 1024;
/** For as long as a socket lives, uWebSockets.js keeps a buffer as large as its largest send. */
const FRAGMENT_BYTES = 16_000;

/**
 * On a slow link, the network buffers can take longer to drain than the idle timeout, and a ping would wait behind all
 * that data. So a ping is sent after about this many bytes, and pongs keep arriving while the client reads.
 */
const PING_BYTES = 256 * 1024;

interface Item {
  /** What is left of the message that is being sent. */
  parts: Uint8Array[];
  /** The source of further messages. */
  readonly download?: Download;
  /** Whether the link's speed is to be measured by this message. */
  timed?: boolean;
  /** How many bytes this item adds to the backlog. */
  readonly weight: number;
  started: boolean;
}

export const sizeOf = (frame: Frame): number => frame.reduce((sum, part) => sum + part.length, 0);

/**
 * The messages that wait to be sent to one socket. The outbox refers to the room's own buffers, and copies them to the
 * socket a fragment at a time. So a crowd that joins a large document neither fills memory nor stalls other rooms.
 */
export class Outbox {
  /** The total weight of the queued items. A client whose backlog is over MAX_UNSENT_BYTES is disconnected. */
  backlog = 0;
  readonly #socket: Socket;
  readonly #scheduler: RoundRobin;
  #queue: Item[] = [];
  #bytesSincePing = 0;
  /** While a download's first message is being timed, nothing else is sent. */
  #timing: { readonly mark: string; readonly timer: NodeJS.Timeout; finish(): void } | undefined;
  #timedSince = 0;

  constructor(socket: Socket, scheduler: RoundRobin) {
    this.#socket = socket;
    this.#scheduler = scheduler;
  }

  /**
   * No frame weighs more than `maxWeight`, so that one large frame does not get its reader disconnected as too slow.
   */
  push(frames: readonly Frame[], maxWeight: number): void {
    let size = 0;
    for (const frame of frames) size += sizeOf(frame);
    const idle = this.#queue.length === 0;
    if (idle && size <= FRAGMENT_BYTES && !this.#socket.congested) {
      this.#socket.sendAll(frames);
      this.#bytesSincePing += size;
      this.#pingIfDue();
      return;
    }
    for (const frame of frames) {
      const weight = Math.min(sizeOf(frame), maxWeight);
      this.#queue.push({ parts: [...frame], weight, started: false });
      this.backlog += weight;
    }
    if (idle) this.resume();
  }

  pushDownload(download: Download, weight: number): void {
    this.backlog += weight;
    if (this.#queue.push({ parts: [], download, timed: true, weight, started: false }) === 1) this.resume();
  }

  pong(mark: string): void {
    if (this.#timing?.mark === mark) this.#timing.finish();
  }

  resume(): void {
    if (this.#queue.length > 0 && !this.#timing) this.#scheduler.enqueue(this.#step);
  }

  clear(): void {
    this.#queue = [];
    this.backlog = 0;
    clearTimeout(this.#timing?.timer);
    this.#timing = undefined;
  }

  readonly #step = (): void => {
    let budget = TURN_BYTES;
    let done = 0;
    this.#socket.cork(() => {
      for (
        let item = this.#queue[0];
        item && budget > 0 && !this.#timing && !this.#socket.congested;
        item = this.#queue[done]
      ) {
        if (item.download && item.parts.length === 0) this.#startMessage(item, item.download);
        budget -= this.#sendFragment(item);
        if (item.parts.length > 0) continue;
        if (item.download?.done === false) {
          if (item.timed) this.#awaitArrival(item.download);
          else this.#pingIfDue();
          item.timed = false;
          continue;
        }
        this.#pingIfDue();
        this.backlog -= item.weight;
        done++;
      }
    });
    this.#queue.splice(0, done);
    if (!this.#socket.congested) this.resume();
  };

  #startMessage(item: Item, download: Download): void {
    if (item.timed) this.#timedSince = performance.now();
    item.parts = [...download.next()];
    item.started = false;
  }

  /** Measures the link with a ping. The pong may be stuck behind an upload, so the wait has a timeout. */
  #awaitArrival(download: Download): void {
    const finish = (): void => {
      clearTimeout(this.#timing?.timer);
      this.#timing = undefined;
      download.timed(performance.now() - this.#timedSince);
      this.resume();
    };
    this.#timing = { mark: String(this.#timedSince), timer: setTimeout(finish, MESSAGE_MS), finish };
    this.#bytesSincePing = 0;
    this.#socket.ping(this.#timing.mark);
  }

  #pingIfDue(): void {
    if (this.#bytesSincePing < PING_BYTES) return;
    this.#bytesSincePing = 0;
    this.#socket.ping();
  }

  #sendFragment(item: Item): number {
    const { parts, started } = item;
    let fragment: Uint8Array;
    if (parts.length > 1 && sizeOf(parts) <= FRAGMENT_BYTES) fragment = Buffer.concat(parts.splice(0));
    else {
      const part = parts.shift() as Uint8Array;
      fragment = part.subarray(0, FRAGMENT_BYTES);
      if (part.length > FRAGMENT_BYTES) parts.unshift(part.subarray(FRAGMENT_BYTES));
    }
    const last = parts.length === 0;
    item.started = true;
    this.#socket.send(fragment, started ? (last ? 'last' : 'middle') : last ? 'whole' : 'first');
    this.#bytesSincePing += fragment.length;
    return fragment.length;
  }
}
