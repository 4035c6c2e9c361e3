import { coalesce } from '../timing/coalesce.ts';
import type { Feed, Topic } from './feed.ts';

const RETRY_MS = 250;

/** Keeps an in-memory copy up to date: runs `load` now, and whenever another hub posts on the topic. */
export async function mirror(
  feed: Feed,
  topic: Topic,
  load: () => Promise<void>,
): Promise<() => Promise<void>> {
  const reload = coalesce(load);
  const insist = (): void =>
    void reload().catch(() => {
      if (!feed.closed) setTimeout(insist, RETRY_MS).unref();
    });
  feed.on(topic, insist).on('gap', insist);
  await reload();
  return reload;
}
