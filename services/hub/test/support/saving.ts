import { expect, onTestFinished } from 'vitest';
import * as Y from 'yjs';
import { editor, writing } from './clients.ts';
import { newRedis } from './cluster.ts';
import { hub, newDatabase, sql } from './hub.ts';

/** With this SNAPSHOT_INTERVAL_MS, a hub saves only when a room closes or the hub stops. */
export const NEVER = 3_600_000;

/** A new database and, unless told otherwise, a Redis, with views of what they hold. Most suit one document only. */
export async function stores({ withRedis = true } = {}) {
  const [databaseUrl, redis] = await Promise.all([newDatabase(), withRedis ? newRedis() : undefined]);
  const query = (text, values) => sql(databaseUrl, text, values);
  const start = (options) => hub({ databaseUrl, redisUrl: redis?.url, ...options });
  return {
    databaseUrl,
    redis,
    sql: query,
    start,
    rows: () => query('select data, checkpoint from weft.updates order by seq'),
    snapshot: async () => (await query('select data from weft.snapshots'))[0]?.data,
    snapshotNumber: async () => (await query('select revision::int from weft.documents'))[0].revision,

    /** The ids of the entries in the document's stream. */
    async stream() {
      const [key] = await redis.call('keys', '*:log:*');
      return key ? (await redis.call('xrange', key, '-', '+')).map(([id]) => id) : [];
    },

    /** The text as Postgres alone has it. */
    async savedText() {
      const doc = new Y.Doc();
      const parts = await query('select data from weft.snapshots union all select data from weft.updates');
      for (const { data } of parts) Y.applyUpdate(doc, data);
      return doc.getText('text').toString();
    },

    /** Stores "notes" as its first snapshot. */
    async seed(text) {
      const server = await start({ snapshotIntervalMs: NEVER });
      await server.put('notes', writing(text));
      await server.close();
    },

    /** A hub that stops makes a checkpoint of all that is in Redis. */
    checkpoint: async () => (await start({ snapshotIntervalMs: NEVER })).close(),

    /** Claims the compaction, as another hub would. Gives the function that ends the claim. */
    async holdCompaction() {
      await query("update weft.documents set compactor = -1, compacting_until = now() + interval '1 hour'");
      return () => query('update weft.documents set compacting_until = null');
    },

    /** Locks a table until the function that it gives is called, or the test ends. */
    async lock(table) {
      const locking = query(`begin; lock ${table}; select pg_sleep(100)`).catch(() => {});
      const locker = "from pg_stat_activity where wait_event = 'PgSleep' and datname = current_database()";
      await expect.poll(() => query(`select ${locker}`)).toHaveLength(1);
      const unlock = () => Promise.all([query(`select pg_terminate_backend(pid) ${locker}`), locking]);
      onTestFinished(unlock);
      return unlock;
    },

    /** The sessions that wait for a lock. */
    blocked: () =>
      query(`select application_name as name, query from pg_stat_activity
        where wait_event_type = 'Lock' and datname = current_database() order by name`),
  };
}

/** An editor of "notes" who never pauses. A quiet hub would take a pause as its chance to compact. */
export async function steadyTypist(server) {
  const client = await editor(server, 'notes');
  const typing = setInterval(() => client.type('x'), 20);
  const stop = () => clearInterval(typing);
  onTestFinished(stop);
  return { ...client, stop };
}

/** How many clocks the rows hold in all. One that is stored twice counts twice. */
export const clocksIn = (rows) =>
  rows
    .flatMap(({ data }) => Y.decodeUpdate(data).structs)
    .reduce((sum, struct) => sum + (struct instanceof Y.Skip ? 0 : struct.length), 0);
