import { PING, PONG, SUBPROTOCOL } from '@weft/protocol';
import WebSocket from 'isomorphic-ws';
import { backoff, type Timing } from './backoff.ts';
import { failure, isCode, WeftError } from './errors.ts';
import { Statistics } from './statistics.ts';

/** The socket is dropped after this many unanswered pings. Each failure allows one more, in case a large message is holding up the answers. */
const UNANSWERED_PINGS = 2;

export interface Owner {
  /** Whether any document needs the socket. */
  wanted(): boolean;
  opened(): void;
  /** A string is a text frame, which this protocol never uses. */
  received(frame: Uint8Array | string): void;
  closed(reason: WeftError): void;
}

/** The client's one socket. It reconnects when the socket is lost. */
export class Link {
  readonly statistics = new Statistics();
  /** Failures in a row. A socket that opens may still be refused, so only the answer to a write resets this. */
  failures = 0;
  /** The error that the hub sent just before closing. It has more detail than the close code. */
  lastWord: WeftError | undefined;
  readonly #url: string;
  readonly #timing: Timing;
  readonly #owner: Owner;
  #socket: WebSocket | undefined;
  /** The timer for the next attempt, the deadline of this attempt, or the next ping. */
  #timer: ReturnType<typeof setTimeout> | undefined;
  #unanswered = 0;
  #pingedAt = 0;

  constructor(url: string, timing: Timing, owner: Owner) {
    this.#url = url;
    this.#timing = timing;
    this.#owner = owner;
  }

  get open(): boolean {
    return this.#socket?.readyState === WebSocket.OPEN;
  }

  /** Connects in the next tick, so that a client that is destroyed in the same tick opens no socket. */
  start(): void {
    if (!this.#timer) this.#after(0, () => this.connect());
  }

  connect(): void {
    if (this.#socket) return;
    this.stop();
    if (!this.#owner.wanted()) return;
    this.statistics.note('attempt');
    this.#after(this.#timing.timeoutMs, () => this.drop(timeout()));
    try {
      this.#socket = this.#dial();
    } catch (cause) {
      this.drop(failure('The socket cannot be made.', { cause }));
    }
  }

  send(frame: Uint8Array): void {
    if (!this.open) return;
    this.statistics.count('Sent', frame.length);
    this.#socket?.send(frame);
  }

  drop(reason: WeftError): void {
    this.stop();
    this.statistics.note('close', `${reason.code}: ${reason.message}`);
    if (reason.recoverable) this.#after(backoff(this.#timing, ++this.failures, reason), () => this.connect());
    this.#owner.closed(reason);
  }

  stop(): void {
    clearTimeout(this.#timer);
    const socket = this.#socket;
    this.#timer = this.#socket = this.lastWord = undefined;
    if (!socket) return;
    socket.onopen = socket.onmessage = socket.onclose = null;
    socket.close();
    // In Node, waiting for a silent hub to answer the close would keep the process alive.
    if (this.#unanswered > 1) socket.terminate?.();
  }

  #dial(): WebSocket {
    const socket = new WebSocket(this.#url, SUBPROTOCOL);
    let detail = '';
    socket.binaryType = 'arraybuffer';
    socket.onerror = ({ message = '' }) => {
      detail = message;
    };
    socket.onopen = () => {
      this.statistics.note('open');
      this.#unanswered = 0;
      this.#ping();
      this.#owner.opened();
    };
    socket.onmessage = ({ data }) => {
      const frame = typeof data === 'string' ? data : new Uint8Array(data as ArrayBuffer);
      this.statistics.count('Received', frame.length);
      this.#unanswered = 0;
      if (frame.length === 1 && frame[0] === PONG) this.statistics.latencyMs = Date.now() - this.#pingedAt;
      else this.#owner.received(frame);
    };
    socket.onclose = ({ code, reason }) => {
      const message = `The socket closed with ${code}. ${detail}`.trim();
      const recoverable = Math.floor(code / 100) !== 44;
      this.drop(
        this.lastWord ??
          new WeftError(isCode(reason) ? reason : 'CONNECTION_FAILED', message, { recoverable }),
      );
    };
    return socket;
  }

  #ping(): void {
    if (this.#unanswered++ >= UNANSWERED_PINGS + this.failures) {
      this.drop(timeout());
      return;
    }
    this.#pingedAt = Date.now();
    this.send(Uint8Array.of(PING));
    this.#after(this.#timing.timeoutMs, () => this.#ping());
  }

  #after(ms: number, next: () => void): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(next, ms);
  }
}

const timeout = (): WeftError => new WeftError('CONNECTION_TIMEOUT', 'The hub did not answer in time.');
