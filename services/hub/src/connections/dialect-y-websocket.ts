import {
  Auth,
  type DocumentId,
  decodeMessage,
  decodeMultiplexed,
  deniedFrame,
  type Frame,
  fields,
  presenceFrame,
  splitKey,
  Type,
  WeftError,
} from '@weft/protocol';
import type { Logger } from 'pino';
import { atMost } from '../timing/deadline.ts';
import type { Channel, Outcome } from './channel.ts';
import type { Connection, Dialect } from './connection.ts';
import { Session, type SessionParts } from './session.ts';

const NOBODY = [presenceFrame([])];
/** Stock clients send their first message at once. Other clients may wait for the hub to send first. */
const FIRST_MESSAGE_MS = 500;
const WRONG_URL =
  "A Hocuspocus provider's URL must end in /ws, with nothing after it. Give the document as its `name`.";
const TOKEN_IN_URL =
  'The hub does not read the `token` option of Hocuspocus provider 1.x. Pass `parameters: { token }` instead.';
const ACCEPTED = [fields(Type.auth, Auth.accepted)];

/** Only Hocuspocus provider 1.x sends this message. Otherwise it speaks the protocol of y-websocket. */
function isToken(frame: Uint8Array): boolean {
  return frame[0] === Type.auth && frame[1] === Auth.token;
}

/** Returns the document's name if the frame looks like the first message of Hocuspocus provider 2 or later. */
function hocuspocusName(frame: Uint8Array): string | undefined {
  try {
    const [key, body] = splitKey(frame);
    const begins = ['token', 'step1', 'presence'].includes(decodeMultiplexed(body).type);
    return begins && /^[^\p{Cc}]/u.test(key) ? key : undefined;
  } catch {
    return undefined;
  }
}

function isYWebsocket(frame: Uint8Array): boolean {
  try {
    return ['step1', 'step2', 'update', 'presence'].includes(decodeMessage(frame).type);
  } catch {
    return false;
  }
}

/** The protocol of y-websocket: a socket is one session. */
export class YWebsocketDialect implements Dialect, Channel {
  readonly name = 'y-websocket';
  readonly connection: Connection;
  readonly session: Session;
  readonly #logger: Logger;
  #heard = false;
  /** True until the client sends sync step 1, or a message that only a later Hocuspocus provider sends. */
  #mayBeProvider1 = true;
  #admitted = false;
  /** Provider 1.x does not begin to sync until its token is answered. */
  #awaitsAnswer = false;
  #onFirstMessage: (() => void) | undefined;

  constructor(connection: Connection, id: DocumentId, parts: SessionParts) {
    this.connection = connection;
    this.#logger = parts.logger;
    this.session = new Session(id, this, parts);
  }

  sessions(): Session[] {
    return [this.session];
  }

  receive(frame: Uint8Array): void {
    if (!this.#heard) this.#checkProtocol(frame);
    if (isToken(frame)) {
      this.#awaitsAnswer = true;
      this.#answerToken();
      return;
    }
    const message = decodeMessage(frame);
    if (message.type === 'step1') this.#mayBeProvider1 = false;
    this.session.receive(message, frame.length);
  }

  admitted(): void {
    this.#admitted = true;
    this.#answerToken();
  }

  async firstMessage(): Promise<void> {
    if (this.#heard) return;
    await atMost(FIRST_MESSAGE_MS, new Promise<void>((resolve) => (this.#onFirstMessage = resolve)));
  }

  keepAlive(): void {
    this.send(NOBODY);
  }

  send(frames: readonly Frame[], firstSync?: boolean): void {
    this.connection.send(frames, firstSync);
  }

  askForEdits(step1: Frame, occasion: string): void {
    if (occasion !== 'asked') this.send([step1]);
  }

  /** Only a refusal is reported. A client knows that its write is stored when the hub broadcasts the write back. */
  wrote(_: string, outcome: Outcome): void {
    if (outcome instanceof WeftError) this.send([deniedFrame(outcome.code)]);
  }

  end(reason: WeftError): void {
    // Wait for the first message. If it comes from a Hocuspocus provider, the real mistake is the URL, not the token.
    if (reason.kind === 'AUTHENTICATION_FAILED') void this.firstMessage().then(() => this.#refuse(reason));
    else this.connection.close(reason);
  }

  /** The handshake's URL or cookies decide who gets in. The token in the message is never read. */
  #answerToken(): void {
    if (!this.#admitted || !this.#awaitsAnswer) return;
    this.#awaitsAnswer = false;
    this.send([ACCEPTED]);
  }

  #refuse(reason: WeftError): void {
    if (this.#awaitsAnswer)
      this.send([[fields(Type.auth, Auth.denied, `${reason.message} ${TOKEN_IN_URL}`)]]);
    // Log the hint even if no token message came, because a slow `token` function sends that message too late.
    if (this.#mayBeProvider1)
      this.#logger.info({ connection: this.connection.id, document: this.session.id }, TOKEN_IN_URL);
    this.connection.close(reason);
  }

  #checkProtocol(frame: Uint8Array): void {
    this.#heard = true;
    this.#onFirstMessage?.();
    const name = isYWebsocket(frame) ? undefined : hocuspocusName(frame);
    if (name === undefined) return;
    this.#mayBeProvider1 = false;
    this.send([[fields(name, Type.auth, Auth.denied, WRONG_URL)]]);
    throw new WeftError('PROTOCOL_ERROR', WRONG_URL);
  }
}
