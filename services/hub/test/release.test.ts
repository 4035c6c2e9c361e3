// The two promises, held against a build of the release: its programs keep working, and what it stored opens whole.
import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import * as Y from 'yjs';
import { WeftRest } from '../../../packages/client/src/index.ts';
import { editor, writing } from './support/clients.ts';
import { healthy, newRedis } from './support/cluster.ts';
import { root } from './support/content.ts';
import { newDatabase, newFolder, sql } from './support/hub.ts';
import { buildRelease, command, RELEASED_DATA_DIR, release, today } from './support/release.ts';
import {
  at,
  describeDocuments,
  events,
  expectEverything,
  expectRevoked,
  finds,
  SAVING_ON_CLOSE,
  storeEverything,
  succeeds,
  typeUnsaved,
} from './support/release-content.ts';
import { commandSurface, exportSurface, metricSurface, restSurface } from './support/release-surface.ts';

beforeAll(buildRelease, 300_000);

/** A short interval also makes a hub quick to take over what a dead one left in the log. */
const SAVING = { SNAPSHOT_INTERVAL_MS: '100' };
const NOT_SAVING = { SNAPSHOT_INTERVAL_MS: '3600000' };

const STORES = {
  Postgres: async () => ({ env: { DATABASE_URL: await newDatabase() } }),
  async Redis() {
    const [DATABASE_URL, redis] = await Promise.all([newDatabase(), newRedis()]);
    return { env: { DATABASE_URL, REDIS_URL: redis.url }, streams: () => redis.call('keys', '*:log:*') };
  },
};

const migrationsOf = (build) => readdirSync(join(build.folder, 'migrations')).sort();

describe('what the release stored opens whole', () => {
  /** The documents that have rows in one of the release's tables. */
  const idsIn = (table) =>
    `select distinct id from weft.documents join weft.${table} on document = key order by id`;
  const ids = (...list) => list.map((id) => ({ id }));

  /** Fills a released hub and kills it. Gives the check of a later hub. */
  async function leftByKill(env, beforeKill) {
    const old = await release.serve({ ...env, ...SAVING_ON_CLOSE });
    const revoked = await storeEverything(old);
    const leave = await typeUnsaved(old);
    await beforeKill?.(old);
    const documents = await describeDocuments(old);
    const happened = await events(old);
    expect(happened.map(({ type }) => type)).toEqual(
      expect.arrayContaining(['document.created', 'document.updated', 'document.deleted', 'version.saved']),
    );
    await old.stop('SIGKILL');
    leave();
    return async (hub) => {
      await expectEverything(hub, documents);
      await expectRevoked(hub, revoked);
      const all = await events(hub);
      expect(all.slice(0, happened.length)).toMatchObject(happened);
      expect(all.slice(happened.length).map(({ type }) => type)).toContain('document.restored');
    };
  }

  test('from the embedded database, after kill -9', async () => {
    const env = { DATA_DIR: newFolder() };
    cpSync(RELEASED_DATA_DIR, env.DATA_DIR, { recursive: true });
    const expectWhole = await leftByKill(env);

    // Read in a copy, so that today's hub is the one to recover from the crash.
    const copy = newFolder();
    cpSync(join(env.DATA_DIR, 'postgres'), copy, { recursive: true });
    const query = `
      import { PGlite } from '@electric-sql/pglite';
      const [, folder, text] = process.argv;
      console.log(JSON.stringify((await new PGlite(folder).query(text)).rows));
      process.exit();`;
    const [logged, hub] = await Promise.all([
      release.evaluate(query, copy, idsIn('updates')),
      today.serve({ ...env, ...SAVING }),
    ]);
    expect(logged).toEqual(expect.arrayContaining(ids('fresh', 'open')));
    await expectWhole(hub);
  });

  test('from Postgres: snapshots, log rows, and text that was waiting to be indexed', async () => {
    const { env } = await STORES.Postgres();
    const query = (text) => sql(env.DATABASE_URL, text);
    const blocker = new pg.Client(env.DATABASE_URL);
    await blocker.connect();
    onTestFinished(() => blocker.end());
    const expectWhole = await leftByKill(env, async (old) => {
      // The release indexes only while it has this lock.
      await blocker.query(`select pg_advisory_lock(${0x77656676})`);
      await succeeds(old.request('POST', '/api/documents', { body: { id: 'waiting', title: 'Pelican' } }));
      await succeeds(old.put('waiting', writing('unindexed ibis')));
      await expect.poll(() => query("select from weft.unindexed where body like '%ibis%'")).toHaveLength(1);
      await expect.poll(() => query(idsIn('updates'))).not.toContainEqual({ id: 'waiting' });
    });
    await blocker.query('select pg_advisory_unlock_all()');
    expect(await query(idsIn('updates'))).toEqual(expect.arrayContaining(ids('fresh', 'open')));
    expect(await query(idsIn('snapshots'))).toEqual(expect.arrayContaining(ids('open', 'plan', 'waiting')));
    expect(await query(idsIn('search'))).not.toContainEqual({ id: 'waiting' });

    const hub = await today.serve({ ...env, ...SAVING });
    for (const word of ['ibis', 'pelican']) await finds(hub, word, 'waiting');
    await expectWhole(hub);
  });

  test('and what it indexed with its blocks run together is indexed again', async () => {
    const { env } = await STORES.Postgres();
    const old = await release.serve({ ...env, ...SAVING_ON_CLOSE });
    const doc = new Y.Doc();
    doc.getXmlFragment('root').push(['plan', 'we ship'].map((words) => new Y.XmlText(words)));
    await succeeds(old.put('notes', Y.encodeStateAsUpdate(doc)));
    await finds(old, 'planwe', 'notes');
    await expect.poll(() => sql(env.DATABASE_URL, 'select from weft.unindexed')).toEqual([]);
    await old.stop('SIGTERM');
    await finds(await today.serve({ ...env, ...SAVING }), 'plan we ship', 'notes');
  });

  test('from the Redis streams that kill -9 left, which then reach Postgres', async () => {
    const { env, streams } = await STORES.Redis();
    const query = (text) => sql(env.DATABASE_URL, text);
    const expectWhole = await leftByKill(env);
    expect((await streams()).length).toBeGreaterThanOrEqual(2);
    expect(await query(idsIn('updates'))).not.toContainEqual({ id: 'fresh' });
    expect(await query(idsIn('snapshots'))).not.toContainEqual({ id: 'fresh' });
    // Spares the wait for the dead hub's lease to end.
    await query('update weft.nodes set alive_until = now()');

    const hub = await today.serve({ ...env, ...SAVING });
    await expectWhole(hub);
    await expect.poll(streams).toEqual([]);
    await hub.stop();
    const withoutRedis = await today.serve({ DATABASE_URL: env.DATABASE_URL });
    expect(await withoutRedis.text('fresh')).toBe('logged ferret');
  });

  test('from an export', async () => {
    const [source, target, archive] = [await STORES.Postgres(), await STORES.Postgres(), newFolder()];
    const old = await release.serve({ ...source.env, ...SAVING_ON_CLOSE });
    await storeEverything(old);
    await typeUnsaved(old);
    const documents = await describeDocuments(old);
    const [hub] = await Promise.all([
      today.serve(target.env),
      command(release, ['export', archive], source.env),
    ]);
    await command(today, ['import', archive], target.env);
    await expectEverything(hub, documents);
  });
});

describe('a released hub runs beside a new one', () => {
  const wordsOf = (text) => text.split(' ').filter(Boolean).sort();

  /** A stock client that keeps typing numbered words, each with a slip that it deletes. */
  async function typist(hub, name, typed) {
    const client = await editor(hub, 'notes');
    let count = 0;
    function typeWord() {
      const word = `${name}${count++}`;
      client.type(`${word} #`);
      client.doc.getText('text').delete(client.text().length - 1, 1);
      typed.push(word);
      return word;
    }
    const timer = setInterval(typeWord, 40);
    const pause = () => clearInterval(timer);
    onTestFinished(pause);
    return { ...client, typeWord, pause };
  }

  /** Writes through one hub, and reads through the other. */
  async function restCrosses(from, to, id) {
    await succeeds(root(from, id).put('text', 'first'));
    const watcher = await editor(to, id);
    await succeeds(root(from, id).put('text', `second ${id}word`));
    await watcher.sees(`second ${id}word`);
    await succeeds(from.request('PATCH', at(id), { body: { title: `${id}title` } }));
    await succeeds(root(to, id).put('text', `third ${id}word`));
    await expect.poll(() => from.text(id)).toBe(`third ${id}word`);
    await finds(to, `${id}title`, id);
    await succeeds(from.request('DELETE', at(id)));
    await expect.poll(() => watcher.closes.map(([code]) => code)).toContain(4410);
    watcher.leave();
    await finds(to, `${id}title`);
  }

  test.each([
    ['Redis', 'new'],
    ['Redis', 'released'],
    ['Postgres', 'new'],
    ['Postgres', 'released'],
  ])('on %s, while the %s hub saves, and until both are killed', async (store, saver) => {
    const { env, streams } = await STORES[store]();
    const builds = { released: release, new: today };
    const other = saver === 'new' ? 'released' : 'new';
    const applied = async () =>
      (await sql(env.DATABASE_URL, 'select name from weft.migrations order by name')).map(({ name }) => name);
    const [hubs, typists, typed] = [{}, {}, []];
    const expectAllTyped = (read) => expect.poll(async () => wordsOf(await read())).toEqual(typed.toSorted());

    // The new hub migrates while the released one is taking edits.
    for (const name of ['released', 'new']) {
      hubs[name] = await builds[name].serve({ ...env, ...(name === saver ? SAVING : NOT_SAVING) });
      expect(await applied()).toEqual(migrationsOf(builds[name]));
      typists[name] = await typist(hubs[name], name, typed);
    }
    await healthy([hubs.released, hubs.new], { status: 'ok', redis: streams ? 'ok' : 'off' });
    await Promise.all([
      restCrosses(hubs.released, hubs.new, 'forward'),
      restCrosses(hubs.new, hubs.released, 'backward'),
      // The document stays open, so these are found only if the saver also saves the other hub's edits.
      finds(hubs.new, typists.released.typeWord(), 'notes'),
      finds(hubs.released, typists.new.typeWord(), 'notes'),
    ]);
    for (const client of Object.values(typists)) client.pause();
    for (const client of Object.values(typists)) await expectAllTyped(client.text);
    if (streams) await expect.poll(streams).toEqual([]);

    // Each hub dies just after an edit. Its client leaves, because it would put back whatever was lost.
    const lastWords = [typists[saver].typeWord()];
    await expectAllTyped(typists[other].text);
    await hubs[saver].stop('SIGKILL');
    typists[saver].leave();
    lastWords.push(typists[other].typeWord());
    await expectAllTyped(() => hubs[other].text('notes'));
    await hubs[other].stop('SIGKILL');
    typists[other].leave();
    for (const hub of Object.values(hubs))
      expect(hub.output()).not.toMatch(/"level":(50|60|"error"|"fatal")/);

    for (const name of [saver, other]) {
      const alone = await builds[name].serve({ ...env, ...SAVING });
      expect(await alone.text('notes')).toBe(typists[other].text());
      for (const word of ['released0', 'new0', ...lastWords]) await finds(alone, word, 'notes');
      const id = name === 'new' ? 'backward' : 'forward';
      await succeeds(alone.request('POST', at(id, '/restore')));
      expect(await alone.text(id)).toBe(`third ${id}word`);
      await finds(alone, `${id}word`, id);
      expect(await alone.stop()).toBe(0);
    }
  });
});

describe('a program written against the release keeps working', () => {
  /** `samples` show that the list of the release's facts was really read. */
  function expectKept(released, current, samples) {
    expect(released).toEqual(expect.arrayContaining(samples));
    expect(released.filter((fact) => !current.includes(fact))).toEqual([]);
  }

  test('the released migrations are unchanged, and new ones come after them', () => {
    const released = migrationsOf(release);
    expect(released).toHaveLength(5);
    expect(migrationsOf(today).slice(0, released.length)).toEqual(released);
    for (const name of released) {
      const [before, now] = [release, today].map(({ folder }) =>
        readFileSync(join(folder, 'migrations', name), 'latin1'),
      );
      expect(now, name).toBe(before);
    }
  });

  test('every route, parameter, response field and metric is still there, and no route demands more', async () => {
    const { env } = await STORES.Redis();
    const hubs = await Promise.all([release, today].map((build) => build.serve(env)));
    const [before, now] = await Promise.all(hubs.map(restSurface));
    expectKept(before.offered, now.offered, [
      'GET /api/search query q',
      'PATCH /api/documents/{id} body application/json.locked can be boolean',
      'GET /api/events 200 application/json.data[].data.document_id',
    ]);
    const isOfReleasedRoute = (fact) => before.routes.some((route) => fact.startsWith(`${route} `));
    expectKept(now.demanded.filter(isOfReleasedRoute), before.demanded, ['GET /api/documents/{id} path id']);

    expectKept(...(await Promise.all(hubs.map(metricSurface))), [
      'ws_active_connections gauge',
      'weft_compactions_total by outcome',
    ]);
  });

  test('every command, flag and variable is still there', async () => {
    expectKept(...(await Promise.all([release, today].map(commandSurface))), [
      'weft --version',
      'serve --snapshot-interval-ms SNAPSHOT_INTERVAL_MS',
      'token --role operator',
      'import needs 1 arguments',
      'load --token WEFT_TOKEN',
    ]);
  });

  test('every export of the hub and client packages is still there', async () => {
    expectKept(...(await Promise.all([release, today].map(exportSurface))), [
      'import y-weft function createHub',
      'y-weft HubOptions',
      'y-weft-client Metadata',
      'require y-weft-client WeftRest.fork',
      'import y-weft-client/react function useDocument',
    ]);
  });

  test("today's client reads a difference from a released hub, which has no POST /diff", async () => {
    const old = await release.serve({ DATABASE_URL: await newDatabase() });
    const [known, news] = [writing('known'), writing('news')];
    for (const update of [known, news]) await old.put('notes', update);
    const rest = new WeftRest(old.url, { token: () => old.token });
    expect((await rest.getState('notes', Y.encodeStateVectorFromUpdate(known))).update).toEqual(news);
  });

  test("it runs against today's hub, with the released client and with today's", async () => {
    const hub = await today.serve((await STORES.Postgres()).env);
    const program = readFileSync(new URL('support/release-program.js', import.meta.url), 'utf8');
    const runs = Object.entries({ released: release, current: today }).map(async ([id, build]) => {
      expect(await build.evaluate(program, hub.url, hub.token, id)).toEqual({
        state: 'saved',
        text: 'typed',
        subdocument: 'child',
        awareness: 'Ada',
        message: { from: 'Ada' },
        me: 'ada',
        present: true,
        staleWrite: 412,
        restored: 'typed',
        fork: 'replaced',
        versions: ['Before restoring version 1', 'First'],
        title: `Final ${id}`,
        found: id,
        listed: true,
        deleted: 'DOCUMENT_DELETED',
        undeleted: id,
        firstEvent: 'document.created',
      });
    });
    await Promise.all(runs);
  });
});
