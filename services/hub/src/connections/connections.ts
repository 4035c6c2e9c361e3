import { decodeDocumentId, WeftError } from '@weft/protocol';
import type { Gate } from '../access/gate.ts';
import { repeat } from '../timing/repeat.ts';
import { Turns } from '../timing/turns.ts';
import type { Caller, Socket } from '../transport/transport.ts';
import { Connection, type ConnectionParts } from './connection.ts';
import { YWebsocketDialect } from './dialect-y-websocket.ts';
import type { SessionParts } from './session.ts';

type Parts = SessionParts & Omit<ConnectionParts, 'turns' | 'open'> & { readonly gate: Gate };

/** All the open sockets. */
export class Connections {
  readonly open = new Set<Connection>();
  readonly #parts: Parts & ConnectionParts;
  readonly #stopSweeping: () => void;

  constructor(parts: Parts) {
    this.#parts = { ...parts, turns: new Turns(), open: this.open };
    this.#stopSweeping = repeat(Math.min(1000, parts.settings.keepaliveMs / 4), () => {
      const now = Date.now();
      for (const connection of this.open) connection.sweep(now);
    });
  }

  /** A refusal comes as a close code, because a browser hides the status of a failed handshake. */
  accept(caller: Caller, socket: Socket): Connection {
    const connection = new Connection(socket, this.#parts);
    try {
      this.#parts.gate.check(caller);
      this.#parts.gate.checkServing();
      const id = decodeDocumentId(/^\/ws\/([^?]*)/.exec(caller.url)?.[1] ?? '');
      connection.dialect = new YWebsocketDialect(connection, { workspace: 'default', id }, this.#parts);
    } catch (error) {
      connection.close(error);
    }
    return connection;
  }

  close(): void {
    this.#stopSweeping();
    const reason = new WeftError('SHUTTING_DOWN', 'The hub is stopping.');
    for (const connection of this.open) connection.close(reason);
  }
}
