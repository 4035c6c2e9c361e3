import { randomBytes } from 'node:crypto';
import { type DocumentId, ERRORS, type Frame, syncFrame, type Update, WeftError } from '@weft/protocol';
import type { Logger } from 'pino';
import type { Grant } from '../access/grant.ts';
import { closeOf } from '../backend/close.ts';
import type { Settings } from '../settings.ts';
import type { Metrics } from '../telemetry/metrics.ts';
import type { RoundRobin } from '../timing/round-robin.ts';
import { DEAD_LINK_SECONDS, type Socket, type SocketEvents } from '../transport/transport.ts';
import { Allowance } from './allowance.ts';
import { Download, WHOLE_BYTES } from './download.ts';
import type { Login } from './login.ts';
import { Outbox, sizeOf } from './outbox.ts';

const ERRORS_PER_MINUTE = 10;
const PING_MS = (DEAD_LINK_SECONDS / 2) * 1000;
/** How many bytes a client may have queued before it is authenticated. After that, it gets MAX_MESSAGE_BYTES more. */
const QUEUE_BYTES = 8 * 1024 * 1024;

/** What a connection knows of each session that it carries. */
export interface CarriedSession {
  readonly id: DocumentId;
  readonly grant: Grant | undefined;
  readonly login: Pick<Login, 'sweep' | 'recheck'>;
  leave(): void;
}

/** The protocol that a connection speaks. */
export interface Dialect {
  readonly name: string;
  sessions(): Iterable<CarriedSession>;
  /** May throw a refusal, which closes the connection. */
  receive(frame: Uint8Array): void;
  /**
   * Sends a message that has no effect. Stock clients disconnect after 30 s without a message, and pings do not count.
   */
  keepAlive(): void;
  sweep?(now: number): void;
  /** Lets the dialect send a last message before the hub closes the socket. */
  closing?(reason: WeftError): void;
}

export interface ConnectionParts {
  readonly settings: Pick<
    Settings,
    | 'rateLimits'
    | 'maxMessagesPerSecond'
    | 'maxMessageBurst'
    | 'maxMessageBytes'
    | 'maxUnsentBytes'
    | 'keepaliveMs'
    | 'handshakeTimeoutMs'
  >;
  readonly node: number;
  readonly scheduler: RoundRobin;
  readonly metrics: Pick<Metrics, 'traffic' | 'refused'>;
  readonly logger: Logger;
  readonly open: Map<string, Connection>;
}

/** One WebSocket connection, of any dialect: its outgoing messages, its rate limits, and its closing. */
export class Connection implements SocketEvents {
  /** The id starts with the number of this hub. */
  readonly id: string;
  readonly address: string;
  readonly since = Date.now();
  dialect: Dialect | undefined;
  /** Set once the client has authenticated and has begun to sync. */
  established = false;
  readonly #socket: Socket;
  readonly #outbox: Outbox;
  readonly #parts: ConnectionParts;
  readonly #messages: Allowance | undefined;
  #errors: Allowance | undefined;
  #queuedBytes = 0;
  #open = true;
  /** When a sweep last found that something had been sent. */
  #quietSince = this.since;
  #sent = false;
  /** When a sweep last found that a message had arrived, or sent a ping because none had. */
  #checkedAt = this.since;
  #heard = false;

  constructor(socket: Socket, address: string, parts: ConnectionParts) {
    const { rateLimits, maxMessagesPerSecond, maxMessageBurst } = parts.settings;
    this.id = `${parts.node}-${randomBytes(8).toString('hex')}`;
    this.address = address;
    this.#socket = socket;
    this.#outbox = new Outbox(socket, parts.scheduler);
    this.#parts = parts;
    this.#messages = rateLimits ? new Allowance(maxMessagesPerSecond, maxMessageBurst) : undefined;
    parts.open.set(this.id, this);
  }

  message(bytes: Uint8Array, binary: boolean): void {
    if (!this.#open) return;
    const { metrics, settings } = this.#parts;
    this.#heard = true;
    metrics.traffic.messagesIn++;
    metrics.traffic.bytesIn += bytes.length;
    try {
      if (!binary)
        throw new WeftError(
          'PROTOCOL_ERROR',
          'The hub received a text message, but Yjs messages must be binary.',
        );
      if (bytes.length > settings.maxMessageBytes) {
        throw new WeftError(
          'OPERATION_REJECTED',
          `A message is over ${settings.maxMessageBytes} bytes (MAX_MESSAGE_BYTES).`,
        );
      }
      this.charge(1);
      this.dialect?.receive(bytes);
    } catch (error) {
      this.close(error);
    }
  }

  /** Counts work towards the rate limit, in units of one message. Throws if the limit is exceeded. */
  charge(cost: number): void {
    if (this.#messages?.spend(cost) === false && cost > 0) {
      throw new WeftError(
        'RATE_LIMIT_EXCEEDED',
        'This connection sends messages too fast (MAX_MESSAGES_PER_SECOND).',
        {
          details: { retry_after: 1 },
        },
      );
    }
  }

  /** Counts incoming bytes that wait to be handled. A negative number releases them. Throws if too many are waiting. */
  queue(bytes: number, identified: boolean): void {
    this.#queuedBytes += bytes;
    if (
      bytes > 0 &&
      this.#queuedBytes > QUEUE_BYTES + (identified ? this.#parts.settings.maxMessageBytes : 0)
    ) {
      throw new WeftError(
        'RATE_LIMIT_EXCEEDED',
        'This connection has too many messages that the hub has not handled yet.',
      );
    }
  }

  /** Counts a refusal that was the client's own fault. Too many of these close the connection. */
  blame(): void {
    if (!this.#parts.settings.rateLimits) return;
    this.#errors ??= new Allowance(ERRORS_PER_MINUTE / 60, ERRORS_PER_MINUTE);
    if (this.#errors.spend(1)) return;
    const details = { retry_after: 10 };
    this.close(
      new WeftError(
        'TOO_MANY_ERRORS',
        `Over ${ERRORS_PER_MINUTE} writes on this connection were refused in a minute.`,
        { details },
      ),
    );
  }

  /** A first sync may be of any size. Everything else counts towards MAX_UNSENT_BYTES until it has been sent. */
  send(frames: readonly Frame[], firstSync = false): void {
    if (!this.#keepsUp()) return;
    const { metrics, settings } = this.#parts;
    metrics.traffic.messagesOut += frames.length;
    for (const frame of frames) metrics.traffic.bytesOut += sizeOf(frame);
    this.#sent = true;
    this.#outbox.push(frames, firstSync ? 0 : settings.maxUnsentBytes / 2);
  }

  /** Sends an update of any size, in pieces if the link is too slow for it. `prefix` starts each message. */
  sendUpdate(update: Update, prefix: Frame, firstSync = false): void {
    const size = update.bytes.length;
    if (size <= WHOLE_BYTES) this.send([[...prefix, ...syncFrame('update', update.bytes)]], firstSync);
    else if (this.#keepsUp()) {
      const { metrics, settings } = this.#parts;
      metrics.traffic.messagesOut++;
      metrics.traffic.bytesOut += size;
      this.#sent = true;
      const weight = firstSync ? 0 : Math.min(size, settings.maxUnsentBytes / 2);
      this.#outbox.pushDownload(new Download(update, prefix), weight);
    }
  }

  pong(mark: string): void {
    this.#outbox.pong(mark);
  }

  drain(): void {
    this.#outbox.resume();
  }

  sweep(now: number): void {
    const { keepaliveMs, handshakeTimeoutMs } = this.#parts.settings;
    if (!this.established && now - this.since > handshakeTimeoutMs) {
      this.close(new WeftError('CONNECTION_TIMEOUT', 'The client did not authenticate and sync in time.'));
    }
    this.dialect?.sweep?.(now);
    for (const session of this.dialect?.sessions() ?? []) session.login.sweep(now);
    if (!this.#sent && now - this.#quietSince >= keepaliveMs) this.dialect?.keepAlive();
    if (this.#sent) this.#quietSince = now;
    this.#sent = false;
    this.#pingIfSilent(now);
  }

  /** Counts and logs a refusal. */
  report(error: WeftError, document?: string): void {
    const { metrics, logger } = this.#parts;
    metrics.refused(error.code);
    const about = { connection: this.id, document, code: error.code };
    if (error.kind === 'INTERNAL_ERROR') logger.error({ ...about, err: error.cause }, 'A connection failed');
    else
      logger[error.kind === 'SHUTTING_DOWN' ? 'debug' : 'info'](
        { ...about, err: error.cause },
        error.message,
      );
  }

  close(reason: unknown): void {
    const error = WeftError.from(reason);
    this.dialect?.closing?.(error);
    this.#end(error);
  }

  closed(): void {
    if (!this.#open) return;
    this.#open = false;
    this.#parts.open.delete(this.id);
    this.#outbox.clear();
    for (const session of this.dialect?.sessions() ?? []) session.leave();
  }

  /** Whether more may be sent. Closes a client that is too far behind. */
  #keepsUp(): boolean {
    if (this.#outbox.backlog > this.#parts.settings.maxUnsentBytes) {
      this.#end(
        new WeftError(
          'SLOW_CONSUMER',
          'This client reads too slowly, and has fallen too far behind (MAX_UNSENT_BYTES).',
        ),
      );
    }
    return this.#open;
  }

  #pingIfSilent(now: number): void {
    if (!this.#heard && now - this.#checkedAt < PING_MS) return;
    if (!this.#heard) this.#socket.ping();
    this.#checkedAt = now;
    this.#heard = false;
  }

  #end(error: WeftError): void {
    if (!this.#open) return;
    const [only, second] = this.dialect?.sessions() ?? [];
    this.report(error, second ? undefined : only?.id);
    this.closed();
    const own = closeOf(error);
    this.#socket.close(own?.code ?? ERRORS[error.kind].close, own?.reason ?? error.code);
  }
}
