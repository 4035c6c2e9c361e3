import type { Logger } from 'pino';
import type { Registry } from '../rooms/registry.ts';
import type { Settings } from '../settings.ts';
import type { OpenStores } from '../stores.ts';
import { repeat } from '../timing/repeat.ts';
import { eventStream } from './event-stream.ts';
import type { Webhook } from './webhook.ts';

const PAUSE_MS = 1000;
const PRUNE_MS = 60_000;

interface Parts extends Pick<OpenStores, 'search' | 'events' | 'versions'> {
  readonly registry: Registry;
  readonly settings: Pick<Settings, 'versionPauseMs'>;
  readonly logger: Logger;
}

/** Starts the work that follows edits and that no edit waits for. Any hub may do any of it. Gives the way to stop. */
export function startUpkeep(
  parts: Parts,
  redis: OpenStores['redis'],
  webhook: Webhook | undefined,
): () => void {
  const { search, events, versions, registry, settings, logger } = parts;
  const stream = redis && eventStream(redis, events);
  let stopped = false;

  async function saveVersions(): Promise<boolean> {
    const due = await versions.due(settings.versionPauseMs);
    let sound = true;
    for (const { spell, ...document } of due) {
      await registry
        .inspect(document.key, async (room) =>
          versions.save({ document, spell, bytes: (await room.state()).bytes }),
        )
        .catch((error: unknown) => {
          sound = false;
          failed(error);
        });
    }
    return sound && due.length > 1;
  }

  // An outage is reported by its breaker.
  const failed = (error: unknown): void =>
    logger[(error as Error).name === 'WeftError' ? 'debug' : 'error'](
      { err: error },
      'Upkeep failed, and will be retried',
    );

  /** A task gives true while it has more to do. */
  const chore = (pauseMs: number, task: () => Promise<unknown>): (() => void) =>
    repeat(
      pauseMs,
      async () => {
        while ((await task()) === true && !stopped);
      },
      failed,
    );

  const stops = [
    chore(PAUSE_MS, () => search.index()),
    chore(PAUSE_MS, () => events.publish().then(stream)),
    chore(PRUNE_MS, async () => {
      const count = await events.prune();
      if (count > 0)
        logger.error({ count }, 'Events that the webhook did not take in seven days were dropped');
    }),
    chore(settings.versionPauseMs / 10, saveVersions),
    ...(webhook ? [chore(PAUSE_MS, () => webhook.post())] : []),
  ];
  return () => {
    stopped = true;
    for (const stop of stops) stop();
  };
}
