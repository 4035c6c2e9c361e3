import type { Redis } from 'ioredis';
import type { Logger } from 'pino';
import { CONNECT_DEADLINE_MS } from '../timing/cluster.ts';
import { within } from '../timing/deadline.ts';
import { createDirectClient } from './redis-client.ts';
import { missingRights } from './redis-rights.ts';
import type { Endpoint, RedisAddress } from './redis-url.ts';

/** A mistake in the configuration, which retrying cannot fix. */
class Mistake extends Error {}

const WRONG_PASSWORD = /^(NOAUTH|WRONGPASS)/;
const REMEDIES: [RegExp, string][] = [
  [WRONG_PASSWORD, 'Correct the password in REDIS_URL, as in redis://:password@host'],
  [/^NOPERM.*'info'/, 'Allow the INFO command with ACL SETUSER and +info'],
  [/^NOPERM/, 'Allow that command with ACL SETUSER'],
  [/^ERR unknown command/, 'Weft needs that command: remove its rename-command, or use another Redis'],
  [/SELECT is not allowed/, 'It is a cluster: start REDIS_URL with redis+cluster:// and name no database'],
  [/DB index/, 'Correct the number of the database in REDIS_URL'],
  [/altnames/, 'Use a host that its certificate names, in REDIS_URL and in what Redis announces'],
  [/certificate has expired/, 'Renew its certificate'],
  [/certificate required/, 'Weft has no client certificate: set tls-auth-clients to no or optional'],
  [/certificate/, 'Set NODE_EXTRA_CA_CERTS to the file of the certificate authority that signed it'],
  [/wrong version number/, 'It does not use TLS: start REDIS_URL with redis, not rediss'],
];

/** `INFO`'s fields. */
type Info = (field: string) => string | undefined;

/**
 * Throws if a server's answer shows a mistake in REDIS_URL, or that it lacks something that the hub relies on.
 * A server that does not answer is no mistake: it may be down.
 * Each server is asked directly, because the Sentinel and Cluster clients hide why a link failed.
 */
export async function checkRedis(address: RedisAddress, installation: string, logger: Logger): Promise<void> {
  const { mode, name = '', sentinelPassword, endpoints } = address;
  const login =
    mode === 'sentinel' ? { ...address, username: undefined, password: sentinelPassword, db: 0 } : address;
  const found = await Promise.all(
    endpoints.map((endpoint) =>
      visit(endpoint, login, logger, async (client, info): Promise<Endpoint[]> => {
        const actual = info('redis_mode') ?? info('server_mode') ?? mode;
        if (actual !== mode) {
          const scheme = `redis${address.secure ? 's' : ''}${actual === 'standalone' ? '' : `+${actual}`}`;
          throw new Mistake(`It runs in ${actual} mode: start REDIS_URL with ${scheme}://`);
        }
        if (mode === 'standalone') return [endpoint];
        if (mode === 'cluster') {
          const ranges = (await client.call('cluster', 'slots')) as [number, number, [string, number]][];
          return ranges.map(([, , [host, port]]) => ({ host: host || endpoint.host, port }));
        }
        const master = (await client.call('sentinel', 'get-master-addr-by-name', name)) as string[] | null;
        if (!master) throw new Mistake("It knows no such master: correct the master's name in REDIS_URL");
        return [{ host: master[0] as string, port: Number(master[1]) }];
      }),
    ),
  );

  const masters = new Map(found.flatMap((list) => list ?? []).map((master) => [nameOf(master), master]));
  await Promise.all(
    [...masters].map(([server, master]) =>
      visit(master, { ...address, mode: 'standalone' }, logger, async (client, info) => {
        // Sentinels and clusters name a replica only for a moment, during a failover.
        if (mode === 'standalone' && info('role') === 'slave')
          throw new Mistake("It is a read-only replica: put the primary's address in REDIS_URL");
        checkVersion(info);
        checkEviction(server, info, logger);
        const remedy = await missingRights(client, address, installation);
        if (remedy) throw new Mistake(remedy);
      }),
    ),
  );
}

/** The scripts use XADD NOMKSTREAM, XTRIM MINID and ZADD GT, which came in 6.2. */
function checkVersion(info: Info): void {
  const version = info('redis_version');
  if (version && version.localeCompare('6.2', 'en', { numeric: true }) < 0)
    throw new Mistake(`It is version ${version}: upgrade it to Redis 6.2 or later`);
}

function checkEviction(server: string, info: Info, logger: Logger): void {
  const policy = info('maxmemory_policy');
  // The other policies evict only keys that expire, and the streams of edits do not.
  if (!policy?.startsWith('allkeys')) return;
  const risk = `may evict edits that are not saved yet (${policy}). Set its maxmemory-policy to noeviction`;
  // Nothing is evicted until a memory limit is set.
  if (Number(info('maxmemory')) > 0) throw new Mistake(`It ${risk}`);
  logger.warn(`Redis at ${server} ${risk}`);
}

const nameOf = ({ host, port }: Endpoint): string => `${host}:${port}`;

/** Returns undefined if the server is out of reach. */
async function visit<Result>(
  endpoint: Endpoint,
  login: RedisAddress,
  logger: Logger,
  work: (client: Redis, info: Info) => Promise<Result>,
): Promise<Result | undefined> {
  const client = createDirectClient(endpoint, login);
  // Only the `error` event has the cause. A refused SELECT shows nowhere else: the client just stays in database 0.
  const failed = new Promise<never>((_, reject) => client.on('error', reject));
  const ask = async (): Promise<Result> => {
    await client.connect();
    const text = await client.info();
    return work(client, (field) => new RegExp(`^${field}:(.*)$`, 'm').exec(text)?.[1]);
  };
  try {
    return await within(CONNECT_DEADLINE_MS, Promise.race([failed, ask()]), 'It did not answer');
  } catch (error) {
    const { message } = error as Error;
    const refusal = `Cannot use Redis at ${nameOf(endpoint)}`;
    if (error instanceof Mistake) throw new Error(`${refusal}. ${message}`);
    const remedy =
      login.mode === 'sentinel' && WRONG_PASSWORD.test(message)
        ? "End REDIS_URL with ?sentinelPassword= and the sentinels' password"
        : REMEDIES.find(([pattern]) => pattern.test(message))?.[1];
    if (remedy) throw new Error(`${refusal} (${message.trim()}). ${remedy}.`);
    logger.warn(
      `Redis at ${nameOf(endpoint)} cannot be checked (${message}). If it is up, check REDIS_URL: use rediss:// with TLS, and redis:// without`,
    );
    return undefined;
  } finally {
    client.disconnect();
  }
}
