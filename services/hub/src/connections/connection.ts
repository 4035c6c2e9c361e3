import { randomUUID } from 'node:crypto';
import { ERRORS, type Frame, WeftError } from '@weft/protocol';
import type { Logger } from 'pino';
import type { Settings } from '../settings.ts';
import type { Metrics } from '../telemetry/metrics.ts';
import type { Turns } from '../timing/turns.ts';
import type { Socket, SocketEvents } from '../transport/transport.ts';
import { Outbox, sizeOf } from './outbox.ts';

/** The protocol that a connection speaks. */
export interface Dialect {
  /** May throw a refusal, which closes the connection. */
  receive(frame: Uint8Array): void;
  /** Sends something harmless: clients hang up after 30 s with no data, whatever the pings. */
  keepAlive(): void;
  closed(): void;
}

export interface ConnectionParts {
  readonly settings: Pick<Settings, 'maxMessageBytes' | 'maxUnsentBytes' | 'keepaliveMs'>;
  readonly turns: Turns;
  readonly metrics: Metrics;
  readonly logger: Logger;
  readonly open: Set<Connection>;
}

/** One socket, whatever it speaks: what goes out, its limits, and its end. */
export class Connection implements SocketEvents {
  readonly id = randomUUID();
  dialect: Dialect | undefined;
  readonly #socket: Socket;
  readonly #outbox: Outbox;
  readonly #parts: ConnectionParts;
  #open = true;
  /** When a sweep last found that something had been sent. */
  #quietSince = Date.now();
  #sent = false;

  constructor(socket: Socket, parts: ConnectionParts) {
    this.#socket = socket;
    this.#outbox = new Outbox(socket, parts.turns);
    this.#parts = parts;
    parts.open.add(this);
  }

  message(bytes: Uint8Array, binary: boolean): void {
    if (!this.#open) return;
    const { metrics, settings } = this.#parts;
    metrics.traffic.messagesIn++;
    metrics.traffic.bytesIn += bytes.length;
    try {
      if (!binary) throw new WeftError('PROTOCOL_ERROR', 'Yjs messages are binary, and this one is text.');
      if (bytes.length > settings.maxMessageBytes) {
        throw new WeftError('OPERATION_REJECTED', `A message is over ${settings.maxMessageBytes} bytes.`);
      }
      this.dialect?.receive(bytes);
    } catch (error) {
      this.close(error);
    }
  }

  /** A first sync may be of any size; all else counts towards how far the reader is behind. */
  send(frames: readonly Frame[], firstSync = false): void {
    if (!this.#open) return;
    const { metrics, settings } = this.#parts;
    if (this.#outbox.backlog > settings.maxUnsentBytes) {
      this.close(new WeftError('SLOW_CONSUMER', 'This client reads too slowly.'));
      return;
    }
    metrics.traffic.messagesOut += frames.length;
    for (const frame of frames) metrics.traffic.bytesOut += sizeOf(frame);
    this.#sent = true;
    this.#outbox.push(frames, firstSync ? 0 : settings.maxUnsentBytes / 2);
  }

  drain(): void {
    this.#outbox.resume();
  }

  sweep(now: number): void {
    if (!this.#sent && now - this.#quietSince >= this.#parts.settings.keepaliveMs) this.dialect?.keepAlive();
    if (this.#sent) this.#quietSince = now;
    this.#sent = false;
  }

  /** Counts and logs a refusal. */
  report(error: WeftError): void {
    const { metrics, logger } = this.#parts;
    metrics.refused(error.code);
    const about = { connection: this.id, code: error.code };
    if (error.kind === 'INTERNAL_ERROR') logger.error({ ...about, err: error.cause }, 'A connection failed');
    else logger.debug(about, error.message);
  }

  close(reason: unknown): void {
    if (!this.#open) return;
    const error = WeftError.from(reason);
    this.report(error);
    this.closed();
    this.#socket.close(ERRORS[error.kind].close, error.code);
  }

  closed(): void {
    if (!this.#open) return;
    this.#open = false;
    this.#parts.open.delete(this);
    this.#outbox.clear();
    this.dialect?.closed();
  }
}
