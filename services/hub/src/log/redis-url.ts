export interface Endpoint {
  readonly host: string;
  readonly port: number;
}

export interface RedisAddress {
  /** In the words of Redis's own `redis_mode`. */
  readonly mode: 'standalone' | 'sentinel' | 'cluster';
  readonly secure: boolean;
  readonly endpoints: Endpoint[];
  readonly username: string | undefined;
  readonly password: string | undefined;
  readonly db: number;
  /** What the sentinels call the master. */
  readonly name: string | undefined;
  readonly sentinelPassword: string | undefined;
}

// `URL` takes no list of hosts.
const FORM =
  /^redis(s?)(?:\+(sentinel|cluster))?:\/\/(?:(?:([^:]*):)?(.*)@)?([^/?#]+)(?:\/([^?#]*))?(?:\?sentinelPassword=([^&]*))?$/;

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

function parseHosts(list: string, fallback: number): Endpoint[] {
  return list.split(',').map((item) => {
    const [, bracketed, plain, port = fallback] = /^(?:\[(.+)\]|([^:\s]+))(?::(\d{1,5}))?$/.exec(item) ?? [];
    const host = bracketed ?? plain;
    if (!host || Number(port) < 1 || Number(port) > 65535) throw invalid();
    return { host, port: Number(port) };
  });
}

/** No error repeats the URL, which may hold a password. */
export function parseRedisUrl(url: string): RedisAddress {
  const [, secure, topology, user, password, hosts, path = '', sentinelPassword] = FORM.exec(url) ?? [];
  if (!hosts) throw invalid();
  const mode = (topology ?? 'standalone') as RedisAddress['mode'];
  const segments = path.split('/');
  const name = mode === 'sentinel' ? decode(segments.shift()) : undefined;
  const endpoints = parseHosts(hosts, name ? 26379 : 6379);
  const db = segments.join('/');
  if (
    !(mode === 'cluster' ? /^0?$/ : /^\d*$/).test(db) ||
    (mode === 'sentinel' ? !name : sentinelPassword !== undefined) ||
    (mode === 'standalone' && endpoints.length > 1)
  ) {
    throw invalid();
  }
  return {
    mode,
    secure: Boolean(secure),
    endpoints,
    username: decode(user),
    password: decode(password),
    db: Number(db),
    name,
    sentinelPassword: decode(sentinelPassword),
  };
}
