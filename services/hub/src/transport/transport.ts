import { type Frame, SUBPROTOCOL } from '@weft/protocol';

export type Part = 'whole' | 'first' | 'middle' | 'last';

/** A WebSocket. Once it has closed, calls do nothing. */
export interface Socket {
  /** Whether sends are piling up. If so, `drain` will follow. */
  readonly congested: boolean;
  /** Sends a binary message, or a part of one. */
  send(bytes: Uint8Array, part: Part): void;
  /** Sends whole binary messages in one system call. They are copied, so they should be small. */
  sendAll(messages: readonly Frame[]): void;
  /** Combines everything that `sends` sends into one system call. */
  cork(sends: () => void): void;
  /** The pong carries the same `mark`. */
  ping(mark?: string): void;
  close(code: number, reason: string): void;
}

export interface SocketEvents {
  /** The handler may keep the bytes: the transport does not reuse them. */
  message(bytes: Uint8Array, binary: boolean): void;
  drain(): void;
  /** The other end has read all that was sent before the ping with this mark. */
  pong(mark: string): void;
  closed(): void;
}

/** What is known of a request or a handshake before its body. */
export interface Caller {
  /** The path and the query, not decoded. */
  readonly url: string;
  /** The address of the other end of the link. */
  readonly address: string;
  /** By their names in lower case. */
  readonly headers: Readonly<Record<string, string | undefined>>;
}

/** What a transport serves. */
export interface Application {
  readonly maxMessageBytes: number;
  /** Empty, or a path with no slash at its end. */
  readonly basePath: string;
  fetch(request: Request, address: string): Response | Promise<Response>;
  accept(caller: Caller, socket: Socket): SocketEvents;
}

export type TransportName = 'uws' | 'ws';

export interface Listener {
  readonly port: number;
  /** Stops listening, and drops the links that remain. */
  close(): Promise<void>;
}

/** A transport drops a link on which nothing has come for this long, not even the answer to a ping. */
export const DEAD_LINK_SECONDS = 32;

/** The library's own limit on a message. uWebSockets.js sends no close code at this limit, so it lies well above ours. */
export const hardLimit = (maxMessageBytes: number): number =>
  Math.min(2 * maxMessageBytes + 16 * 1024 * 1024, 1024 ** 3);

/** Weft's subprotocol if the client offers it. Otherwise the client's first, because a browser disconnects if none is chosen. */
export function chooseProtocol(offered: readonly string[]): string {
  return offered.includes(SUBPROTOCOL) ? SUBPROTOCOL : (offered[0] ?? '');
}
