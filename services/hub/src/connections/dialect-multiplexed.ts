import {
  decodeMultiplexed,
  type MultiplexedMessage,
  PING,
  PONG,
  parseDocumentId,
  SUBPROTOCOL,
  splitKey,
  WeftError,
} from '@weft/protocol';
import type { Settings } from '../settings.ts';
import type { Caller } from '../transport/transport.ts';
import type { Connection, Dialect } from './connection.ts';
import { KeyChannel } from './key-channel.ts';
import { Session, type SessionParts } from './session.ts';

export type MultiplexedParts = SessionParts & {
  readonly settings: Pick<Settings, 'handshakeTimeoutMs' | 'maxDocumentsPerConnection'>;
};

const MAX_KEY_LENGTH = 1024;
/** How many keys may have sent a message, but no token yet. */
const MAX_UNSTARTED = 100;

/** A refused key keeps its slot, with no session, so that its messages that are still in flight can be dropped. */
interface Slot {
  readonly channel: KeyChannel;
  session: Session | undefined;
  readonly since: number;
}

/** The protocol of Hocuspocus: a socket carries many sessions, each under a key. */
export class MultiplexedDialect implements Dialect {
  readonly name: 'hocuspocus' | typeof SUBPROTOCOL;
  readonly #connection: Connection;
  readonly #caller: Caller;
  /** The token from the handshake. It is used for each key that sends no token of its own. */
  readonly #token: string | undefined;
  readonly #parts: MultiplexedParts;
  readonly #slots = new Map<string, Slot>();
  readonly #unstarted = new Set<Slot>();

  constructor(connection: Connection, caller: Caller, token: string | undefined, parts: MultiplexedParts) {
    const offered = caller.headers['sec-websocket-protocol']?.split(/\s*,\s*/);
    this.name = offered?.includes(SUBPROTOCOL) ? SUBPROTOCOL : 'hocuspocus';
    this.#connection = connection;
    this.#caller = caller;
    this.#token = token;
    this.#parts = parts;
  }

  *sessions(): Iterable<Session> {
    for (const { session } of this.#slots.values()) if (session) yield session;
  }

  receive(frame: Uint8Array): void {
    if (frame.length === 1 && (frame[0] === PING || frame[0] === PONG)) {
      if (frame[0] === PING && this.name === SUBPROTOCOL) this.#connection.send([[Uint8Array.of(PONG)]]);
      return;
    }
    const [key, body] = splitKey(frame);
    if (key.length > MAX_KEY_LENGTH)
      throw new WeftError('PROTOCOL_ERROR', `A document name is over ${MAX_KEY_LENGTH} characters.`);
    try {
      this.#route(key, decodeMultiplexed(body), frame.length);
    } catch (error) {
      // A rate limit closes the whole socket. Any other error ends only this document's session.
      if (WeftError.from(error).kind === 'RATE_LIMIT_EXCEEDED') throw error;
      const { session, channel } = this.#slots.get(key) ?? { channel: this.#channel(key) };
      if (session) session.end(error);
      else channel.end(WeftError.from(error));
    }
  }

  keepAlive(): void {
    const [slot] = this.#slots.values();
    slot?.channel.keepAlive();
  }

  sweep(now: number): void {
    for (const { session, since } of this.#unstarted) {
      if (now - since <= this.#parts.settings.handshakeTimeoutMs) break;
      session?.end(
        new WeftError('AUTHENTICATION_FAILED', 'The client did not send a token for this document in time.'),
      );
    }
  }

  closing(reason: WeftError): void {
    this.#channel('').explain(reason);
  }

  #route(key: string, message: MultiplexedMessage, size: number): void {
    let slot = this.#slots.get(key);
    if (message.type === 'close') {
      slot?.session?.leave();
      if (slot) this.#unstarted.delete(slot);
      this.#slots.delete(key);
      return;
    }
    if (!slot || (!slot.session && message.type === 'token')) slot = this.#open(key);
    const { session, channel } = slot;
    if (!session) return;

    // Hocuspocus provider 2 sends no token message if it has no token.
    const tokenless =
      !session.login.started &&
      message.type === 'step1' &&
      (this.#token || !this.#parts.identities.tokensOnly);
    if (message.type === 'token' || tokenless) {
      this.#unstarted.delete(slot);
      if (message.type === 'token') channel.tokenCame();
      session.login.present(this.#caller, (message.type === 'token' && message.text) || this.#token);
    }
    if (message.type !== 'token') session.receive(message, size);
    if (this.#unstarted.size > MAX_UNSTARTED) {
      throw new WeftError(
        'RATE_LIMIT_EXCEEDED',
        'This connection has opened too many documents without sending their tokens.',
      );
    }
  }

  #open(key: string): Slot {
    const { maxDocumentsPerConnection } = this.#parts.settings;
    this.#slots.delete(key);
    if (this.#slots.size >= 2 * maxDocumentsPerConnection) {
      throw new WeftError('RATE_LIMIT_EXCEEDED', 'Too many documents were refused on this connection.');
    }
    const slot: Slot = { channel: this.#channel(key), session: undefined, since: Date.now() };
    const full =
      this.#slots.size >= maxDocumentsPerConnection &&
      [...this.sessions()].length >= maxDocumentsPerConnection;
    this.#slots.set(key, slot);
    if (full) {
      throw new WeftError(
        'OPERATION_REJECTED',
        `A connection may have at most ${maxDocumentsPerConnection} documents open.`,
      );
    }
    // A provider may append a NUL and its own session id to the document's name.
    slot.session = new Session(parseDocumentId(key.split('\0')[0] as string), slot.channel, this.#parts);
    this.#unstarted.add(slot);
    return slot;
  }

  #channel(key: string): KeyChannel {
    const channel: KeyChannel = new KeyChannel(key, this.#connection, {
      told: this.name === SUBPROTOCOL,
      alone: () => this.#slots.size <= 1,
      empty: () => [...this.sessions()].length === 0,
      ended: () => {
        const slot = this.#slots.get(key);
        if (slot?.channel !== channel) return;
        slot.session = undefined;
        this.#unstarted.delete(slot);
      },
    });
    return channel;
  }
}
