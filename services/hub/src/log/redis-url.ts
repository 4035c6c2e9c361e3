export interface Endpoint {
  readonly host: string;
  readonly port: number;
}

export interface RedisAddress {
  /** The values are those of Redis's own `redis_mode`. */
  readonly mode: 'standalone' | 'sentinel' | 'cluster';
  readonly secure: boolean;
  /** Whether TLS checks the server's certificate. */
  readonly verify: boolean;
  /** The IP version that host names resolve to. 0 is either. */
  readonly family: number;
  readonly endpoints: Endpoint[];
  readonly username: string | undefined;
  readonly password: string | undefined;
  readonly db: number;
  /** What the sentinels call the master. */
  readonly name: string | undefined;
  readonly sentinelPassword: string | undefined;
}

// A regular expression, because `URL` cannot parse a list of hosts.
const FORM =
  /^(?:redis|valkey)(s?)(?:\+(sentinel|cluster))?:\/\/(?:(?:([^:]*):)?(.*)@)?([^/?#]+)(?:\/([^?#]*))?(?:\?(.*))?$/;

/** The options that may follow `?`, with the values that each takes. */
const OPTIONS = new Map([
  ['family', /^[046]$/],
  ['ssl', /^(true|false)$/i],
  ['tls', /^(true|false)$/i],
  ['ssl_cert_reqs', /^(cert_)?(none|optional|required)$/i],
  ['db', /^\d+$/],
  ['username', /^/],
  ['password', /^/],
  ['sentinelPassword', /^/],
]);

/** Options that tune other clients. They are ignored, so that an app and its hubs can share one URL. */
const TUNING =
  /timeout|retr(y|ies)|keep_?alive|pool|^(protocol|abortConnect|lazyConnect|decode_responses|health_check_interval|client_?name)$/i;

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

/** `URLSearchParams` would read a `+` in a password as a space. */
function parseOptions(query: string): Record<string, string | undefined> {
  const options: Record<string, string | undefined> = {};
  for (const pair of query.split('&').filter(Boolean)) {
    const [name = '', ...rest] = pair.split('=');
    if (TUNING.test(name)) continue;
    const value = decode(rest.join('='));
    const values = OPTIONS.get(name);
    if (!values)
      throw new Error(`REDIS_URL must have no other options than ${[...OPTIONS.keys()].join(', ')}.`);
    if (!values.test(value ?? '')) throw new Error(`REDIS_URL must have a ${name} that matches ${values}.`);
    options[name] = value;
  }
  return options;
}

/** No error repeats the URL, which may hold a password. */
export function parseRedisUrl(url: string): RedisAddress {
  const [, secure, topology, user, password, hosts, path = '', query = ''] = FORM.exec(url) ?? [];
  if (!hosts) throw invalid();
  const options = parseOptions(query);
  const { sentinelPassword } = options;
  const mode = (topology ?? 'standalone') as RedisAddress['mode'];
  const segments = path.split('/');
  const name = mode === 'sentinel' ? decode(segments.shift()) : undefined;
  const endpoints = parseHosts(hosts, name ? 26379 : 6379);
  const db = segments.join('/') || (options.db ?? '');
  if (
    !(mode === 'cluster' ? /^0?$/ : /^\d*$/).test(db) ||
    (mode === 'sentinel' ? !name : sentinelPassword !== undefined) ||
    (mode === 'standalone' && endpoints.length > 1)
  ) {
    throw invalid();
  }
  return {
    mode,
    secure: Boolean(secure) || /true/i.test(options.ssl ?? options.tls ?? ''),
    verify: !/none/i.test(options.ssl_cert_reqs ?? ''),
    family: Number(options.family ?? 0),
    endpoints,
    username: decode(user) ?? options.username,
    password: decode(password) ?? options.password,
    db: Number(db),
    name,
    sentinelPassword,
  };
}
