const MIB = 1024 * 1024;

interface Kind<Value> {
  readonly expects: string;
  /** Gives undefined for text that is not of this kind. */
  parse(text: string): Value | undefined;
}

const text: Kind<string> = { expects: 'text', parse: (value) => value };

const toggle: Kind<boolean> = {
  expects: 'true or false (or on, off, yes, no, 1, 0)',
  parse: (value) =>
    /^(true|on|yes|1)$/i.test(value) ? true : /^(false|off|no|0)$/i.test(value) ? false : undefined,
};

function integer(min: number, max: number = 2 ** 31 - 1): Kind<number> {
  return {
    expects: `a whole number from ${min} to ${max}`,
    parse: (value) => (/^\d+$/.test(value) && +value >= min && +value <= max ? +value : undefined),
  };
}

function oneOf<Word extends string>(...words: Word[]): Kind<Word> {
  return {
    expects: `one of ${words.join(', ')}`,
    parse: (value) => words.find((word) => word === value.toLowerCase()),
  };
}

/** An "@" after the host's end: part of a password would be taken for the host, and shown in messages. */
const SPLIT_PASSWORD = /^\w+:\/\/[^/?#]*(\/[^?]*|\?[^=]*|#.*)@/;

function url(...schemes: string[]): Kind<string> {
  return {
    expects: `a URL that starts with ${schemes.map((scheme) => `${scheme}://`).join(' or ')}. Percent-encode any "#", "/" or "?" in its password`,
    parse: (value) =>
      schemes.some((scheme) => value.startsWith(`${scheme}://`)) && !SPLIT_PASSWORD.test(value)
        ? value
        : undefined,
  };
}

const webUrl: Kind<string> = {
  expects: 'a URL that starts with https:// or http://',
  parse: (value) => (/^https?:\/\//i.test(value) && URL.canParse(value) ? value : undefined),
};

const webhookSecret: Kind<string> = {
  expects: '24 bytes or more in base64. Make one with: echo "whsec_$(openssl rand -base64 32)"',
  parse: (value) =>
    /^(whsec_)?([A-Za-z\d+/]{4}){8,}([A-Za-z\d+/]{2}==|[A-Za-z\d+/]{3}=)?$/.test(value) ? value : undefined,
};

const proxies: Kind<number> = {
  expects: 'true, false or a number of proxies',
  parse: (value) => integer(0, 10).parse(value) ?? { true: 1, false: 0 }[String(toggle.parse(value))],
};

const origins: Kind<readonly string[]> = {
  expects: '* or a list of origins, such as https://app.example.com,http://localhost:3000',
  parse(value) {
    const list = value.split(/[\s,]+/).filter(Boolean);
    // `file://` is the origin of an Electron app's pages, and has no host.
    const literal = (item: string): boolean => item === '*' || item === 'file://';
    const hosted = (item: string): boolean => /^[\w+.-]+:\/\/[^/*]+\/?$/.test(item) && URL.canParse(item);
    if (!list.every((item) => literal(item) || hosted(item))) return;
    return list.map((item) => (literal(item) ? item : `${new URL(item).protocol}//${new URL(item).host}`));
  },
};

const basePath: Kind<string> = {
  expects: 'a path such as /collab, of letters, digits and "-", "_", "." or "~"',
  parse: (value) => (/^(\/(?!\.+(\/|$))[\w.~-]+)*\/?$/.test(value) ? value.replace(/\/$/, '') : undefined),
};

interface Setting<Value, Fallback> extends Kind<Value> {
  readonly fallback: Fallback;
  readonly help: string;
}

function setting<Value, Fallback extends Value | undefined>(
  kind: Kind<Value>,
  fallback: Fallback,
  help: string,
): Setting<Value, Fallback> {
  return { ...kind, fallback, help };
}

/** Each is an option of `createHub`, a flag (`--data-dir`) and a variable (`DATA_DIR`). */
export const SETTINGS = {
  port: setting(integer(0, 65535), 8080, 'port to listen on; 0 takes a free one'),
  host: setting(text, '127.0.0.1', 'address to listen on'),
  basePath: setting(basePath, '', 'serve everything under this path, such as /collab'),
  databaseUrl: setting(
    url('postgres', 'postgresql'),
    undefined,
    'Postgres; without it, an embedded one is used',
  ),
  databasePoolSize: setting(integer(4, 1000), 11, "all of this hub's connections to Postgres"),
  redisUrl: setting(
    url(
      'redis',
      'rediss',
      'valkey',
      'valkeys',
      'redis+sentinel',
      'rediss+sentinel',
      'redis+cluster',
      'rediss+cluster',
    ),
    undefined,
    'Redis, to join a cluster of hubs',
  ),
  dataDir: setting(text, './weft-data', 'folder of the embedded Postgres'),
  jwtSecret: setting(text, undefined, 'secret of tokens signed with HS256, of 32 bytes or more'),
  jwtPublicKey: setting(text, undefined, 'public key of tokens: PEM, JWK or a path'),
  jwksUrl: setting(webUrl, undefined, 'where to fetch the public keys of tokens'),
  jwtIssuer: setting(text, undefined, 'the "iss" that tokens must have'),
  jwtAudience: setting(text, undefined, 'the "aud" that tokens must have'),
  jwtRoleClaim: setting(text, undefined, 'the claim with the role: a name or a dotted path; else "role"'),
  jwtWorkspaceClaim: setting(text, undefined, 'the claim with the workspace, which tokens must then have'),
  jwtRoles: setting(text, undefined, "your provider's roles as ours: member=editor,owner=admin,*=viewer"),
  authUrl: setting(webUrl, undefined, 'where to ask your app who a caller is, in place of checking tokens'),
  loadUrl: setting(webUrl, undefined, 'where to ask your app for a document that the hub has never had'),
  callbackTimeoutMs: setting(integer(10, 25_000), 8000, 'how long your app may take to answer either'),
  maxCallbacks: setting(integer(1), 32, 'calls of each kind that this hub makes to your app at once'),
  clientMessages: setting(oneOf('all', 'editors', 'off'), 'all', 'whose stateless messages are relayed'),
  trustProxy: setting(proxies, 0, 'how many proxies in front add to X-Forwarded-For'),
  allowAnonymous: setting(toggle, false, 'serve other machines with no access control'),
  allowedOrigins: setting(origins, undefined, 'web origins that may call the hub, besides its own'),
  autoCreate: setting(toggle, true, 'let a socket or a PUT create a missing document'),
  webApp: setting(toggle, true, 'serve the web app at /'),
  webhookUrl: setting(webUrl, undefined, 'where to post events'),
  webhookSecret: setting(webhookSecret, undefined, 'secret that signs events and other calls to your app'),
  eventGatherMs: setting(integer(0), 10_000, 'how long edits gather in one event'),
  versionPauseMs: setting(integer(100), 300_000, 'pause in editing after which a version is saved'),
  transport: setting(oneOf('auto', 'uws', 'ws'), 'auto', 'socket library'),
  logLevel: setting(
    oneOf('trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'),
    'info',
    'least level to log',
  ),
  otelExporterOtlpEndpoint: setting(webUrl, undefined, 'where to send OpenTelemetry traces'),
  rateLimits: setting(toggle, true, 'limit the rates of messages, errors and requests'),
  maxMessagesPerSecond: setting(integer(1), 1000, 'steady rate of messages from a connection'),
  maxMessageBurst: setting(integer(1), 10_000, 'messages that a connection may send at once'),
  maxRequestsPerMinute: setting(integer(1), 6000, 'REST calls by one subject, across hubs'),
  maxConnections: setting(integer(1), 50_000, 'sockets on this hub'),
  maxConnectionsPerDocument: setting(integer(1), 2000, 'clients of one document on this hub'),
  maxDocumentsPerConnection: setting(integer(1), 2000, 'documents on one multiplexed socket'),
  maxPresenceBytes: setting(integer(16, MIB), 64 * 1024, 'largest presence state or stateless message'),
  maxNesting: setting(integer(1, 256), 256, 'deepest value'),
  maxMessageBytes: setting(integer(1024, 512 * MIB), 64 * MIB, 'largest message or request body'),
  maxDocumentBytes: setting(integer(1024, 256 * MIB), 64 * MIB, 'largest document'),
  maxDocumentItems: setting(integer(100), 1_000_000, 'most Yjs items in a document'),
  maxWaitingBytes: setting(
    integer(1024, 256 * MIB),
    4 * MIB,
    "a document's updates that wait for a missing one",
  ),
  maxUnsentBytes: setting(integer(1024), 8 * MIB, 'how far a reader may fall behind before it is closed'),
  maxUnsavedBytes: setting(integer(1024), 256 * MIB, 'edits held while they cannot be logged'),
  snapshotIntervalMs: setting(integer(10), 10_000, 'longest time from an edit until Postgres has it'),
  keepDeleted: setting(toggle, false, 'keep deleted content, for apps that use gc: false'),
  historyDays: setting(integer(0, 36_500), 30, 'how far back a revert can reach; 0 keeps no deleted content'),
  search: setting(toggle, true, 'index documents for search'),
  searchCpuPercent: setting(integer(1, 100), 1, 'share of one core that a busy hub spends on the index'),
  roomIdleMs: setting(integer(0), 30_000, 'how long an unused room stays in memory'),
  handshakeTimeoutMs: setting(
    integer(10),
    10_000,
    'how long a socket may take to authenticate and start a sync',
  ),
  keepaliveMs: setting(integer(10, 25_000), 15_000, 'longest silence towards a client'),
  workerTimeoutMs: setting(integer(100), 120_000, 'longest job in a worker thread'),
  workerMemoryMb: setting(integer(32), 2048, 'heap of a worker thread'),
  shutdownTimeoutMs: setting(integer(100), 8000, 'how long a stop waits for saves'),
};

type Name = keyof typeof SETTINGS;
type ValueOf<N extends Name> = NonNullable<ReturnType<(typeof SETTINGS)[N]['parse']>>;

export type Settings = { readonly [N in Name]: ValueOf<N> | (typeof SETTINGS)[N]['fallback'] };
export type Options = {
  readonly [N in Name]?: ValueOf<N> | (N extends 'trustProxy' ? boolean : never) | undefined;
};
export type Environment = Readonly<Record<string, string | undefined>>;

export function variableOf(name: string): string {
  return name.replace(/[A-Z]/g, '_$&').toUpperCase();
}

/** Takes each setting from the first source that has it. An empty value counts as unset. */
export function readSettings(
  options: Readonly<Record<string, unknown>>,
  ...environments: Environment[]
): Settings {
  const unknown = Object.keys(options).find((name) => !(name in SETTINGS));
  if (unknown)
    throw new Error(`There is no option "${unknown}". There are: ${Object.keys(SETTINGS).join(', ')}.`);

  const entries = Object.entries(SETTINGS).map(([name, { parse, expects, fallback }]) => {
    const variable = variableOf(name);
    const sources = [options[name], ...environments.map((environment) => environment[variable])];
    const given = sources.map((value) => String(value ?? '').trim()).find(Boolean);
    if (given === undefined) return [name, fallback];
    const value = parse(given);
    if (value !== undefined) return [name, value];
    const mayHoldPassword = /_(URL|ENDPOINT|SECRET)$/.test(variable);
    throw new Error(
      `${variable} must be ${expects}${mayHoldPassword ? '' : `, not ${JSON.stringify(given)}`}.`,
    );
  });
  const settings: Settings = Object.fromEntries(entries);
  if (settings.redisUrl && !settings.databaseUrl) {
    throw new Error(
      'REDIS_URL needs DATABASE_URL: the hubs of a cluster share one Postgres. Set both, or neither.',
    );
  }
  const signed = (['webhookUrl', 'authUrl', 'loadUrl'] as const).find((name) => settings[name]);
  if (signed && !settings.webhookSecret)
    throw new Error(`${variableOf(signed)} needs WEBHOOK_SECRET, of ${webhookSecret.expects}`);
  return settings;
}
