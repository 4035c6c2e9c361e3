import type { Redis } from 'ioredis';
import type { RedisAddress } from './redis-url.ts';

type Command = [name: string, ...input: (string | number)[]];

/** One harmless use of each command that a hub sends, or that its scripts run. */
function probes(installation: string, { mode }: RedisAddress): Command[] {
  const key = `weft:{${installation}:0}:check`;
  const counter = `weft:${installation}:check`;
  // No hub has the number 0.
  const channel = `weft:${installation}:0`;
  const cluster: Command[] = [['ping'], ['cluster', 'info']];
  return [
    ...(mode === 'cluster' ? cluster : []),
    ['eval', 'return 0', 1, key],
    ['evalsha', '0'.repeat(40), 1, key],
    ['time'],
    ['xadd', key, 'NOMKSTREAM', '*', 'a', 'a'],
    ['xrange', key, '-', '+'],
    ['xlen', key],
    ['xtrim', key, 'MINID', 0],
    ['xdel', key, '0-1'],
    ['hset', key, 'a', 0],
    ['hget', key, 'a'],
    ['hmget', key, 'a'],
    ['hincrby', key, 'a', 1],
    ['sadd', key, 'a'],
    ['srem', key, 'a'],
    ['smembers', key],
    ['zadd', key, 0, 'a'],
    ['zrem', key, 'a'],
    ['zrangebyscore', key, 0, 0],
    ['exists', key],
    ['incr', counter],
    ['pexpire', key, 1],
    ['pttl', key],
    ['del', key],
    ['del', counter],
    ['publish', channel, ''],
    // Last, because a connection that has subscribed takes no other commands.
    ['subscribe', channel],
  ];
}

/** The ACL rule that would have allowed a command which got this error, if it is an ACL error. */
function ruleFor([name]: Command, error: string): string | undefined {
  if (!error.startsWith('NOPERM')) return undefined;
  if (/to run the/.test(error)) return `+${name}`;
  return name === 'publish' || name === 'subscribe' ? '&weft:*' : '~weft:*';
}

/**
 * Says which commands, keys or channels a server denies to the hub, and how to allow them. The client cannot be used
 * afterwards.
 *
 * Redis checks rights before it runs a command, so any other error, such as WRONGTYPE, MOVED or OOM, means that the
 * command is allowed.
 */
export async function missingRights(
  client: Redis,
  address: RedisAddress,
  installation: string,
): Promise<string | undefined> {
  const rules = new Set<string>();
  const unknown = new Set<string>();
  await Promise.all(
    probes(installation, address).map((command) =>
      client.call(...command).catch((error: Error) => {
        if (error.name !== 'ReplyError') throw error;
        if (error.message.startsWith('ERR unknown command')) unknown.add(command[0].toUpperCase());
        const rule = ruleFor(command, error.message);
        if (rule) rules.add(rule);
      }),
    ),
  );
  if (unknown.size > 0)
    return `It lacks ${[...unknown].join(', ')}, which Weft needs: remove the rename-command, or use another Redis`;
  if (rules.size > 0)
    return `Its user lacks rights. Run: ACL SETUSER ${address.username ?? 'default'} ${[...rules].join(' ')}`;
  return undefined;
}
