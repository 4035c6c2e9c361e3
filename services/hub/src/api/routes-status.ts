import { z } from '@hono/zod-openapi';
import type { Gate } from '../access/gate.ts';
import type { Isolation } from '../cluster/isolation.ts';
import type { Database } from '../store/database.ts';
import type { Metrics } from '../telemetry/metrics.ts';
import { within } from '../timing/deadline.ts';
import type { TransportName } from '../transport/transport.ts';
import { json, type Route, route } from './route.ts';

export interface StatusParts {
  readonly database: Database;
  readonly redis: { readonly failure: string | undefined } | undefined;
  readonly commits: { readonly failure: string | undefined };
  readonly gate: Gate;
  readonly isolation: Pick<Isolation, 'state'>;
  readonly maintenance: { readonly enabled: boolean };
  readonly metrics: Pick<Metrics, 'registry'>;
  transport(): TransportName;
}

const PROBE_MS = 800;

const HEALTH = z.object({
  status: z.enum(['ok', 'degraded']),
  transport: z.enum(['uws', 'ws']),
  database: z.enum(['ok', 'down']),
  redis: z.enum(['ok', 'down', 'off']),
  reasons: z.array(z.string()).optional().describe('Why the hub is degraded'),
});

const READY = z.object({ ready: z.boolean() });

export function statusRoutes({
  database,
  redis,
  commits,
  gate,
  isolation,
  maintenance,
  metrics,
  transport,
}: StatusParts): Route[] {
  // A database that is merely busy is not down: only its failure or its breaker says so.
  const databaseUp = (): Promise<boolean> =>
    within(PROBE_MS, database.query('select'), 'Busy.').then(
      () => true,
      (error) => error.kind === 'OPERATION_TIMEOUT' && !database.failure,
    );

  /** Why the hub takes no edits, apart from a store being down. */
  const refusals = (): string[] => [
    ...(gate.closing ? ['The hub is stopping.'] : []),
    ...(isolation.state === 'connected' ? [] : ['Other hubs reach Postgres, and this hub does not.']),
    ...(maintenance.enabled ? ['Maintenance mode is on.'] : []),
    ...(commits.failure ? [commits.failure] : []),
  ];

  /** With Redis, open documents are served while Postgres is down. */
  const hasLog = async (): Promise<boolean> =>
    (redis !== undefined && !redis.failure) || (await databaseUp());

  return [
    route({
      method: 'get',
      path: '/health',
      needs: 'nothing',
      summary: 'Say that the process lives, and how its stores are',
      responses: { 200: json('Always', HEALTH) },
      async handle() {
        const up = await databaseUp();
        const reasons = [
          ...(up ? [] : [`Postgres is ${database.failure ?? 'unreachable'}.`]),
          ...(database.diskFull ? ['Postgres is out of disk space.'] : []),
          ...(redis?.failure ? [`Redis is ${redis.failure}.`] : []),
          ...refusals(),
        ];
        const health: z.infer<typeof HEALTH> = {
          status: reasons.length > 0 ? 'degraded' : 'ok',
          transport: transport(),
          database: up ? 'ok' : 'down',
          redis: redis ? (redis.failure ? 'down' : 'ok') : 'off',
          ...(reasons.length > 0 && { reasons }),
        };
        return Response.json(health);
      },
    }),

    route({
      method: 'get',
      path: '/ready',
      needs: 'nothing',
      summary: 'Say whether the hub can take edits',
      responses: { 200: json('It can', READY), 503: json('It cannot', READY) },
      async handle() {
        const ready = refusals().length === 0 && (await hasLog());
        return Response.json({ ready }, ready ? {} : { status: 503, headers: { 'Retry-After': '1' } });
      },
    }),

    route({
      method: 'get',
      path: '/metrics',
      needs: 'operate',
      summary: 'Give metrics for Prometheus',
      responses: { 200: { description: 'The metrics', content: { 'text/plain': { schema: z.string() } } } },
      handle: async () =>
        new Response(await metrics.registry.metrics(), {
          headers: { 'Content-Type': metrics.registry.contentType },
        }),
    }),
  ];
}
