import { expect, test } from 'vitest';
import { edits, writing } from '../support/clients.ts';
import { refused } from '../support/http.ts';
import { stores } from '../support/saving.ts';

const QUICK = { snapshotIntervalMs: 20 };
const found = async (server, q) => (await server.json('GET', `/api/search?q=${q}`)).data.map(({ id }) => id);

test('with SEARCH=false nothing is indexed and search says that it is off, until it is turned on', async () => {
  const { start, sql } = await stores({ withRedis: false });
  const server = await start({ ...QUICK, search: false });
  await server.put('notes', writing('word'));
  await refused(server.request('GET', '/api/search?q=word'), 404, 'NOT_FOUND', 'Search is off');
  // An indexer would have come by twice in this time.
  await expect.poll(() => sql("select from weft.stale where since < now() - interval '2 s'")).toHaveLength(1);
  expect(await sql('select from weft.search')).toEqual([]);
  const searching = await start(QUICK);
  await expect.poll(() => found(searching, 'word')).toEqual(['notes']);
});

test('weft_search_lag_seconds rises while a document waits, and falls when it is indexed', async () => {
  const { start, seed, sql } = await stores({ withRedis: false });
  await seed('word');
  await sql("update weft.stale set claimed_until = now() + interval '1 hour'");
  const server = await start(QUICK);
  const lag = () => server.metric('weft_search_lag_seconds');
  await expect.poll(lag).toBeGreaterThan(0);
  const earlier = await lag();
  await expect.poll(lag).toBeGreaterThan(earlier);
  await sql('update weft.stale set claimed_until = now()');
  await expect.poll(lag).toBe(0);
  expect(await found(server, 'word')).toEqual(['notes']);
});

test('a document has one stale mark, however often it changes', async () => {
  const { start, sql, snapshotNumber } = await stores({ withRedis: false });
  const server = await start({ ...QUICK, search: false });
  const marks = [];
  for (const [index, update] of edits('one', 'two', 'three').entries()) {
    await server.put('notes', update);
    await server.json('PATCH', '/api/documents/notes', { title: `Title ${index}` });
    await expect.poll(snapshotNumber).toBe(index + 1);
    marks.push(await sql('select document, since from weft.stale'));
  }
  expect(marks[0]).toHaveLength(1);
  expect(marks).toEqual([marks[0], marks[0], marks[0]]);
});

test('several hubs share the indexing', async () => {
  const { start, databaseUrl, sql, lock, blocked } = await stores({ withRedis: false });
  const writer = await start({ search: false });
  // More than one hub claims at a time.
  const ids = Array.from({ length: 70 }, (_, index) => `doc${index}`);
  await Promise.all(ids.map((id) => writer.put(id, writing('word'))));
  await writer.close();

  const unlock = await lock('weft.search');
  await Promise.all(
    ['left', 'right'].map((name) =>
      start({ ...QUICK, databaseUrl: `${databaseUrl}?application_name=${name}` }),
    ),
  );
  await expect.poll(blocked).toMatchObject([{ name: 'left' }, { name: 'right' }]);
  await unlock();
  await expect.poll(() => sql('select from weft.stale')).toEqual([]);
  expect(await sql("select from weft.search where body = 'word'")).toHaveLength(ids.length);
});
