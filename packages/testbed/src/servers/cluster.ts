import { type HubProcess, startHub } from './hub-process.ts';
import { type Nginx, type NginxOptions, startNginx } from './nginx.ts';
import { freePort } from './ports.ts';
import { type Postgres, startPostgres } from './postgres.ts';
import { type Redis, startRedis } from './redis.ts';

export interface ClusterOptions extends NginxOptions {
  /** Settings for the hubs. Their addresses and stores are the cluster's own. */
  readonly env?: NodeJS.ProcessEnv;
}

export interface Cluster {
  /** Of nginx. */
  readonly url: string;
  readonly nginx: Nginx;
  readonly postgres: Postgres;
  readonly redis: Redis;
  /** The latest start of each. */
  readonly hubs: readonly HubProcess[];
  /** Starts a stopped hub again, on its port. */
  startHub(index: number): Promise<void>;
  /** Ends every process, and deletes the data. */
  remove(): Promise<void>;
}

/** What docker-compose.yml starts, from local binaries, on loopback and with throwaway data. */
export async function startCluster({ env, ...front }: ClusterOptions = {}): Promise<Cluster> {
  const hubs: HubProcess[] = [];
  const servers: { remove(): Promise<void> }[] = [];
  const kept = <Server extends (typeof servers)[number]>(server: Server): Server => {
    servers.push(server);
    return server;
  };
  const remove = async (): Promise<void> => {
    await Promise.all(hubs.map((hub) => hub.stop('SIGKILL')));
    await Promise.all(servers.map((server) => server.remove()));
  };

  try {
    const ports = [await freePort(), await freePort()];
    // First, because its port is the one that may be taken.
    const nginx = kept(await startNginx(ports, front));
    const postgres = kept(await startPostgres());
    const redis = kept(await startRedis(['--appendonly', 'yes', '--maxmemory-policy', 'noeviction']));
    const own = { HOST: '127.0.0.1', DATABASE_URL: postgres.url, REDIS_URL: redis.url };
    const start = async (index: number): Promise<void> => {
      hubs[index] = await startHub({ TRUST_PROXY: '1', ...env, ...own, PORT: String(ports[index]) });
    };
    for (const index of ports.keys()) await start(index);
    return { url: nginx.url, nginx, postgres, redis, hubs, startHub: start, remove };
  } catch (error) {
    await remove();
    throw error;
  }
}
