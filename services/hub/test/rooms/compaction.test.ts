import { Credits } from '@weft/protocol';
import { pino } from 'pino';
import { describe, expect, onTestFinished, test } from 'vitest';
import * as Y from 'yjs';
import { readSettings } from '../../src/settings.ts';
import { openStores } from '../../src/stores.ts';
import { editor, edits, socket, writing } from '../support/clients.ts';
import { documentKeys } from '../support/cluster.ts';
import { sql } from '../support/hub.ts';
import { disguisedPoison } from '../support/poison.ts';
import { session } from '../support/postgres.ts';
import { NEVER, steadyTypist, stores } from '../support/saving.ts';

// Under a steady typist nothing else brings a compaction for 45 intervals, which is longer than a test waits.
describe('a compaction', () => {
  test('comes when the tail is a fair share of the snapshot', async () => {
    const { seed, start, snapshot, snapshotNumber, savedText } = await stores();
    await seed('s'.repeat(200_000));
    const typist = await steadyTypist(await start({ snapshotIntervalMs: 1000 }));
    typist.type('a'.repeat(20_000));
    // By its second checkpoint, the tenth has waited for longer than a fair share would.
    await expect.poll(async () => (await savedText()).length).toBeGreaterThan(220_070);
    expect(await snapshotNumber()).toBe(1);
    typist.type('b'.repeat(40_000));
    await expect.poll(async () => (await snapshot()).length).toBeGreaterThan(260_000);
  });

  test('comes when much is deleted, and drops the deleted content', async () => {
    const { seed, start, snapshot, savedText } = await stores();
    await seed(`${'secret'.repeat(5000)}kept`);
    expect((await snapshot()).includes('secret')).toBe(true);
    const typist = await steadyTypist(await start({ snapshotIntervalMs: 1000 }));
    typist.doc.getText('text').delete(0, 30_000);
    await expect.poll(async () => (await snapshot()).includes('secret')).toBe(false);
    expect(await savedText()).toMatch(/^keptx*$/);
  });

  test('comes when the room closes, and leaves one snapshot and no rows', async () => {
    const { start, checkpoint, stream, rows, savedText, snapshotNumber, redis } = await stores();
    const ada = await editor(await start({ snapshotIntervalMs: NEVER, roomIdleMs: 0 }), 'notes');
    ada.type('in Postgres, ');
    await expect.poll(stream).toHaveLength(1);
    await checkpoint();
    ada.type('in Redis');
    await expect.poll(stream).toHaveLength(1);
    expect([(await rows()).length, await snapshotNumber()]).toEqual([1, 0]);
    ada.leave();
    await expect.poll(() => documentKeys(redis)).toEqual([]);
    expect([await rows(), await snapshotNumber(), await savedText()]).toEqual([
      [],
      1,
      'in Postgres, in Redis',
    ]);
  });

  test('is followed by another if its snapshot holds an edit that it could not trim', async () => {
    const { start, rows, databaseUrl } = await stores({ withRedis: false });
    const ada = await editor(await start({ snapshotIntervalMs: 300 }), 'notes');
    // The lock stops the compaction between its read of the log and its fold.
    const obstacle = await session(databaseUrl);
    await obstacle.query('begin; select from weft.documents for update');
    ada.type('read, ');
    const claims =
      "select from pg_stat_activity where datname = current_database() and query like 'with given%set compactor%'";
    await expect.poll(() => sql(databaseUrl, claims)).not.toEqual([]);
    ada.type('and only folded');
    await expect.poll(rows).toHaveLength(2);
    await obstacle.query('rollback');
    await expect.poll(rows).toEqual([]);
  });

  test('is followed by another if the rows that it read were merged before it could trim them', async () => {
    const { start, rows, databaseUrl } = await stores({ withRedis: false });
    const ada = await editor(await start({ snapshotIntervalMs: 300 }), 'notes');
    // The merge waits at its insert, until the compaction has read the small rows and wants to trim them.
    const obstacle = await session(databaseUrl);
    await obstacle.query(`select pg_advisory_lock(1);
      create function wait() returns trigger set lock_timeout = 0 language plpgsql
        as 'begin perform pg_advisory_xact_lock(1); return new; end';
      create trigger wait before insert on weft.updates for each row when (new.checkpoint) execute function wait()`);
    const waiting = async (query) =>
      (
        await sql(
          databaseUrl,
          "select from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock' and query like $1",
          [query],
        )
      ).length;
    const typing = setInterval(() => ada.type('x'), 10);
    await expect
      .poll(() => waiting('insert into weft.updates%'))
      .toBe(1)
      .finally(() => clearInterval(typing));
    await expect.poll(() => waiting('delete from weft.updates%')).toBe(1);
    await obstacle.query('select pg_advisory_unlock(1)');
    await expect.poll(async () => [await rows(), await waiting('%')]).toEqual([[], 0]);
  });

  test('is claimed by one hub, and by another only once that claim has lapsed', async () => {
    const { databaseUrl, sql, savedText } = await stores({ withRedis: false });
    const open = () => openStores(readSettings({ databaseUrl }), pino({ level: 'silent' }));
    const nodes = await Promise.all([open(), open(), open()]);
    for (const { close } of nodes) onTestFinished(close);
    const { key } = await nodes[0].documents.create({ workspace: 'default', id: 'notes' }, {});
    const claims = await Promise.all(nodes.map(({ snapshots }) => snapshots.claim(key, 0, 0)));
    expect(claims.filter(Boolean)).toHaveLength(1);

    const [slow, next] = [true, false].map((won) => nodes[claims.indexOf(won)].snapshots);
    await sql('update weft.documents set compacting_until = now()');
    expect(await next.claim(key, 0, 0)).toBe(true);
    const { timeline } = nodes[0].feed;
    const of = (text) => ({
      over: 0,
      timeline,
      bytes: writing(text),
      credits: new Credits().encode(),
      setAside: [],
      editedAt: new Date(),
    });
    expect([await next.replace(key, of('next')), await slow.replace(key, of('slow'))]).toEqual([
      'stored',
      'lost-race',
    ]);
    expect([await slow.claim(key, 0, 0), await savedText()]).toEqual([false, 'next']);
  });

  test.each([
    [true, 'first draft'],
    [false, 'draft'],
  ])(
    'with KEEP_DELETED=%s lets a gc: false client rebuild a Y.snapshot as "%s"',
    async (keepDeleted, expected) => {
      const { start, rows, snapshotNumber } = await stores({ withRedis: false });
      const author = new Y.Doc({ gc: false });
      author.getText('text').insert(0, 'first draft');
      const earlier = Y.snapshot(author);
      author.getText('text').delete(0, 6);
      const first = await start({ keepDeleted });
      await first.put('notes', Y.encodeStateAsUpdate(author));
      await first.close();
      expect([await rows(), await snapshotNumber()]).toEqual([[], 1]);

      const reader = await editor(await start({ keepDeleted }), 'notes', { doc: new Y.Doc({ gc: false }) });
      expect(reader.text()).toBe('draft');
      expect(Y.createDocFromSnapshot(reader.doc, earlier).getText('text').toString()).toBe(expected);
    },
  );

  test('never takes the last worker from REST', async () => {
    const { start, sql } = await stores({ withRedis: false });
    const server = await start({ snapshotIntervalMs: NEVER, roomIdleMs: 0, shutdownTimeoutMs: 100 });
    // Each bad update costs several builds of the document, so these compactions outlast the test.
    const [large] = edits((doc) => {
      for (let index = 0; index < 20_000; index++) doc.getMap('map').set(`${index}`, index);
    });
    const bad = Array.from({ length: 120 }, (_, index) => disguisedPoison({ client: index + 1 }));
    const slow = Y.mergeUpdates([large, ...bad]);
    // More documents than any hub has threads.
    const writers = await Promise.all([...'0123456789'].map((id) => socket(server, id, { apply: false })));
    for (const writer of writers) writer.send('update', slow);
    await expect.poll(() => sql('select distinct document from weft.updates')).toHaveLength(10);
    for (const writer of writers) writer.ws.close();
    const compacting = async () =>
      (await sql('select from weft.documents where compactor is not null')).length;
    await expect.poll(compacting).toBeGreaterThanOrEqual(2);

    await server.put('notes', writing('answered'));
    expect(await server.text('notes')).toBe('answered');
    for (const outcome of ['done', 'failed'])
      expect(await server.metric(`weft_compactions_total{outcome="${outcome}"}`)).toBe(0);
  });
});
