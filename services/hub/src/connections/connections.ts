import { decodeDocumentId, WeftError } from '@weft/protocol';
import { type Gate, outOfDate, stopping, underMaintenance } from '../access/gate.ts';
import { bearerToken } from '../access/identities.ts';
import type { Isolation } from '../cluster/isolation.ts';
import type { Settings } from '../settings.ts';
import type { Maintenance } from '../store/maintenance.ts';
import { repeat } from '../timing/repeat.ts';
import { RoundRobin } from '../timing/round-robin.ts';
import type { Caller, Socket } from '../transport/transport.ts';
import { Connection, type ConnectionParts } from './connection.ts';
import { MultiplexedDialect, type MultiplexedParts } from './dialect-multiplexed.ts';
import { YWebsocketDialect } from './dialect-y-websocket.ts';

/** An expired or revoked token is noticed within this time. */
const SWEEP_MS = 500;

type Parts = MultiplexedParts &
  Omit<ConnectionParts, 'scheduler' | 'open'> & {
    readonly gate: Gate;
    readonly isolation: Pick<Isolation, 'state'>;
    readonly maintenance: Pick<Maintenance, 'enabled'>;
    readonly settings: Pick<Settings, 'maxConnections' | 'basePath'>;
  };

/** All the open sockets. */
export class Connections {
  readonly open = new Map<string, Connection>();
  readonly #parts: Parts & ConnectionParts;
  readonly #stopSweeping: () => void;

  constructor(parts: Parts) {
    this.#parts = { ...parts, scheduler: new RoundRobin(), open: this.open };
    this.#stopSweeping = repeat(Math.min(SWEEP_MS, parts.settings.keepaliveMs / 4), () => {
      const now = Date.now();
      for (const connection of this.open.values()) connection.sweep(now);
    });
  }

  /**
   * A refused client is accepted and then closed with a code, because browsers hide the status of a failed handshake.
   */
  accept(caller: Caller, socket: Socket): Connection {
    const { gate, maintenance, settings } = this.#parts;
    const connection = new Connection(socket, gate.addressOf(caller), this.#parts);
    try {
      const [, path = '', query] =
        /^\/ws\/?([^?]*)\??(.*)/s.exec(caller.url.slice(settings.basePath.length)) ?? [];
      const token = new URLSearchParams(query).get('token') || bearerToken(caller);
      if (!path) connection.dialect = new MultiplexedDialect(connection, caller, token, this.#parts);
      gate.check(caller);
      if (gate.closing) throw stopping();
      if (this.#parts.isolation.state === 'out-of-date') throw outOfDate();
      if (maintenance.enabled) throw underMaintenance();
      if (this.open.size > settings.maxConnections) {
        throw new WeftError(
          'CONNECTION_LIMIT_EXCEEDED',
          'The hub has too many connections (MAX_CONNECTIONS).',
          {
            details: { retry_after: 5 },
          },
        );
      }
      if (path) {
        const dialect = new YWebsocketDialect(connection, decodeDocumentId(path), this.#parts);
        connection.dialect = dialect;
        dialect.session.login.present(caller, token);
      }
    } catch (error) {
      connection.close(error);
    }
    return connection;
  }

  closeAll(reason: WeftError): void {
    for (const connection of this.open.values()) connection.close(reason);
  }

  close(): void {
    this.#stopSweeping();
  }
}
