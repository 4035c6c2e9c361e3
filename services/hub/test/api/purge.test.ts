import { expect, test } from 'vitest';
import { editor, writing } from '../support/clients.ts';
import { healthy, pair } from '../support/cluster.ts';
import { hubProcess } from '../support/hub.ts';
import { as, SECRET } from '../support/tokens.ts';

const USER = 'erased-user';
const CONTENT = 'erasedcontent';
const PATH = '/api/documents/notes';

const READERS = {
  string: (key) => ['get', key],
  hash: (key) => ['hgetall', key],
  set: (key) => ['smembers', key],
  zset: (key) => ['zrange', key, 0, -1],
  stream: (key) => ['xrange', key, '-', '+'],
  none: (key) => ['exists', key],
};

/** The tables and the Redis keys that hold a text. */
async function placesOf(text, { left, redis }) {
  const places = [];
  for (const { name } of await left.sql(
    "select tablename as name from pg_tables where schemaname = 'weft'",
  )) {
    const query = `select from weft.${name} as row where strpos(row::text, $1) + strpos(row::text, $2) > 0`;
    if ((await left.sql(query, [text, Buffer.from(text).toString('hex')])).length > 0) places.push(name);
  }
  for (const key of await redis.call('keys', '*')) {
    const value = await redis.call(...READERS[await redis.call('type', key)](key));
    if (JSON.stringify([key, value]).includes(text))
      places.push(`redis ${/:(log|events)\b/.exec(key)?.[1] ?? key}`);
  }
  return places;
}

/** A document and a subdocument by USER, and another user's document. */
async function written(options) {
  const stores = await pair({ jwtSecret: SECRET, eventGatherMs: 0, ...options });
  const user = await as(stores.left, { sub: USER });
  await (await as(stores.left, { sub: 'other-user' })).put('notes2', writing('other'));
  for (const id of ['notes', 'notes#sub:a']) await user.put(id, writing(CONTENT));
  await user.request('POST', `${PATH}/versions`, { body: { name: CONTENT } });
  await expect.poll(() => placesOf(USER, stores)).toEqual(expect.arrayContaining(['events', 'redis events']));
  return { ...stores, user, admin: await as(stores.right, { sub: 'root', role: 'admin' }) };
}

test("after a purge, the document's content and its users are in no table and no Redis key", async () => {
  const stores = await written({ snapshotIntervalMs: 600_000 });
  const { user, admin, redis } = stores;
  (await editor(user, 'notes')).type(CONTENT);
  await expect.poll(() => admin.text('notes')).toBe(CONTENT.repeat(2));
  expect(await placesOf(CONTENT, stores)).toEqual(expect.arrayContaining(['versions', 'redis log']));

  expect((await admin.request('DELETE', `${PATH}?purge=true`)).status).toBe(204);
  await expect.poll(() => placesOf(CONTENT, stores)).toEqual([]);
  await expect.poll(() => placesOf(USER, stores)).toEqual([]);
  for (const kept of ['other-user', 'root'])
    expect(await placesOf(kept, stores)).toEqual(expect.arrayContaining(['events', 'redis events']));
  const [stream] = await redis.call('keys', '*:events');
  expect(await redis.call('ttl', stream)).toBeGreaterThan(6 * 24 * 3600);
});

test('a purge while Redis is out of reach is completed when Redis is back', async () => {
  const stores = await written({ snapshotIntervalMs: 1000 });
  const { left, right, user, admin, links } = stores;
  await user.put('notes', writing(CONTENT));
  for (const link of links) link.cut();
  await healthy([left, right], { redis: 'down' });
  expect((await admin.request('DELETE', `${PATH}?purge=true`)).status).toBe(204);
  // The id is used again before Redis hears of the purge.
  await (await as(right, { sub: 'next-user' })).request('POST', '/api/documents', { body: { id: 'notes' } });
  // The last edit names its author. It may still be in Redis's log, or be on its way from there to the table.
  const outsideTheLog = (place) => !['redis log', 'updates'].includes(place);
  expect((await placesOf(USER, stores)).filter(outsideTheLog)).toEqual(['redis events']);
  for (const link of links) link.heal();
  for (const text of [USER, CONTENT]) await expect.poll(() => placesOf(text, stores)).toEqual([]);
  expect(await placesOf('next-user', stores)).toContain('redis events');
});

test('a purge erases from Redis the edits that a dead hub left there', async () => {
  const stores = await pair({ snapshotIntervalMs: 600_000 });
  const { left, databaseUrl, redis } = stores;
  const doomed = await hubProcess({
    DATABASE_URL: databaseUrl,
    REDIS_URL: redis.url,
    SNAPSHOT_INTERVAL_MS: '600000',
  });
  for (const id of ['notes', 'notes#sub:a']) await doomed.put(id, writing(CONTENT));
  await doomed.stop('SIGKILL');
  expect(await placesOf(CONTENT, stores)).toContain('redis log');
  await left.request('DELETE', `${PATH}?purge=true`);
  await expect.poll(() => placesOf(CONTENT, stores)).toEqual([]);
});

test('an edit that reaches the table after the purge is erased too', async () => {
  const stores = await pair({ snapshotIntervalMs: 200 });
  const { left } = stores;
  await left.put('notes', writing('first'));
  await left.request('DELETE', `${PATH}?purge=true`);
  const late = await left.sql(
    'insert into weft.updates (document, format, data, node) select key, 1, $1, 0 from weft.documents returning seq',
    [Buffer.from(writing(CONTENT))],
  );
  expect(late).toHaveLength(1);
  await expect.poll(() => placesOf(CONTENT, stores)).toEqual([]);
});
