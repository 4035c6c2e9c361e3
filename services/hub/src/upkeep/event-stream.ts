import { type DocumentId, rootOf } from '@weft/protocol';
import type { RedisClient } from '../log/redis-client.ts';
import type { RedisLink } from '../log/redis-link.ts';
import { EVENTS_KEPT_MS, type Events } from '../store/events.ts';
import type { HubEvent } from '../store/hub-event.ts';

const CAP = 10_000;
const AT_ONCE = 500;

/** An entry's id is its event's id. So every hub may add the same events, and the stream has each once, in order. */
const ADD = `
for index = 1, #ARGV, 2 do
  local added = redis.pcall('XADD', KEYS[1], 'MAXLEN', '~', ${CAP}, ARGV[index] .. '-0', 'event', ARGV[index + 1])
  if type(added) == 'table' and not added.err:find('equal or smaller') then return added end
  if type(added) == 'string' or redis.call('PTTL', KEYS[1]) == -1 then redis.call('PEXPIRE', KEYS[1], ${EVENTS_KEPT_MS}) end
end`;

/** A key that a document shares with its subdocuments. */
const familyOf = ({ data }: HubEvent): string =>
  `${data.workspace_id}\0${rootOf(data.document_id as DocumentId)}`;

/**
 * Deletes the entries that name the users of purged documents, since an entry cannot be changed. The purges are in the
 * stream already, and Redis takes no entry with a lower id, so a hub that lags cannot put one back.
 */
async function erasePurged(client: RedisClient, stream: string, purges: readonly HubEvent[]): Promise<void> {
  const purgedAt = new Map(purges.map((purge) => [familyOf(purge), purge.id]));
  const isErased = (event: HubEvent): boolean =>
    event.id < (purgedAt.get(familyOf(event)) ?? 0) && event.data.users.length > 0 && !event.data.purged;
  const end = purges.at(-1)?.id ?? 0;
  for (let after: number | undefined = 0; after !== undefined && after < end; ) {
    const entries: [string, string[]][] = await client.xrange(stream, after + 1, end, 'COUNT', AT_ONCE);
    const found = entries.map(([, [, json]]): HubEvent => JSON.parse(json as string));
    const ids = found.filter(isErased).map(({ id }) => `${id}-0`);
    if (ids.length > 0) await client.xdel(stream, ...ids);
    after = found.at(-1)?.id;
  }
}

/**
 * Returns the task that copies new events to a capped Redis stream. After a loss it copies the latest again,
 * and so also repeats their purges.
 */
export function eventStream(redis: RedisLink, events: Events): () => Promise<void> {
  const { client, prefix } = redis.streams;
  const stream = `${prefix}:events`;
  let copied = { upTo: 0 };
  redis.on('rejoined', () => {
    copied = { upTo: 0 };
  });

  async function copy(news: readonly HubEvent[]): Promise<'copied'> {
    for (let from = 0; from < news.length; from += AT_ONCE) {
      const input = news.slice(from, from + AT_ONCE).flatMap((event) => [event.id, JSON.stringify(event)]);
      await client.eval(ADD, 1, stream, ...input);
    }
    await erasePurged(
      client,
      stream,
      news.filter(({ data }) => data.purged),
    );
    return 'copied';
  }

  return async () => {
    if (redis.breaker.failure) return;
    const progress = copied;
    const news = await events.latest(progress.upTo, CAP);
    const last = news.at(-1);
    if (last && (await redis.read(() => copy(news)))) progress.upTo = last.id;
  };
}
