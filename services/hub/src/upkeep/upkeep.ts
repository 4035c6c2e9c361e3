import type { Logger } from 'pino';
import type { Log } from '../log/log.ts';
import type { RedisLink } from '../log/redis-link.ts';
import type { EditCounter } from '../rooms/edit-counter.ts';
import type { Registry } from '../rooms/registry.ts';
import type { Settings } from '../settings.ts';
import type { Database } from '../store/database.ts';
import type { Documents } from '../store/documents.ts';
import type { Events } from '../store/events.ts';
import type { History } from '../store/history.ts';
import type { Versions } from '../store/versions.ts';
import { repeat } from '../timing/repeat.ts';
import type { EventSender } from './event-sender.ts';
import { eventStream } from './event-stream.ts';
import type { IdleWatch } from './idle-watch.ts';
import type { Indexer } from './indexer.ts';

const PAUSE_MS = 1000;
const PROMPT_MS = 250;
const COUNT_EDITS_MS = 5000;
/** A document is indexed this long after it first changes, so that one pass takes in many edits. */
const INDEX_AFTER_MS = 10_000;
/** As shares of SNAPSHOT_INTERVAL_MS. An edit reaches Postgres after `age`, one `pause` and the time of the write. */
const CHECKPOINT = { age: 0.75, pause: 0.15 };
const PRUNE_MS = 60_000;

interface Parts {
  readonly database: Database;
  readonly documents: Documents;
  readonly log: Log;
  readonly events: Events;
  readonly versions: Versions;
  readonly redis: RedisLink | undefined;
  readonly history: Pick<History, 'prune'>;
  readonly editCounter: EditCounter;
  readonly indexer: Indexer | undefined;
  readonly sender: EventSender | undefined;
  readonly idleWatch: IdleWatch;
  readonly registry: Registry;
  readonly settings: Pick<Settings, 'versionPauseMs' | 'snapshotIntervalMs' | 'eventGatherMs'>;
  readonly logger: Logger;
}

/** Starts the background work that follows edits. Any hub may do any of it. Returns a function that stops the work. */
export function startUpkeep(parts: Parts): () => void {
  const {
    database,
    documents,
    log,
    events,
    versions,
    redis,
    editCounter,
    indexer,
    sender,
    idleWatch,
    registry,
    settings,
    logger,
  } = parts;
  const { snapshotIntervalMs } = settings;
  // An event begins to gather when its first edit is counted, so a short EVENT_GATHER_MS needs prompt counting.
  const countEditsMs = Math.max(PROMPT_MS, Math.min(COUNT_EDITS_MS, settings.eventGatherMs / 2));
  const stream = redis && eventStream(redis, events);
  let stopped = false;

  async function saveVersions(): Promise<boolean> {
    const due = await versions.due(settings.versionPauseMs);
    let sound = true;
    for (const { unversionedSince, ...document } of due) {
      await registry
        .inspect(document.key, async (room) =>
          versions.save({ document, unversionedSince, bytes: (await room.state()).bytes }),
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
    chore(snapshotIntervalMs * CHECKPOINT.pause, async () => {
      // A hub that cannot store a checkpoint must not claim one from the hubs that can.
      if (!database.failure) await log.checkpoint(Math.floor(snapshotIntervalMs * CHECKPOINT.age));
    }),
    chore(snapshotIntervalMs, () => registry.adopt()),
    chore(countEditsMs, () => editCounter.flush()),
    chore(COUNT_EDITS_MS, () => documents.edits.countUncounted(2 * COUNT_EDITS_MS)),
    ...(indexer
      ? [chore(PAUSE_MS, () => indexer.indexOldest(Math.min(snapshotIntervalMs, INDEX_AFTER_MS)))]
      : []),
    chore(PAUSE_MS, () => events.publish().then(stream)),
    chore(PRUNE_MS, async () => {
      const count = await events.prune();
      if (count > 0)
        logger.error({ count }, 'Events that the app did not accept within seven days were dropped');
    }),
    chore(Math.min(snapshotIntervalMs * 6, PRUNE_MS), () => parts.history.prune()),
    chore(settings.versionPauseMs / 10, saveVersions),
    chore(PROMPT_MS, () => idleWatch.noticeDepartures()),
    chore(COUNT_EDITS_MS, () => idleWatch.sweep()),
    ...(sender ? [chore(PAUSE_MS / 2, () => sender.send())] : []),
  ];
  return () => {
    stopped = true;
    for (const stop of stops) stop();
  };
}
