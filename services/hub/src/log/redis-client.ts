import { randomInt } from 'node:crypto';
import { isIP } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { Cluster, Redis } from 'ioredis';
import {
  CONNECT_DEADLINE_MS,
  DISCONNECT_MS,
  RECONNECT_MS,
  REDIS_DEADLINE_MS,
  SOCKET_SILENCE_MS,
} from '../timing/cluster.ts';
import type { Endpoint, RedisAddress } from './redis-url.ts';

export type RedisClient = Redis | Cluster;

const LINK = {
  protocol: 2,
  connectTimeout: CONNECT_DEADLINE_MS,
  socketTimeout: SOCKET_SILENCE_MS,
  disconnectTimeout: DISCONNECT_MS,
  maxRetriesPerRequest: 0,
  autoResendUnfulfilledCommands: false,
  autoResubscribe: false,
  disableClientInfo: true,
} as const;
const UNQUEUED = { lazyConnect: true, enableOfflineQueue: false };

/** After a failover the old primary may keep its connections as a replica. Only a new connection finds the new one. */
const reconnectOnError = ({ message }: Error): boolean => /\b(READONLY|MASTERDOWN)\b/.test(message);

function tlsOptions({ secure, verify }: RedisAddress, host?: string): ConnectionOptions | undefined {
  if (!secure) return undefined;
  // Node sends no server name unless it is given one, and hosted services route by it.
  return { ...(host && !isIP(host) && { servername: host }), ...(!verify && { rejectUnauthorized: false }) };
}

/** A client of one server, whatever the topology. The client is not connected yet, and does not reconnect. */
export function createDirectClient({ host, port }: Endpoint, address: RedisAddress): Redis {
  const { family, username, password, db } = address;
  const tls = tlsOptions(address, host);
  return new Redis({
    ...LINK,
    ...UNQUEUED,
    host,
    port,
    family,
    tls,
    username,
    password,
    db,
    retryStrategy: null,
  });
}

/** A client that is not connected yet. It never queues or repeats a command: the log has its own fallback. */
export function createRedisClient(address: RedisAddress): RedisClient {
  const { mode, endpoints, family, username, password, db, name, sentinelPassword } = address;
  const tls = tlsOptions(address);
  const retryStrategy = (): number => RECONNECT_MS;
  switch (mode) {
    case 'standalone':
      return createDirectClient(endpoints[0] as Endpoint, address).duplicate({
        retryStrategy,
        reconnectOnError,
      });
    case 'sentinel':
      return new Redis({
        ...LINK,
        ...UNQUEUED,
        family,
        username,
        password,
        db,
        tls,
        retryStrategy,
        name,
        sentinels: endpoints,
        sentinelPassword,
        sentinelTLS: tls,
        enableTLSForSentinelMode: address.secure,
        sentinelRetryStrategy: retryStrategy,
        sentinelCommandTimeout: REDIS_DEADLINE_MS,
        failoverDetector: true,
        reconnectOnError,
      });
    case 'cluster':
      return new Cluster(endpoints, {
        ...UNQUEUED,
        redisOptions: { ...LINK, family, username, password, tls },
        clusterRetryStrategy: retryStrategy,
        // Otherwise the client resends a command whose answer was lost. That would raise the sequence number
        // twice, which could hide an exchange that Redis has lost.
        retryDelayOnFailover: 0,
        retryDelayOnClusterDown: 0,
        slotsRefreshTimeout: REDIS_DEADLINE_MS,
        maxRedirections: 3,
        // A certificate names the host, so the name must not be swapped for its address.
        dnsLookup: (host, done) => done(null, host),
      });
  }
}

/**
 * Finds a cluster's masters and connects to each. Left alone, the client connects at a master's first command,
 * and refuses all others until that is done.
 */
export async function reachMasters(cluster: Cluster): Promise<void> {
  const failure = await new Promise((resolve) => cluster.refreshSlotsCache(resolve));
  if (failure) {
    // Only a reconnect makes the client try the hosts in the URL again, which may by now lead to other servers.
    if (cluster.status === 'ready') cluster.disconnect(true);
    throw failure;
  }
  await Promise.all(cluster.nodes('master').map((master) => master.ping()));
}

/**
 * A second connection, for notices. It is not connected yet and does not reconnect. The cluster client's own
 * subscriber is not used: it emits no event when it disconnects, and while all servers are down it retries with no pause.
 */
export function createSubscriber(client: RedisClient): Redis {
  const servers = client instanceof Cluster ? client.nodes('master') : [client];
  return (servers[randomInt(servers.length)] as Redis).duplicate({ ...UNQUEUED, retryStrategy: null });
}
