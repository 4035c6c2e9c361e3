import { Cluster, Redis } from 'ioredis';

export type RedisClient = Redis | Cluster;

/** How long Redis may take to answer before it counts as silent. */
export const REDIS_DEADLINE_MS = 1500;
const RECONNECT_MS = 200;

const FORM =
  /^redis(s?)(?:\+(sentinel|cluster))?:\/\/(?:(?:([^:]*):)?(.*)@)?([^/?#]+)(?:\/([^?#]*))?(?:\?(.*))?$/;

function invalid(): Error {
  return new Error(
    'REDIS_URL must look like redis://:password@host:6379/0, redis+sentinel://host:26379,host:26379/master ' +
      'or redis+cluster://host:6379,host:6379, with rediss for TLS, and with its password percent-encoded.',
  );
}

function decode(text: string | undefined): string | undefined {
  try {
    return text ? decodeURIComponent(text) : undefined;
  } catch {
    throw invalid();
  }
}

function parseHosts(list: string, fallback: number): { host: string; port: number }[] {
  return list.split(',').map((item) => {
    const [, bracketed, plain, port = fallback] = /^(?:\[(.+)\]|([^:]+))(?::(\d{1,5}))?$/.exec(item) ?? [];
    const host = bracketed ?? plain;
    if (!host || Number(port) > 65535) throw invalid();
    return { host, port: Number(port) };
  });
}

/** A client that is not connected yet. It never queues or repeats a command: the log has its own fallback. */
export function createRedisClient(url: string): RedisClient {
  const [, secure, topology, user, password, hosts, path = '', query] = FORM.exec(url) ?? [];
  if (!hosts) throw invalid();
  const segments = path.split('/');
  const name = topology === 'sentinel' ? decode(segments.shift()) : undefined;
  if ((topology === 'sentinel' && !name) || !/^\d*$/.test(segments.join('/'))) throw invalid();
  const nodes = parseHosts(hosts, name ? 26379 : 6379);
  const tls = secure ? {} : undefined;
  const link = {
    username: decode(user),
    password: decode(password),
    tls,
    protocol: 2,
    connectTimeout: 2 * REDIS_DEADLINE_MS,
    socketTimeout: 2 * REDIS_DEADLINE_MS,
    disconnectTimeout: 100,
    maxRetriesPerRequest: 0,
    autoResendUnfulfilledCommands: false,
    autoResubscribe: false,
    disableClientInfo: true,
  } as const;
  const eager = { lazyConnect: true, enableOfflineQueue: false };

  if (topology === 'cluster') {
    return new Cluster(nodes, {
      ...eager,
      redisOptions: link,
      clusterRetryStrategy: () => RECONNECT_MS,
      slotsRefreshInterval: 5000,
      maxRedirections: 3,
      // A certificate names the host, so the name must not be swapped for its address.
      dnsLookup: (host, done) => done(null, host),
    });
  }
  const single = { ...link, ...eager, db: Number(segments[0] ?? 0), retryStrategy: () => RECONNECT_MS };
  if (!name) {
    if (nodes.length > 1) throw invalid();
    return new Redis({ ...single, ...nodes[0] });
  }
  return new Redis({
    ...single,
    name,
    sentinels: nodes,
    sentinelPassword: new URLSearchParams(query).get('sentinelPassword') ?? undefined,
    sentinelTLS: tls,
    enableTLSForSentinelMode: Boolean(tls),
    sentinelRetryStrategy: () => RECONNECT_MS,
    sentinelCommandTimeout: REDIS_DEADLINE_MS,
    failoverDetector: true,
    reconnectOnError: ({ message }) => message.includes('READONLY'),
  });
}
