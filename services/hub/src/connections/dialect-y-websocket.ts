import {
  type DocumentId,
  decodeMessage,
  deniedFrame,
  type Frame,
  presenceFrame,
  WeftError,
} from '@weft/protocol';
import type { Channel, Outcome } from './channel.ts';
import type { Connection, Dialect } from './connection.ts';
import { Session, type SessionParts } from './session.ts';

const NOBODY = [presenceFrame([])];

/** The protocol of y-websocket: a socket is one session. */
export class YWebsocketDialect implements Dialect, Channel {
  readonly name = 'y-websocket';
  readonly connection: Connection;
  readonly session: Session;

  constructor(connection: Connection, id: DocumentId, parts: SessionParts) {
    this.connection = connection;
    this.session = new Session(id, this, parts);
  }

  sessions(): Session[] {
    return [this.session];
  }

  receive(frame: Uint8Array): void {
    this.session.receive(decodeMessage(frame), frame.length);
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

  /** The echo says that a write is saved. */
  wrote(_: string, outcome: Outcome): void {
    if (outcome instanceof WeftError) this.send([deniedFrame(outcome.code)]);
  }

  end(reason: WeftError): void {
    this.connection.close(reason);
  }
}
