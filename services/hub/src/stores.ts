import type { Logger } from 'pino';
import { NO_PEERS, type Peers } from './cluster/peers.ts';
import type { Log } from './log/log.ts';
import { TableLog } from './log/log-table.ts';
import type { RedisLink } from './log/redis-link.ts';
import type { Settings } from './settings.ts';
import type { Database } from './store/database.ts';
import { Documents } from './store/documents.ts';
import { Events } from './store/events.ts';
import { Feed } from './store/feed.ts';
import { Forks } from './store/forks.ts';
import { Holders } from './store/holders.ts';
import { LoadTests } from './store/load-tests.ts';
import { LostDocuments } from './store/lost-documents.ts';
import { Maintenance } from './store/maintenance.ts';
import { Occupants } from './store/occupants.ts';
import { type DatabaseSettings, openDatabase } from './store/open-database.ts';
import { Repairs } from './store/repairs.ts';
import { Revocations } from './store/revocations.ts';
import { Search } from './store/search.ts';
import { Snapshots } from './store/snapshots.ts';
import { StaleMarks } from './store/stale-marks.ts';
import { Versions } from './store/versions.ts';

export interface OpenStores {
  readonly database: Database;
  readonly feed: Feed;
  readonly documents: Documents;
  readonly lostDocuments: LostDocuments;
  readonly forks: Forks;
  readonly snapshots: Snapshots;
  readonly repairs: Repairs;
  readonly versions: Versions;
  readonly search: Search;
  readonly marks: StaleMarks;
  readonly events: Events;
  readonly occupants: Occupants;
  readonly loadTests: LoadTests;
  /** A random id, unique to this database. */
  readonly installation: string;
  readonly revocations: Revocations;
  readonly maintenance: Maintenance;
  readonly log: Log;
  readonly peers: Peers;
  readonly redis: RedisLink | undefined;
  close(): Promise<void>;
}

/** Wires Postgres, and Redis if the settings name one. */
export async function openStores(
  settings: DatabaseSettings & Pick<Settings, 'redisUrl' | 'eventGatherMs'>,
  logger: Logger,
  { sendsEvents = false }: { sendsEvents?: boolean } = {},
): Promise<OpenStores> {
  const { database } = await openDatabase(settings, logger);
  const feed = await Feed.open(database);
  const holders = new Holders(database, feed.node);
  feed.on('failover', () => holders.doubt());
  const table = new TableLog(database, feed);
  const events = new Events(database, settings.eventGatherMs, sendsEvents);
  const documents = new Documents(database, feed, events);
  const alone: OpenStores = {
    database,
    feed,
    documents,
    lostDocuments: new LostDocuments(database, documents, events),
    forks: new Forks(database, documents, table),
    snapshots: new Snapshots(database, feed),
    repairs: new Repairs(database, feed),
    versions: new Versions(database, events),
    search: new Search(database),
    marks: new StaleMarks(database),
    events,
    occupants: new Occupants(database, feed, events),
    loadTests: new LoadTests(database),
    installation: await holders.installation(),
    revocations: await Revocations.open(database, feed),
    maintenance: await Maintenance.open(database, feed),
    log: table,
    peers: NO_PEERS,
    redis: undefined,
    async close() {
      feed.close();
      await database.close();
    },
  };
  if (!settings.redisUrl) {
    if (await holders.any())
      logger.warn(
        'Other hubs use this database with Redis. Set REDIS_URL, or this hub will miss their latest edits',
      );
    return alone;
  }

  // The Redis client is loaded only where it is used.
  const [{ RedisLink }, { RedisLog }, { RedisPeers }] = await Promise.all([
    import('./log/redis-link.ts'),
    import('./log/log-redis.ts'),
    import('./cluster/peers-redis.ts'),
  ]);
  const redis = await RedisLink.open(settings.redisUrl, feed.node, table, holders, logger).catch(
    async (error) => {
      await alone.close();
      throw error;
    },
  );
  return {
    ...alone,
    log: new RedisLog(redis, table, holders, logger),
    peers: new RedisPeers(redis, feed.node, logger),
    redis,
    async close() {
      await redis.close();
      await alone.close();
    },
  };
}
