import {
  basePath,
  integer,
  type Kind,
  oneOf,
  origins,
  proxies,
  text,
  toggle,
  url,
  webhookSecret,
  webUrl,
} from './setting-kinds.ts';

const MIB = 1024 * 1024;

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

const COMMON = {
  port: setting(integer(0, 65535), 8080, 'port to listen on; 0 picks a free port'),
  host: setting(text, '127.0.0.1', 'address to listen on; 0.0.0.0 serves other machines too'),
  dataDir: setting(text, './weft-data', 'folder where the embedded Postgres keeps its data'),
  databaseUrl: setting(
    url('postgres', 'postgresql'),
    undefined,
    'URL of your own Postgres, to use instead of the embedded one',
  ),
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
    'URL of Redis, to run several hubs as a cluster',
  ),
  jwtSecret: setting(
    text,
    undefined,
    'secret of 32 bytes or more that signs tokens (HS256); turns access control on',
  ),
  allowedOrigins: setting(
    origins,
    undefined,
    'origins of the web apps that may connect, separated by commas, or *; if unset, localhost',
  ),
  logLevel: setting(
    oneOf('trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'),
    'info',
    'trace, debug, info, warn, error, fatal or silent',
  ),
};

const ACCESS = {
  allowAnonymous: setting(toggle, false, 'let other machines connect even though there is no access control'),
  jwtPublicKey: setting(
    text,
    undefined,
    'require tokens that match this public key: PEM, JWK or the path of a file',
  ),
  jwksUrl: setting(webUrl, undefined, 'require tokens that match one of the public keys at this URL'),
  jwtIssuer: setting(text, undefined, 'the "iss" claim that tokens must have'),
  jwtAudience: setting(text, undefined, 'the "aud" claim that tokens must have'),
  jwtRoleClaim: setting(
    text,
    undefined,
    'name or dotted path of the claim that holds the role; if unset, "role"',
  ),
  jwtWorkspaceClaim: setting(
    text,
    undefined,
    'name or dotted path of the claim that holds the workspace; every token must then have that claim',
  ),
  jwtRoles: setting(
    text,
    undefined,
    "maps your identity provider's roles to Weft's, as in member=editor,owner=admin,*=viewer",
  ),
  clientMessages: setting(
    oneOf('all', 'editors', 'off'),
    'all',
    'who may send stateless messages to other clients: all, editors or off',
  ),
};

const BACKEND = {
  authUrl: setting(
    webUrl,
    undefined,
    'ask your app at this URL who each caller is, instead of checking tokens',
  ),
  loadUrl: setting(
    webUrl,
    undefined,
    'ask your app at this URL for each document that Weft does not have yet',
  ),
  webhookUrl: setting(webUrl, undefined, 'post events to this URL'),
  webhookSecret: setting(
    webhookSecret,
    undefined,
    'secret that signs the calls to AUTH_URL, LOAD_URL and WEBHOOK_URL',
  ),
  eventGatherMs: setting(integer(0), 10_000, "a document's edits within this time are reported as one event"),
  callbackTimeoutMs: setting(
    integer(10, 25_000),
    8000,
    'how long your app may take to answer at AUTH_URL or LOAD_URL',
  ),
  maxCallbacks: setting(
    integer(1),
    32,
    'most simultaneous calls from this hub to AUTH_URL, and likewise to LOAD_URL',
  ),
};

const DOCUMENTS = {
  autoCreate: setting(toggle, true, 'create a missing document when a client connects to it or PUTs to it'),
  versionPauseMs: setting(
    integer(100),
    300_000,
    'save a version when nobody has edited a document for this long',
  ),
  historyDays: setting(
    integer(0, 36_500),
    30,
    "for how many days a user's edits can be reverted; with 0, no deleted content is kept for that",
  ),
  keepDeleted: setting(toggle, false, 'keep deleted content in documents, for apps that use gc: false'),
  search: setting(toggle, true, 'index documents for search'),
};

const DEPLOYMENT = {
  basePath: setting(basePath, '', 'serve everything under this path, such as /collab'),
  trustProxy: setting(proxies, 0, 'number of proxies in front of the hub that add to X-Forwarded-For'),
  webApp: setting(toggle, true, 'serve the web app at /'),
  databasePoolSize: setting(integer(4, 1000), 11, 'most connections from this hub to Postgres'),
  otelExporterOtlpEndpoint: setting(
    webUrl,
    undefined,
    'send OpenTelemetry traces to the collector at this URL',
  ),
  shutdownTimeoutMs: setting(integer(100), 8000, 'how long a stopping hub may take to finish saving'),
};

const LIMITS = {
  maxDocumentBytes: setting(integer(1024, 256 * MIB), 64 * MIB, 'largest document'),
  maxDocumentItems: setting(integer(100), 1_000_000, 'most Yjs items in a document'),
  maxMessageBytes: setting(integer(1024, 512 * MIB), 64 * MIB, 'largest message or request body'),
  maxPresenceBytes: setting(integer(16, MIB), 64 * 1024, 'largest awareness state or stateless message'),
  maxNesting: setting(integer(1, 256), 256, 'most levels of nesting in a value'),
  maxConnections: setting(integer(1), 50_000, 'most connections to this hub'),
  maxConnectionsPerDocument: setting(integer(1), 2000, 'most connections to one document on this hub'),
  maxDocumentsPerConnection: setting(integer(1), 2000, 'most documents that one connection may have open'),
  rateLimits: setting(toggle, true, 'apply the rate limits on messages, REST calls and refused writes'),
  maxMessagesPerSecond: setting(integer(1), 1000, 'highest sustained rate of messages from one connection'),
  maxMessageBurst: setting(integer(1), 10_000, 'most messages that one connection may send in a burst'),
  maxRequestsPerMinute: setting(integer(1), 6000, 'most REST calls by one user, counted across all hubs'),
  maxWaitingBytes: setting(
    integer(1024, 256 * MIB),
    4 * MIB,
    "most bytes of a document's updates that may wait for an earlier, missing update",
  ),
  maxUnsentBytes: setting(
    integer(1024),
    8 * MIB,
    'disconnect a slow client once this many bytes are queued for it',
  ),
  maxUnsavedBytes: setting(
    integer(1024),
    256 * MIB,
    'most bytes of edits to hold in memory while they cannot be stored',
  ),
  handshakeTimeoutMs: setting(
    integer(10),
    10_000,
    'how long a new connection may take to authenticate and start syncing',
  ),
};

const TUNING = {
  transport: setting(
    oneOf('auto', 'uws', 'ws'),
    'auto',
    'WebSocket library: uws, ws, or auto for the fastest that is installed',
  ),
  snapshotIntervalMs: setting(
    integer(10),
    10_000,
    'with Redis, the longest time until an edit is also in Postgres; it also paces compaction',
  ),
  searchCpuPercent: setting(
    integer(1, 100),
    1,
    'percentage of one core that a busy hub spends on indexing for search',
  ),
  roomIdleMs: setting(integer(0), 30_000, 'how long a document stays in memory after its last use'),
  keepaliveMs: setting(
    integer(10, 25_000),
    15_000,
    'longest time that the hub goes without sending to a client',
  ),
  workerTimeoutMs: setting(
    integer(100),
    120_000,
    'time limit for one job in a worker thread, such as a compaction',
  ),
  workerMemoryMb: setting(integer(32), 2048, 'heap limit of each worker thread'),
};

/** The settings under their headings in `weft serve --help`. */
export const SETTING_GROUPS = {
  'Common settings': COMMON,
  'Access control': ACCESS,
  'Calls to your app': BACKEND,
  Documents: DOCUMENTS,
  Deployment: DEPLOYMENT,
  Limits: LIMITS,
  Tuning: TUNING,
};

/** Each is an option of `createHub`, a flag (`--data-dir`) and a variable (`DATA_DIR`). */
export const SETTINGS = {
  ...COMMON,
  ...ACCESS,
  ...BACKEND,
  ...DOCUMENTS,
  ...DEPLOYMENT,
  ...LIMITS,
  ...TUNING,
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
    throw new Error(`There is no option "${unknown}". The options are: ${Object.keys(SETTINGS).join(', ')}.`);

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
    throw new Error(`${variableOf(signed)} needs WEBHOOK_SECRET, which must be ${webhookSecret.expects}`);
  return settings;
}
