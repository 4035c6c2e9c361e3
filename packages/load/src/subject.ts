import { execFileSync } from 'node:child_process';
import type { Target } from '@weft/testbed/clients/light-client';
import { tempFolder } from '@weft/testbed/servers/child';
import { type FaultProxy, startProxy } from '@weft/testbed/servers/fault-proxy';
import { type HubProcess, healthOf, startHub } from '@weft/testbed/servers/hub-process';
import { freePort } from '@weft/testbed/servers/ports';
import { type Postgres, startPostgres } from '@weft/testbed/servers/postgres';
import { type Redis, startRedis } from '@weft/testbed/servers/redis';
import { residentBytes } from '@weft/testbed/servers/usage';
import type { Fault, Scenario } from './scenario.ts';

const LATENCY_MS = 100;
const HEALTH_MS = 1000;
const PROBE_MS = 5000;

/** Starts a fault, and gives the way to end it. */
export type Breakage = () => Promise<() => unknown>;

/** The server under test. */
export interface Subject {
  readonly about: string;
  readonly own: boolean;
  readonly targets: readonly Target[];
  readonly faults: Partial<Record<Fault, Breakage>>;
  /** Whether it says that all its stores are well. */
  healthy(): Promise<boolean>;
  memoryMb(): number | null;
  /** So that what is checked next comes from the stores. */
  restart(): Promise<void>;
  remove(): Promise<void>;
}

/** An http URL's path may be a hub's BASE_PATH, or the place of any server's sockets. Only the server can tell. */
async function socketPathOf({ protocol, origin, pathname }: URL): Promise<string> {
  const path = pathname.replace(/\/$/, '');
  if (protocol.startsWith('ws')) return path;
  return path === '' || (await isHub(origin + path)) ? `${path}/ws` : path;
}

const isHub = (url: string): Promise<boolean> =>
  healthOf(url, { redirect: 'error', signal: AbortSignal.timeout(PROBE_MS) })
    .then((health) => 'redis' in health && 'transport' in health)
    .catch(() => false);

/** Any y-websocket server, at the URL that its clients are given, or a hub, at the URL that it listens on. */
export async function foreignSubject(given: string, token: string | undefined): Promise<Subject> {
  const url = URL.canParse(given) ? new URL(given) : undefined;
  if (!url || !/^(ws|http)s?:$/.test(url.protocol))
    throw new Error('--url must be like ws://127.0.0.1:8080/ws.');
  const about = `${url.protocol.replace('http', 'ws')}//${url.host}${await socketPathOf(url)}`;
  const target: Target = {
    url: about,
    dialect: 'y-websocket',
    token: token ?? url.searchParams.get('token') ?? undefined,
  };
  return {
    about,
    own: false,
    targets: [target],
    faults: {},
    healthy: async () => true,
    memoryMb: () => null,
    restart: async () => {},
    remove: async () => {},
  };
}

const isHealthy = ({ url }: HubProcess): Promise<boolean> =>
  healthOf(url, { signal: AbortSignal.timeout(HEALTH_MS) })
    .then(({ status }) => status === 'ok')
    .catch(() => false);

/** Hubs on loopback and with throwaway data. */
export async function ownSubject({ stores, nodes, settings, phases }: Scenario): Promise<Subject> {
  const cleanups: (() => unknown)[] = [];
  const remove = async (): Promise<void> => {
    for (const cleanup of cleanups.splice(0)) await cleanup();
  };
  const kept = <Part extends { remove(): unknown }>(part: Part): Part => {
    cleanups.unshift(part.remove);
    return part;
  };
  const links = { DATABASE_URL: [] as FaultProxy[], REDIS_URL: [] as FaultProxy[] };
  // A proxy costs time, so it stands in the way only if a fault needs it.
  const proxied = phases.some(
    (phase) => 'fault' in phase && (phase.fault === 'latency' || phase.fault === 'partition'),
  );
  async function reach(
    name: keyof typeof links,
    store: Postgres | Redis | undefined,
  ): Promise<NodeJS.ProcessEnv> {
    if (!store || !proxied) return { [name]: store?.url };
    const url = new URL(store.url);
    const link = await startProxy(Number(url.port));
    cleanups.unshift(link.close);
    links[name].push(link);
    url.port = String(link.port);
    return { [name]: url.href };
  }

  try {
    const DATA_DIR = kept(tempFolder('data')).path;
    const postgres = stores === 'embedded' ? undefined : kept(await startPostgres());
    const redis = stores === 'cluster' ? kept(await startRedis()) : undefined;
    const hubs: HubProcess[] = [];
    const starts: (() => Promise<void>)[] = [];
    for (let index = 0; index < (postgres ? (nodes ?? (redis ? 2 : 1)) : 1); index++) {
      const own = {
        DATA_DIR,
        HOST: '127.0.0.1',
        PORT: String(await freePort()),
        ...(await reach('DATABASE_URL', postgres)),
        ...(await reach('REDIS_URL', redis)),
      };
      starts.push(async () => {
        hubs[index] = await startHub({ LOG_LEVEL: 'warn', ...settings, ...own });
      });
      cleanups.unshift(() => hubs[index]?.stop('SIGKILL'));
    }
    const startAll = async (): Promise<void> => void (await Promise.all(starts.map((start) => start())));
    await startAll();

    const killed =
      (store: Postgres | Redis | undefined, signal: NodeJS.Signals): Breakage =>
      async () => {
        await store?.stop(signal);
        return () => store?.start();
      };
    const onLinks =
      (some: FaultProxy[], harm: (link: FaultProxy) => void): Breakage =>
      async () => {
        for (const link of some) harm(link);
        return () => some.map((link) => link.heal());
      };
    const limitRedis = (bytes: string): unknown =>
      execFileSync('redis-cli', ['-u', redis?.url ?? '', 'config', 'set', 'maxmemory', bytes]);

    return {
      about: `${hubs.length > 1 ? `${hubs.length} hubs` : 'a hub'} on ${redis ? 'Postgres and Redis' : postgres ? 'Postgres' : 'its embedded database'}`,
      own: true,
      targets: hubs.map(({ url }) => ({ url: `${url.replace('http', 'ws')}/ws`, dialect: 'y-websocket' })),
      faults: {
        'kill-node': async () => {
          await hubs[0]?.stop('SIGKILL');
          return starts[0] as () => Promise<void>;
        },
        'kill-redis': killed(redis, 'SIGKILL'),
        'kill-postgres': killed(postgres, 'SIGQUIT'),
        latency: onLinks(Object.values(links).flat(), (link) => link.delay(LATENCY_MS)),
        partition: onLinks([...links.DATABASE_URL.slice(0, 1), ...links.REDIS_URL.slice(0, 1)], (link) =>
          link.freeze(),
        ),
        'memory-pressure': async () => {
          limitRedis('1');
          return () => limitRedis('0');
        },
      },
      healthy: async () => (await Promise.all(hubs.map(isHealthy))).every(Boolean),
      memoryMb() {
        try {
          return hubs.reduce((sum, { pid }) => sum + residentBytes(pid) / 1e6, 0);
        } catch {
          return null; // A hub is dead, or this is not Linux.
        }
      },
      restart: () => Promise.all(hubs.map((hub) => hub.stop())).then(startAll),
      remove,
    };
  } catch (error) {
    await remove();
    throw error;
  }
}
