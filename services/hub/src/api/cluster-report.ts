import type { Peers } from '../cluster/peers.ts';
import type { Registry } from '../rooms/registry.ts';
import type { Database } from '../store/database.ts';
import type { Metrics } from '../telemetry/metrics.ts';

const BUSIEST_ROOMS = 10;
/** For these metrics, the cluster's value is the maximum over its hubs, not the sum. */
const WORST_OF = /^weft_(unsaved_age_seconds|search_lag_seconds|event_loop_delay_seconds|breaker_open)/;

export interface NodeReport {
  node: number;
  started_at: string;
  database: 'ok' | 'down';
  redis: 'ok' | 'down' | 'off';
  /** Warnings about the hub's settings. A hub of an older release sends none. */
  warnings?: readonly string[];
  /** A hub of an older release gives no `title`. */
  busiest_rooms: { workspace_id: string; id: string; title?: string; connections: number; size: number }[];
  metrics: Record<string, number>;
}

export interface ReportParts {
  readonly node: number;
  readonly warnings: readonly string[];
  readonly metrics: Pick<Metrics, 'samples'>;
  readonly registry: Pick<Registry, 'rooms'>;
  readonly peers: Pick<Peers, 'ask' | 'onQuestion'>;
  readonly database: Pick<Database, 'failure'>;
  readonly redis: { readonly failure: string | undefined } | undefined;
}

/** Returns the function that gathers the metrics of every hub. */
export function clusterReport(
  parts: ReportParts,
): () => Promise<{ totals: Record<string, number>; nodes: NodeReport[] }> {
  const { node, metrics, registry, peers, database, redis, warnings } = parts;
  const startedAt = new Date().toISOString();

  const own = async (): Promise<NodeReport> => ({
    node,
    started_at: startedAt,
    database: database.failure ? 'down' : 'ok',
    redis: redis ? (redis.failure ? 'down' : 'ok') : 'off',
    warnings,
    busiest_rooms: registry.rooms
      .filter(({ members }) => members.size > 0)
      .sort((a, b) => b.members.size - a.members.size)
      .slice(0, BUSIEST_ROOMS)
      .flatMap(({ document, members, content }) =>
        document
          ? {
              workspace_id: document.workspace,
              id: document.id,
              title: document.title,
              connections: members.size,
              size: content.size,
            }
          : [],
      ),
    metrics: await metrics.samples(),
  });
  peers.onQuestion('metrics', own);

  return async () => {
    const nodes = [await own(), ...(await peers.ask<NodeReport>('metrics'))].sort((a, b) => a.node - b.node);
    const totals: Record<string, number> = {};
    for (const [name, value] of nodes.flatMap((report) => Object.entries(report.metrics))) {
      totals[name] = WORST_OF.test(name) ? Math.max(totals[name] ?? 0, value) : (totals[name] ?? 0) + value;
    }
    return { totals, nodes };
  };
}
