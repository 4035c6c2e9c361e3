import type { RedisLink } from '../log/redis-link.ts';
import type { Events } from '../store/events.ts';

const CAP = 10_000;
const AT_ONCE = 500;

/** An entry's id is its event's, so every hub may add the same events, and each is there once and in order. */
const ADD = `
for index = 1, #ARGV, 2 do
  local added = redis.pcall('XADD', KEYS[1], 'MAXLEN', '~', ${CAP}, ARGV[index] .. '-0', 'event', ARGV[index + 1])
  if type(added) == 'table' and not added.err:find('equal or smaller') then return added end
end`;

/** Gives the task that copies new events to a capped Redis stream. After a loss it copies the latest again. */
export function eventStream(redis: RedisLink, events: Events): () => Promise<void> {
  const { client, prefix } = redis.streams;
  let copied = { upTo: 0 };
  redis.on('rejoined', () => {
    copied = { upTo: 0 };
  });
  return async () => {
    if (redis.breaker.failure) return;
    const progress = copied;
    const news = await events.latest(progress.upTo, CAP);
    while (news.length > 0) {
      const some = news.splice(0, AT_ONCE);
      const input = some.flatMap((event) => [event.id, JSON.stringify(event)]);
      if ((await redis.read(() => client.eval(ADD, 1, `${prefix}:events`, ...input))) === undefined) return;
      progress.upTo = some.at(-1)?.id ?? 0;
    }
  };
}
