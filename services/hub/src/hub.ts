import { setTimeout as sleep } from 'node:timers/promises';
import { Gate, outOfDate, stopping, underMaintenance } from './access/gate.ts';
import { claimsSource, Identities } from './access/identities.ts';
import { RequestLimit } from './access/request-limit.ts';
import { accessWarnings } from './access/warnings.ts';
import { Api } from './api/api.ts';
import { clusterReport } from './api/cluster-report.ts';
import { adminRoutes } from './api/routes-admin.ts';
import { authorshipRoutes } from './api/routes-authorship.ts';
import { backendRoutes } from './api/routes-backend.ts';
import { contentRoutes } from './api/routes-content.ts';
import { documentRoutes } from './api/routes-documents.ts';
import { repairRoutes } from './api/routes-repairs.ts';
import { revertRoutes } from './api/routes-revert.ts';
import { stateRoutes } from './api/routes-state.ts';
import { statusRoutes } from './api/routes-status.ts';
import { testRoutes } from './api/routes-tests.ts';
import { versionRoutes } from './api/routes-versions.ts';
import { workspaceRoutes } from './api/routes-workspace.ts';
import { connectBackend } from './backend/backend.ts';
import type { Hooks } from './backend/hooks.ts';
import { Loader } from './backend/loader.ts';
import { Isolation } from './cluster/isolation.ts';
import { Connections } from './connections/connections.ts';
import { Directory } from './connections/directory.ts';
import { Rechecks } from './connections/rechecks.ts';
import { mcpEndpoint } from './mcp/endpoint.ts';
import { ClientIds } from './rooms/client-ids.ts';
import { Compactor } from './rooms/compactor.ts';
import { EditCounter } from './rooms/edit-counter.ts';
import { GroupCommit } from './rooms/group-commit.ts';
import { Registry } from './rooms/registry.ts';
import { Trials } from './rooms/trials.ts';
import type { Settings } from './settings.ts';
import { History } from './store/history.ts';
import { openStores } from './stores.ts';
import { createLogger } from './telemetry/logger.ts';
import { Metrics } from './telemetry/metrics.ts';
import { watchProcess } from './telemetry/process-metrics.ts';
import { NO_TRACER } from './telemetry/tracer.ts';
import { readTracing } from './telemetry/tracer-settings.ts';
import { Budget } from './timing/budget.ts';
import { atMost } from './timing/deadline.ts';
import type { Parts } from './transfer/parts.ts';
import { listen } from './transport/listen.ts';
import { NodeTransport } from './transport/node.ts';
import type { Application, Listener, TransportName } from './transport/transport.ts';
import { EventSender } from './upkeep/event-sender.ts';
import { IdleWatch } from './upkeep/idle-watch.ts';
import { Indexer } from './upkeep/indexer.ts';
import { Tester } from './upkeep/tester.ts';
import { startUpkeep } from './upkeep/upkeep.ts';
import { Workers } from './workers/workers.ts';

/** How long clients get to answer a close frame before their connections are dropped. */
const FAREWELL_MS = 100;
/** The share of a core that indexing and early compaction may take while nobody edits. */
const IDLE_SHARE = 0.5;

const urlOf = (host: string, port: number, basePath: string): string =>
  `http://${host.includes(':') ? `[${host}]` : host}:${port}${basePath}`;

export interface Wired {
  readonly parts: Parts;
  readonly api: Api;
  readonly http: NodeTransport;
  /** Where the data is, in words for a message. */
  readonly place: string;
  listen(): Promise<{ url: string; port: number; transport: TransportName }>;
  close(): Promise<void>;
}

/** The one place where the parts are put together, and taken apart. */
export async function wire(settings: Settings, hooks: Hooks = {}): Promise<Wired> {
  const logger = createLogger(settings.logLevel);
  const metrics = new Metrics();
  const { authenticate, load, receivers } = connectBackend(hooks, { settings, metrics, logger });
  const source = claimsSource(settings, authenticate);
  const gate = new Gate(settings, source !== undefined);
  const warnings = accessWarnings(settings, source?.is === 'app');
  for (const warning of warnings) logger.warn(warning);
  const tracing = readTracing(settings.otelExporterOtlpEndpoint, process.env, (text) => logger.warn(text));
  // OpenTelemetry is loaded only if there is somewhere to send traces.
  const tracer = tracing ? (await import('./telemetry/tracer-otlp.ts')).otlpTracer(tracing) : NO_TRACER;
  const stores = await openStores(settings, logger, { sendsEvents: receivers.length > 0 });
  const { database, documents, snapshots, versions, search, marks, events, loadTests, revocations } = stores;
  const { repairs, log, peers, maintenance, feed, installation, lostDocuments, occupants } = stores;
  const { node } = feed;
  const redis = stores.redis?.breaker;

  const history = new History(database, settings, source !== undefined);
  const workers = new Workers(settings, logger);
  const commits = new GroupCommit(log, settings.maxUnsavedBytes, logger, (seconds) =>
    metrics.committed(seconds),
  );
  const editCounter = new EditCounter(documents, occupants);
  // The more rooms are being edited, the less time goes to work that can wait.
  const budget: Budget = new Budget(() =>
    Math.max(settings.searchCpuPercent / 100, IDLE_SHARE / (1 + registry.activeRooms)),
  );
  const compactor = new Compactor(settings, workers.backgroundThreads, budget, logger, metrics);
  const registry = new Registry(
    {
      documents,
      lostDocuments,
      feed,
      snapshots,
      repairs,
      history,
      log,
      peers,
      workers,
      trials: new Trials(),
      commits,
      editCounter,
      tracer,
      metrics,
      settings,
    },
    compactor,
    // With `load`, only the app decides which documents exist.
    { ...settings, autoCreate: settings.autoCreate && !load },
    logger,
  );
  const loader = new Loader({ load, documents, registry, workers, logger, settings });
  const idleWatch = new IdleWatch({ occupants, events, editCounter, registry });
  const indexer = settings.search
    ? new Indexer({ marks, search, registry, workers, budget, logger })
    : undefined;

  let listener: (Listener & { transport: TransportName }) | undefined;
  const transport = (): TransportName => listener?.transport ?? 'ws';
  const ownUrl = (): string | undefined =>
    listener &&
    urlOf(
      { '0.0.0.0': '127.0.0.1', '::': '::1' }[settings.host] ?? settings.host,
      listener.port,
      settings.basePath,
    );

  const identities = new Identities({ source, revocations, gate, settings });
  const requestLimit = new RequestLimit(settings, peers);
  const isolation = new Isolation(database, feed, peers, logger);
  const connections = new Connections({
    node,
    gate,
    isolation,
    identities,
    maintenance,
    registry,
    loader,
    occupants,
    workers,
    metrics,
    logger,
    settings,
  });
  const directory = new Directory(connections.open, { peers, feed, database });
  const rechecks = new Rechecks(connections.open, feed);
  const tester = new Tester({ loadTests, documents, registry, identities, logger, ownUrl });
  const report = clusterReport({ node, metrics, registry, peers, database, redis, warnings });
  const clientIds = new ClientIds();
  const routes = [
    ...documentRoutes({ documents, forks: stores.forks, log, editCounter, registry, workers, loader }),
    ...backendRoutes({ documents, registry, rechecks, settings }),
    ...stateRoutes({ versions, registry, workers, clientIds, editCounter, settings }),
    ...contentRoutes({ versions, registry, workers, clientIds, editCounter, settings }),
    ...versionRoutes({ documents, versions, events, registry, workers, clientIds, editCounter, settings }),
    ...authorshipRoutes({ log, history, versions, registry, workers, clientIds, editCounter, settings }),
    ...revertRoutes({ log, history, versions, registry, workers, clientIds, editCounter, settings }),
    ...workspaceRoutes({ search, indexer, events }),
    ...adminRoutes({ directory, documents, revocations, maintenance, report }),
    ...repairRoutes({ documents, editCounter, registry, repairs, history, workers }),
    ...testRoutes({ loadTests, tester }),
    ...statusRoutes({ database, redis, commits, gate, isolation, maintenance, metrics, transport }),
  ];
  const api = new Api(routes, {
    gate,
    isolation,
    identities,
    requestLimit,
    loader,
    mcp: mcpEndpoint({ settings, logger }),
    maintenance,
    metrics,
    tracer,
    logger,
    settings,
  });
  const application: Application = {
    maxMessageBytes: settings.maxMessageBytes,
    basePath: settings.basePath,
    fetch: api.fetch,
    accept: (caller, socket) => connections.accept(caller, socket),
  };
  const http = new NodeTransport(application);

  const sender =
    receivers.length > 0
      ? new EventSender({ receivers, events, node, installation, metrics, logger })
      : undefined;
  const stopUpkeep = startUpkeep({
    database,
    documents,
    log,
    events,
    versions,
    history,
    redis: stores.redis,
    editCounter,
    indexer,
    sender,
    idleWatch,
    registry,
    settings,
    logger,
  });

  const stopWatching = watchProcess(metrics);
  const unsavedSeconds = (): number => Math.max(commits.oldestMs, registry.oldestUnsavedMs) / 1000;
  const breakers = (): Record<string, number> => ({
    postgres: Number(Boolean(database.failure)),
    ...(redis && { redis: Number(Boolean(redis.failure)) }),
  });
  metrics.gauge('ws_active_connections', 'Open sockets', () => connections.open.size);
  metrics.gauge('weft_rooms', 'Open rooms', () => registry.rooms.length);
  metrics.gauge(
    'weft_documents_with_holes',
    'Documents whose updates wait for a missing one',
    () => repairs.holes,
  );
  metrics.gauge('weft_unsaved_age_seconds', 'Age of the oldest edit not yet in Postgres', unsavedSeconds);
  metrics.gauge(
    'weft_search_lag_seconds',
    'How long the index has lacked an edit',
    () => (indexer?.lagMs ?? 0) / 1000,
  );
  metrics.gauge('weft_breaker_open', 'Whether a store counts as down', breakers, 'store');

  /** Stores and confirms the edits already received, and then closes every connection. */
  async function dismiss(reason: typeof stopping): Promise<void> {
    await atMost(settings.shutdownTimeoutMs, Promise.all([api.drain(), commits.drain()]));
    for (const room of registry.rooms) room.broadcast.flush();
    if (gate.closing || maintenance.enabled) connections.closeAll(reason());
  }
  maintenance.on('begun', () => void dismiss(underMaintenance));
  isolation.on('out-of-date', () => connections.closeAll(outOfDate()));

  /** The checkpoint comes first, because it is quick: there may be no time to compact every room. */
  async function save(): Promise<void> {
    await editCounter.flush();
    await log.checkpoint(0);
    await idleWatch.noticeDepartures();
    await registry.drain();
  }

  async function stop(): Promise<void> {
    gate.closing = true;
    const deadline = Date.now() + settings.shutdownTimeoutMs;
    stopUpkeep();
    await Promise.all([tester.close(), dismiss(stopping)]);
    await Promise.all([atMost(deadline - Date.now(), save()), sleep(FAREWELL_MS)]);

    for (const part of [commits, compactor, connections, http, isolation]) part.close();
    stopWatching();
    await listener?.close();
    await Promise.all([workers.close(), tracer.close(), sender?.close()]);
    await stores.close();
  }

  let stopped: Promise<void> | undefined;
  return {
    parts: { database, documents, versions, indexer, registry, workers, editCounter, settings },
    api,
    http,
    place: database.place,
    async listen() {
      if (listener || stopped) throw new Error('A hub can listen only once.');
      gate.checkListening(settings.host);
      listener = await listen(application, http, settings, logger);
      return {
        url: urlOf(settings.host, listener.port, settings.basePath),
        port: listener.port,
        transport: listener.transport,
      };
    },
    close() {
      stopped ??= stop();
      return stopped;
    },
  };
}
