import { decodeMessage, deniedFrame, type Frame, presenceFrame, type WeftError } from '@weft/protocol';
import type { Address } from '../store/documents.ts';
import type { Connection, Dialect } from './connection.ts';
import { type Channel, Session, type SessionParts } from './session.ts';

const NOBODY = [presenceFrame([])];

/** The protocol of y-websocket: a socket is one session. */
export class YWebsocketDialect implements Dialect, Channel {
  readonly #connection: Connection;
  readonly #session: Session;

  constructor(connection: Connection, address: Address, parts: SessionParts) {
    this.#connection = connection;
    this.#session = new Session(address, this, parts);
  }

  receive(frame: Uint8Array): void {
    this.#session.receive(decodeMessage(frame), frame.length);
  }

  keepAlive(): void {
    this.#connection.send(NOBODY);
  }

  closed(): void {
    this.#session.leave();
  }

  send(frames: readonly Frame[], firstSync?: boolean): void {
    this.#connection.send(frames, firstSync);
  }

  deny(reason: WeftError): void {
    this.#connection.report(reason);
    this.#connection.send([deniedFrame(reason.code)]);
  }

  end(reason: unknown): void {
    this.#connection.close(reason);
  }
}
