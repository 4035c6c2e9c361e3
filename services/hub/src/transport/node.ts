import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Duplex } from 'node:stream';
import { getRequestListener } from '@hono/node-server';
import type { Frame } from '@weft/protocol';
import { type WebSocket, WebSocketServer } from 'ws';
import { repeat } from '../timing/repeat.ts';
import { frameMessages } from './framing.ts';
import { isSocketPath } from './paths.ts';
import {
  type Application,
  type Caller,
  chooseProtocol,
  DEAD_LINK_SECONDS,
  hardLimit,
  type Listener,
  type Part,
  type Socket,
} from './transport.ts';

const WATCH_MS = 2000;

class NodeSocket implements Socket {
  readonly native: WebSocket;
  readonly #link: Duplex;
  heardAt = Date.now();

  constructor(native: WebSocket, link: Duplex) {
    this.native = native;
    this.#link = link;
  }

  get congested(): boolean {
    return this.#link.writableNeedDrain;
  }

  send(bytes: Uint8Array, part: Part): void {
    if (this.native.readyState === this.native.OPEN) {
      this.native.send(bytes, { binary: true, fin: part === 'whole' || part === 'last' });
    }
  }

  /**
   * Bypasses ws, which would frame each message again for each socket, and write header and payload apart.
   * The order holds because ws queues a frame only to compress it or to read a Blob, and we do neither.
   */
  sendAll(messages: readonly Frame[]): void {
    if (this.native.readyState === this.native.OPEN) this.#link.write(frameMessages(messages));
  }

  cork(sends: () => void): void {
    this.#link.cork();
    sends();
    this.#link.uncork();
  }

  ping(mark = ''): void {
    this.native.ping(mark);
  }

  close(code: number, reason: string): void {
    this.native.close(code, reason);
  }
}

/** Serves on node:http with ws: in a server of its own, or in the user's. */
export class NodeTransport {
  readonly handleRequest: (request: IncomingMessage, response: ServerResponse) => Promise<void>;
  readonly #application: Application;
  readonly #server: WebSocketServer;
  readonly #sockets = new Set<NodeSocket>();
  readonly #stopWatching = repeat(WATCH_MS, () => this.#dropDead());

  constructor(application: Application) {
    this.#application = application;
    this.#server = new WebSocketServer({
      noServer: true,
      clientTracking: false,
      // NodeSocket.sendAll relies on this.
      perMessageDeflate: false,
      skipUTF8Validation: true,
      handleProtocols: (offered) => chooseProtocol([...offered]),
      maxPayload: hardLimit(application.maxMessageBytes),
    });
    this.handleRequest = getRequestListener(
      (request, { incoming }) => application.fetch(request, incoming.socket.remoteAddress ?? ''),
      { overrideGlobalObjects: false, hostname: 'weft' },
    );
  }

  handleUpgrade(request: IncomingMessage, link: Duplex, head: Buffer): void {
    if (!isSocketPath(this.#application.basePath, request.url)) {
      link
        .on('error', () => {})
        .end('HTTP/1.1 404 Not Found\r\nConnection: close\r\n\r\n', () => link.destroy());
      return;
    }
    const caller: Caller = {
      url: request.url ?? '',
      address: request.socket.remoteAddress ?? '',
      // Only Set-Cookie, which no request has, would be a list.
      headers: request.headers as Caller['headers'],
    };
    this.#server.handleUpgrade(request, link, head, (native) => this.#accept(caller, native, link));
  }

  async listen(host: string, port: number): Promise<Listener> {
    const server = createServer(this.handleRequest);
    server.on('upgrade', (request, link, head) => this.handleUpgrade(request, link, head));
    await once(server.listen(port, host), 'listening');
    return {
      port: (server.address() as AddressInfo).port,
      close: async () => server.close().closeAllConnections(),
    };
  }

  close(): void {
    this.#stopWatching();
    for (const { native } of this.#sockets) native.terminate();
  }

  #accept(caller: Caller, native: WebSocket, link: Duplex): void {
    const socket = new NodeSocket(native, link);
    const events = this.#application.accept(caller, socket);
    this.#sockets.add(socket);
    link.on('drain', () => events.drain());
    link.on('data', () => {
      socket.heardAt = Date.now();
    });
    native.on('message', (bytes, binary) => events.message(bytes as Buffer, binary));
    native.on('pong', (mark) => mark.length > 0 && events.pong(mark.toString()));
    // After a breach of the WebSocket protocol, ws closes the socket itself.
    native.on('error', () => {});
    native.on('close', () => {
      this.#sockets.delete(socket);
      events.closed();
    });
  }

  #dropDead(): void {
    const limit = Date.now() - DEAD_LINK_SECONDS * 1000;
    for (const { native, heardAt } of this.#sockets) if (heardAt < limit) native.terminate();
  }
}
