import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Credits } from '@weft/protocol';
import pg from 'pg';
import { pino } from 'pino';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { TableLog } from '../../src/log/log-table.ts';
import { Documents } from '../../src/store/documents.ts';
import { Events } from '../../src/store/events.ts';
import { Feed } from '../../src/store/feed.ts';
import { lockFolder } from '../../src/store/folder-lock.ts';
import { openDatabase } from '../../src/store/open-database.ts';
import { Snapshots } from '../../src/store/snapshots.ts';
import { Versions } from '../../src/store/versions.ts';
import { newDatabase, newFolder } from '../support/hub.ts';
import { logContract } from '../support/log-contract.ts';

const silent = pino({ level: 'silent' });

async function open(settings) {
  const { database, applied } = await openDatabase(settings, silent);
  const feed = await Feed.open(database);
  const events = new Events(database, 0, false);
  const documents = new Documents(database, feed, events);
  return {
    database,
    applied,
    feed,
    documents,
    snapshots: new Snapshots(database, feed),
    versions: new Versions(database, events),
    log: new TableLog(database, feed),
    create: async (draft = {}) =>
      (await documents.create({ workspace: 'default', id: randomUUID() }, draft)).key,
    async close() {
      feed.close();
      await database.close();
    },
  };
}

describe.each(['Postgres', 'the embedded database'])('on %s', (kind) => {
  const dataDir = mkdtempSync(join(tmpdir(), 'weft-test-'));
  const store = {};
  beforeAll(async () => {
    Object.assign(
      store,
      await open({ dataDir, databaseUrl: kind === 'Postgres' ? await newDatabase() : undefined }),
    );
  });
  afterAll(async () => {
    await store.close();
    rmSync(dataDir, { recursive: true });
  });
  const snapshot = (over, text) => ({
    over,
    timeline: store.feed.timeline,
    bytes: Buffer.from(text),
    setAside: [],
    credits: new Credits().encode(),
    editedAt: new Date(0),
  });

  logContract(() => store);

  test('U+0000 and half an emoji are kept in a title and an owner', async () => {
    const odd = 'a\u0000b\ud83d';
    expect(await store.documents.get(await store.create({ title: odd, owner: odd }))).toMatchObject({
      title: odd,
      owner: odd,
    });
  });

  test('one id in two workspaces is two documents', async () => {
    const [one, two] = await Promise.all(
      ['one', 'two'].map((workspace) => store.documents.create({ workspace, id: 'a' }, {})),
    );
    expect(one.key).not.toBe(two.key);
    expect(await store.documents.create({ workspace: 'one', id: 'a' }, {})).toBeUndefined();
    expect((await store.documents.list({ workspace: 'two' }, { limit: 9 })).map(({ key }) => key)).toEqual([
      two.key,
    ]);
  });

  test('a snapshot made from an old one does not replace a newer one', async () => {
    const key = await store.create();
    expect(await store.snapshots.replace(key, snapshot(0, 'newer'))).toBe('stored');
    expect(await store.snapshots.replace(key, snapshot(0, 'paused'))).toBe('lost-race');
    expect(Buffer.from((await store.snapshots.read(key)).bytes).toString()).toBe('newer');
  });

  test('what was read before a failover is neither replaced nor trimmed after it', async () => {
    const key = await store.create();
    const timeline = { server: 'the old primary' };
    await store.log.append([{ key, bytes: Buffer.from('a') }]);
    const backlog = await new TableLog(store.database, { timeline }).read(key);
    expect(await store.snapshots.replace(key, { ...snapshot(0, 'old'), timeline })).toBe('lost-race');
    await backlog.trim();
    expect((await store.log.read(key)).entries).toHaveLength(1);
  });

  test('a hub that is late with an automatic version does not save old content for later edits', async () => {
    const key = await store.create();
    const edit = async () => {
      await store.documents.edits.count([{ key, size: 1, users: [] }]);
      const { unversionedSince, ...document } = (await store.versions.due(0)).find(
        (each) => each.key === key,
      );
      return () => store.versions.save({ document, unversionedSince, bytes: Buffer.of(0, 0) });
    };
    const first = await edit();
    expect(await first()).toMatchObject({ id: 1 });
    const second = await edit();
    expect([await first(), await second()]).toMatchObject([undefined, { id: 2 }]);
  });

  test('an edit is logged ahead of a crowd of other queries', async () => {
    const key = await store.create();
    let logged = false;
    // Each of them takes its time, until the edit is through.
    const crowd = Array.from({ length: 100 }, () =>
      store.database.transaction(async (sql) => {
        const early = !logged;
        await sql.query('select pg_sleep($1)', [early ? 0.5 : 0]);
        return early;
      }),
    );
    await store.log.append([{ key, bytes: Buffer.from('a') }]);
    logged = true;
    expect((await Promise.all(crowd)).at(-1)).toBe(false);
  });

  test('a purge erases all content, and a late snapshot cannot put any back', async () => {
    const key = await store.create({ title: 'secret' });
    await store.log.append([{ key, bytes: Buffer.from('secret') }]);
    await store.snapshots.replace(key, {
      ...snapshot(0, 'secret'),
      setAside: [{ bytes: Buffer.from('secret'), reason: '\0' }],
    });
    expect(await store.documents.purge(key)).toMatchObject([{ title: '', size: 0 }]);
    expect(await store.snapshots.replace(key, snapshot(1, 'secret'))).toBe('lost-race');
    for (const table of ['snapshots', 'updates', 'set_aside_updates']) {
      expect(await store.database.query(`select from weft.${table} where document = $1`, [key])).toEqual([]);
    }
  });

  test('a transaction that fails leaves nothing, and the database goes on', async () => {
    const key = await store.create();
    const failing = store.database.transaction(async (sql) => {
      await sql.query('update weft.documents set version = 9 where key = $1', [key]);
      await sql.query('select 1 / 0');
    });
    await expect(failing).rejects.toThrow('division by zero');
    expect((await store.documents.get(key)).version).toBe(0);
  });

  test('entries that nobody compacts are found', async () => {
    const key = await store.create();
    await store.log.append([{ key, bytes: Buffer.of(1) }]);
    expect(await store.log.neglected(60_000)).toEqual([]);
    await expect.poll(() => store.log.neglected(0)).toContain(key);
  });
});

describe('hubs on one Postgres', () => {
  async function several(count) {
    const databaseUrl = await newDatabase();
    const stores = await Promise.all(Array.from({ length: count }, () => open({ databaseUrl })));
    onTestFinished(() => Promise.all(stores.map((store) => store.close())));
    return { databaseUrl, stores };
  }

  test('that start together migrate once', async () => {
    const { stores } = await several(4);
    expect(stores.filter(({ applied }) => applied.length > 0)).toHaveLength(1);
  });

  test('neither miss nor trim an entry that commits after one with a higher number', async () => {
    const { databaseUrl, stores } = await several(2);
    const [writer, reader] = stores;
    const key = await writer.create();
    const heard = [];
    reader.log.listen({ heard: ({ bytes }) => heard.push(...bytes), missed() {} });
    const slow = new pg.Client(databaseUrl);
    await slow.connect();
    await slow.query(
      `begin; insert into weft.updates (document, format, data, node) values (${key}, 1, '\\x01', 0)`,
    );
    await writer.log.append([{ key, bytes: Buffer.of(2) }]);
    await reader.log.catchUp();
    const backlog = await reader.log.read(key);
    await slow.query('commit').finally(() => slow.end());
    await backlog.trim();
    await reader.log.catchUp();
    expect(heard).toEqual([2, 1]);
    expect((await reader.log.read(key)).entries).toEqual([{ bytes: Buffer.of(1), place: 'postgres' }]);
  });
});

test.each(['short', 'long'.repeat(40)])('a folder (%#) has one user at a time', async (name) => {
  const folder = join(newFolder(), name);
  const unlock = await lockFolder(folder);
  await expect(lockFolder(folder)).rejects.toThrow('Another Weft process is using');
  await unlock();
  await (await lockFolder(folder))();
});
