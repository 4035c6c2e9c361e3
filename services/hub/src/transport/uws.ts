import type { Frame } from '@weft/protocol';
import type { Types, Uws } from './load-uws.ts';
import {
  type Application,
  type Caller,
  chooseProtocol,
  DEAD_LINK_SECONDS,
  hardLimit,
  type Listener,
  type Part,
  type Socket,
  type SocketEvents,
} from './transport.ts';
import { readCaller, serveRequest } from './uws-http.ts';

const EXCLUSIVE_PORT = 1;
const SENT = 1;

/** A closed uWebSockets.js socket throws on every call, so `native` is cleared as soon as it closes. */
class UwsSocket implements Socket {
  native: Types.WebSocket<unknown> | undefined;
  events: SocketEvents | undefined;

  #mayBeCongested = false;

  /** Asking costs a call into native code, so it is done only after a send that did not go out whole. */
  get congested(): boolean {
    this.#mayBeCongested &&= Boolean(this.native?.getBufferedAmount());
    return this.#mayBeCongested;
  }

  send(bytes: Uint8Array, part: Part): void {
    if (part === 'whole') {
      if (this.native?.send(bytes, true) === SENT) return;
    } else if (part === 'first') this.native?.sendFirstFragment(bytes, true);
    else if (part === 'middle') this.native?.sendFragment(bytes);
    else this.native?.sendLastFragment(bytes);
    this.#mayBeCongested = true;
  }

  sendAll(messages: readonly Frame[]): void {
    if (messages.length === 1) this.#sendEach(messages);
    else this.cork(() => this.#sendEach(messages));
  }

  cork(sends: () => void): void {
    this.native?.cork(sends);
    this.#mayBeCongested = true;
  }

  ping(mark = ''): void {
    this.native?.ping(mark);
  }

  close(code: number, reason: string): void {
    this.native?.end(code, reason);
  }

  #sendEach(messages: readonly Frame[]): void {
    for (const parts of messages)
      this.send(parts.length === 1 ? (parts[0] as Uint8Array) : Buffer.concat(parts), 'whole');
  }
}

interface Link {
  caller: Caller | undefined;
  readonly socket: UwsSocket;
}

/** Returns undefined if it cannot listen on the port. uWebSockets.js does not say why. */
export function listenUws(
  uws: Uws,
  application: Application,
  host: string,
  port: number,
): Listener | undefined {
  const app = uws.App();
  const behavior: Types.WebSocketBehavior<Link> = {
    maxPayloadLength: hardLimit(application.maxMessageBytes),
    // No limit, because uWebSockets.js silently drops sends past one. The outbox enforces MAX_UNSENT_BYTES.
    maxBackpressure: 0,
    idleTimeout: DEAD_LINK_SECONDS,
    // uWebSockets.js would send four seconds' worth of pings in one burst, which delays every room.
    sendPingsAutomatically: false,
    upgrade(response, request, context) {
      const link: Link = { caller: readCaller(response, request), socket: new UwsSocket() };
      const protocol = chooseProtocol(request.getHeader('sec-websocket-protocol').split(/\s*,\s*/));
      response.upgrade(link, request.getHeader('sec-websocket-key'), protocol, '', context);
    },
    open(native) {
      const link = native.getUserData();
      const { socket, caller } = link;
      link.caller = undefined;
      socket.native = native;
      socket.events = application.accept(caller as Caller, socket);
    },
    message(native, message, binary) {
      // The message's memory is reused once this returns.
      const copy = Buffer.allocUnsafe(message.byteLength);
      copy.set(new Uint8Array(message));
      native.getUserData().socket.events?.message(copy, binary);
    },
    drain: (native) => native.getUserData().socket.events?.drain(),
    pong(native, mark) {
      if (mark.byteLength > 0) native.getUserData().socket.events?.pong(Buffer.from(mark).toString());
    },
    close(native) {
      const { socket } = native.getUserData();
      socket.native = undefined;
      socket.events?.closed();
    },
  };
  app.ws(`${application.basePath}/ws`, behavior).ws(`${application.basePath}/ws/*`, behavior);
  app.any('/*', (response, request) => void serveRequest(application, response, request));

  // Every build has these two methods, but the types of 20.30 lack them.
  const untyped = app as unknown as {
    listen(
      host: string,
      port: number,
      options: number,
      done: (socket: Types.us_listen_socket | false) => void,
    ): void;
    close(): void;
  };
  let listener: Listener | undefined;
  untyped.listen(host, port, EXCLUSIVE_PORT, (socket) => {
    if (socket)
      listener = { port: uws.us_socket_local_port(socket), close: async () => void untyped.close() };
  });
  return listener;
}
