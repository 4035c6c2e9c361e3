import { Gate } from './access/gate.ts';
import { Api } from './api/api.ts';
import { documentRoutes } from './api/routes-documents.ts';
import { stateRoutes } from './api/routes-state.ts';
import { statusRoutes } from './api/routes-status.ts';
import { Connections } from './connections/connections.ts';
import { Compactor } from './rooms/compactor.ts';
import { GroupCommit } from './rooms/group-commit.ts';
import { Registry } from './rooms/registry.ts';
import { Touches } from './rooms/touches.ts';
import type { Settings } from './settings.ts';
import { openStores } from './stores.ts';
import { createLogger } from './telemetry/logger.ts';
import { Metrics } from './telemetry/metrics.ts';
import { atMost } from './timing/deadline.ts';
import { listen } from './transport/listen.ts';
import { NodeTransport } from './transport/node.ts';
import type { Application, Listener, TransportName } from './transport/transport.ts';
import { Workers } from './workers/workers.ts';

/** How long clients get to answer a close frame before their links are dropped. */
const FAREWELL_MS = 100;

export interface Wired {
  readonly node: NodeTransport;
  /** Where the data is, for people. */
  readonly place: string;
  listen(): Promise<{ url: string; port: number; transport: TransportName }>;
  close(): Promise<void>;
}

/** The one place where the parts are put together, and taken apart. */
export async function wire(settings: Settings): Promise<Wired> {
  const logger = createLogger(settings.logLevel);
  const metrics = new Metrics();
  const gate = new Gate(settings);

  const {
    database,
    documents,
    snapshots,
    log,
    peers,
    redis,
    close: closeStores,
  } = await openStores(settings, logger);

  const workers = new Workers(settings, logger);
  const commits = new GroupCommit(log, settings.maxUnsavedBytes, logger, (seconds) =>
    metrics.committed(seconds),
  );
  const touches = new Touches(documents);
  const compactor = new Compactor(settings, workers.threads, logger, metrics);
  const { maxDocumentBytes, maxMessageBytes } = settings;
  const roomParts = { documents, snapshots, log, peers, workers, commits, touches, maxDocumentBytes };
  const registry = new Registry(roomParts, compactor, settings, logger);

  let listener: (Listener & { transport: TransportName }) | undefined;
  const transport = (): TransportName => listener?.transport ?? 'ws';
  const parts = {
    settings,
    logger,
    metrics,
    gate,
    database,
    redis: redis?.breaker,
    documents,
    workers,
    touches,
    registry,
    transport,
  };
  const connections = new Connections(parts);
  const api = new Api([...documentRoutes(parts), ...stateRoutes(parts), ...statusRoutes(parts)], parts);
  const application: Application = {
    maxMessageBytes,
    fetch: api.fetch,
    accept: (caller, socket) => connections.accept(caller, socket),
  };
  const node = new NodeTransport(application);

  metrics.gauge('ws_active_connections', 'Open sockets', () => connections.open.size);
  metrics.gauge('weft_rooms', 'Open rooms', () => registry.rooms.length);
  metrics.gauge(
    'weft_unsaved_age_seconds',
    'Age of the oldest edit not yet in Postgres',
    () => Math.max(commits.oldestMs, redis ? registry.oldestTailMs : 0) / 1000,
  );

  async function stop(): Promise<void> {
    gate.closing = true;
    const deadline = Date.now() + settings.shutdownTimeoutMs;
    const inTime = (work: Promise<unknown>): Promise<void> => atMost(deadline - Date.now(), work);

    await inTime(Promise.all([api.drain(), commits.drain()]));
    for (const room of registry.rooms) room.broadcast.flush();
    connections.close();
    const farewell = atMost(FAREWELL_MS, new Promise(() => {}));
    await inTime(registry.drain());
    await farewell;

    commits.close();
    compactor.close();
    node.close();
    await listener?.close();
    await workers.close();
    await closeStores();
  }

  let stopping: Promise<void> | undefined;
  return {
    node,
    place: database.place,
    async listen() {
      if (listener || stopping) throw new Error('A hub can listen only once.');
      gate.checkListening(settings.host);
      listener = await listen(application, node, settings);
      const host = settings.host.includes(':') ? `[${settings.host}]` : settings.host;
      return { url: `http://${host}:${listener.port}`, port: listener.port, transport: listener.transport };
    },
    close() {
      stopping ??= stop();
      return stopping;
    },
  };
}
