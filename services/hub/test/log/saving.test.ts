import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Registry } from '../../src/rooms/registry.ts';
import { editor, edits, socket } from '../support/clients.ts';
import { proxied } from '../support/hub.ts';
import { disguisedPoison } from '../support/poison.ts';
import { clocksIn, NEVER, steadyTypist, stores } from '../support/saving.ts';

describe('a checkpoint', () => {
  test('brings edits to Postgres and trims Redis, without rewriting the snapshot', async () => {
    const { seed, start, stream, savedText, rows, snapshotNumber } = await stores();
    await seed('Seed. ');
    await steadyTypist(await start({ snapshotIntervalMs: 1000 }));
    const [first] = await vi.waitUntil(() => stream().then((ids) => ids.length > 0 && ids), 30_000);
    await expect.poll(savedText).toMatch(/^Seed\. x{10}/);
    await expect.poll(stream).not.toContain(first);
    const saved = await rows();
    expect(saved.map(({ checkpoint }) => checkpoint)).not.toContain(false);
    expect(saved.length).toBeLessThan(clocksIn(saved));
    expect(await snapshotNumber()).toBe(1);
  });

  test('is made by one hub when three have the document open, so no edit is stored twice', async () => {
    const { start, holdCompaction, stream, rows, savedText } = await stores();
    const servers = await Promise.all([1, 2, 3].map(() => start({ snapshotIntervalMs: 500 })));
    const typists = await Promise.all(servers.map((server) => editor(server, 'notes')));
    await holdCompaction();
    for (const round of [1, 2, 3]) {
      for (const typist of typists) for (const key of 'xxxxx') typist.type(key);
      await expect.poll(savedText).toHaveLength(15 * round);
      await expect.poll(stream).toEqual([]);
    }
    expect(clocksIn(await rows())).toBe(45);
  });

  test('merges small rows where there is no Redis', async () => {
    const { start, holdCompaction, rows, savedText, snapshotNumber } = await stores({ withRedis: false });
    const server = await start({ snapshotIntervalMs: 1000 });
    await server.json('POST', '/api/documents', { id: 'notes' });
    await holdCompaction();
    const text = '0123456789'.repeat(4);
    for (const update of edits(...text)) await server.put('notes', update);
    await expect.poll(async () => (await rows()).length).toBeLessThan(text.length / 3);
    expect([await savedText(), clocksIn(await rows()), await snapshotNumber()]).toEqual([text, 40, 0]);
  });

  test('leaves only the edits after it to be copied when Redis is lost', async () => {
    const { start, checkpoint, redis, rows, savedText } = await stores();
    const server = await start({ snapshotIntervalMs: NEVER });
    const [saved, unsaved] = edits('saved, ', 'unsaved');
    await server.put('notes', saved);
    await expect.poll(() => server.metric('weft_unsaved_age_seconds')).toBeGreaterThan(0);
    await checkpoint();
    await expect.poll(() => server.metric('weft_unsaved_age_seconds')).toBe(0);
    await server.put('notes', unsaved);
    await redis.stop('SIGKILL');
    await expect.poll(savedText).toBe('saved, unsaved');
    expect(await rows()).toEqual([
      { data: Buffer.from(saved), checkpoint: true },
      { data: Buffer.from(unsaved), checkpoint: false },
    ]);
  });

  test.each([
    ['another client', 99, 0],
    ['the same client', 7, 6],
  ])('that holds a bad update of %s loses none of its sound ones', async (_, client, clock) => {
    const { start, holdCompaction, rows, savedText, snapshotNumber, sql } = await stores();
    const first = await start({ snapshotIntervalMs: NEVER });
    const bare = await socket(first, 'notes', { apply: false });
    await bare.sync();
    const release = await holdCompaction();
    const as = (clientID, text) => (doc) => {
      doc.clientID = clientID;
      doc.getText('text').insert(doc.getText('text').length, text);
    };
    const [one, two, three] = edits(as(7, 'one'), as(7, 'two'), as(8, 'three'));
    for (const update of [one, two, disguisedPoison({ client, clock }), three]) {
      const before = bare.of('update').length;
      bare.send('update', update);
      await expect.poll(() => bare.of('update').length).toBeGreaterThan(before);
    }
    await first.close();
    expect(await rows()).toMatchObject([{ checkpoint: true }]);

    await release();
    const second = await start({ snapshotIntervalMs: NEVER, roomIdleMs: 0 });
    expect(await second.text('notes')).toBe('onetwothree');
    await expect.poll(() => second.metric('weft_rooms')).toBe(0);
    expect([await savedText(), await rows(), await snapshotNumber()]).toEqual(['onetwothree', [], 1]);
    expect(await sql('select from weft.set_aside_updates')).toHaveLength(1);
  });
});

test('a joiner of a long tail gets few messages, and the right text', async () => {
  const { start, snapshotNumber } = await stores();
  const first = await start({ snapshotIntervalMs: NEVER });
  const text = 'abcdefghij'.repeat(100);
  const [writer, watcher] = [await socket(first, 'notes'), await socket(first, 'notes')];
  await watcher.sync();
  for (const update of edits(...text, (doc) => doc.getText('text').delete(0, 5)))
    writer.send('update', update);
  await expect.poll(watcher.text).toBe(text.slice(5));

  for (const server of [first, await start({ snapshotIntervalMs: NEVER })]) {
    const joiner = await socket(server, 'notes');
    await joiner.sync();
    expect(joiner.text()).toBe(text.slice(5));
    expect(joiner.messages.length).toBeLessThan(15);
  }
  expect(await snapshotNumber()).toBe(0);
});

test("if Postgres goes between a hub's own deletion and its re-read, a pending snapshot notice does not hide that", async () => {
  const { start, databaseUrl, sql, lock, blocked } = await stores();
  const database = await proxied(databaseUrl);
  const server = await start({ databaseUrl: database.url, snapshotIntervalMs: NEVER });
  await editor(server, 'notes');
  const unlock = await lock('weft.holders');
  await sql("insert into weft.notices (topic, subject, node) select 'snapshot', key, -1 from weft.documents");
  await expect.poll(blocked).toMatchObject([{ query: expect.stringContaining('inFallback') }]);

  const changed = vi.spyOn(Registry.prototype, 'changed');
  onTestFinished(() => changed.mockRestore());
  const deleting = server.request('DELETE', '/api/documents/notes');
  await expect.poll(() => changed).toHaveBeenCalled();
  database.cut();
  await deleting;
  const status = async () => (await server.request('GET', '/api/documents/notes/state')).status;
  expect(await status()).toBe(503);
  await unlock();
  database.heal();
  await expect.poll(status).toBe(410);
});
