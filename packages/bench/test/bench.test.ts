import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { decodeMessage, scanUpdate, syncFrame } from '@weft/protocol';
import { textOf } from '@weft/testbed/clients/edits';
import { generateTyping } from '@weft/testbed/clients/generated-typing';
import { tempFolder } from '@weft/testbed/servers/child';
import { cpuMs } from '@weft/testbed/servers/usage';
import { durations, median, percentile, record } from '@weft/testbed/statistics';
import { Redis } from 'ioredis';
import pg from 'pg';
import { Webhook } from 'standardwebhooks';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocketServer } from 'ws';
import * as Y from 'yjs';
import { articleOf, enlarge } from '../src/article.ts';
import { creditedArticle } from '../src/credited-article.ts';
import { measure } from '../src/measure.ts';
import { startMockApp } from '../src/mock-app.ts';
import { compare, compareWorkloads, table } from '../src/report.ts';
import { SERVERS } from '../src/servers.ts';
import { Stage } from '../src/stage.ts';
import { storeCopies } from '../src/stored-copies.ts';
import { authorship } from '../src/workloads/authorship.ts';
import { browse } from '../src/workloads/browse.ts';
import { join as joining } from '../src/workloads/join.ts';
import { replay } from '../src/workloads/replay.ts';
import { spread } from '../src/workloads/steady.ts';
import { drawBoard } from '../src/workloads/storm.ts';

describe('a workload', () => {
  const EDITS = 137;
  const run = replay.prepare({ recording: generateTyping(EDITS), scale: 0.001 });

  /** Runs on a server that waits for every update, and then sends the reader what `pass` makes of them. */
  async function runThrough(pass, patienceMs = 4000) {
    const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
    const updates = [];
    server.on('connection', (socket) => {
      socket.on('message', (frame) => {
        if (updates.push(decodeMessage(frame).payload) < EDITS) return;
        const reader = [...server.clients].find((other) => other !== socket);
        for (const update of pass(updates, reader)) reader.send(Buffer.concat(syncFrame('update', update)));
      });
    });
    await once(server, 'listening');
    const stage = new Stage(
      { url: `ws://127.0.0.1:${server.address().port}/ws`, dialect: 'relay' },
      patienceMs,
    );
    onTestFinished(() => {
      stage.close();
      server.close();
    });
    return run(stage);
  }
  const without = (deletion) => (updates) =>
    updates.toSpliced(
      updates.findIndex((update) => (Y.decodeUpdate(update).structs.length === 0) === deletion),
      1,
    );

  test.each([
    ['merged', (updates) => [Y.mergeUpdates(updates)]],
    ['reordered and repeated', (updates) => [...updates.toReversed(), ...updates]],
  ])('accepts updates that come %s', async (_, pass) => {
    expect((await runThrough(pass)).wall).toBeGreaterThan(0);
  });

  test.each([
    ['an insertion', false],
    ['a deletion', true],
  ])('fails if %s is lost', async (_, deletion) => {
    await expect(runThrough(without(deletion), 1000)).rejects.toThrow('every edit to be delivered');
  });

  test('fails if the clocks are right and the text is not', async () => {
    const garble = ([first, ...rest]) => [Uint8Array.from(first).with(-2, '#'.charCodeAt(0)), ...rest];
    await expect(runThrough(garble)).rejects.toThrow('other content than was sent');
  });

  test('fails with the reason if a client is closed', async () => {
    const close = (_, reader) => reader.close(1013, 'SLOW_CONSUMER') ?? [];
    await expect(runThrough(close)).rejects.toThrow('was closed: 1013 SLOW_CONSUMER');
  });
});

describe.runIf(process.platform === 'linux')('the workloads on stored articles', { timeout: 90_000 }, () => {
  const input = { recording: generateTyping(), scale: 0.02 };
  const weft = SERVERS['weft-postgres'];

  test('spread types on three hubs, counts each part, and profiles each hub', async () => {
    const folder = tempFolder('profiles');
    onTestFinished(folder.remove);
    const figures = await measure(
      SERVERS.weft,
      spread.prepare(input),
      spread.cluster,
      join(folder.path, 'a'),
    );
    expect(Object.keys(figures).sort()).toEqual(Object.keys(spread.figures).sort());
    expect(figures.p99).toBeGreaterThan(0);
    expect(figures.cpu).toBe(figures.server + figures.postgres + figures.redis);
    const profile = JSON.parse(readFileSync(join(folder.path, 'a-node3.cpuprofile'), 'utf8'));
    expect(profile.samples.length).toBeGreaterThan(0);
  });

  test('browse fails if the restarted server has lost the articles', async () => {
    let starts = 0;
    const forgetful = {
      ...weft,
      async start(urls, options) {
        if (++starts === 1) return weft.start(urls, options);
        const client = new pg.Client(urls.DATABASE_URL);
        await client.connect();
        await client.query('create database empty').finally(() => client.end());
        return weft.start({ DATABASE_URL: urls.DATABASE_URL.replace(/postgres$/, 'empty') }, options);
      },
    };
    await expect(measure(forgetful, browse.prepare(input))).rejects.toThrow('before it had the document');
  });

  test('the next keys come from a new client, and fit an enlarged article', () => {
    const { content, nextKeys } = articleOf(input.recording);
    const keys = nextKeys(50);
    const growth = (article) =>
      textOf([article, ...keys].map(({ bytes }) => bytes)).length - textOf([article.bytes]).length;
    const large = enlarge(content, 3);
    expect(large.bytes.length / 330_000).toBeCloseTo(3, 1);
    expect(growth(content)).toBeGreaterThan(0);
    expect(growth(large)).toBe(growth(content));
    const clientsOf = (updates) => new Set(updates.flatMap(({ runs }) => runs.map(({ client }) => client)));
    expect(clientsOf([large, ...keys]).size).toBe(4);
  });
});

describe('authorship', () => {
  const typing = generateTyping(900);
  function expectKeysPerMinute(recording, keys) {
    const { credits } = creditedArticle(recording, 6000, 1);
    const inserted = credits.map((credit) => [...credit.inserted.values()][0].at(-1));
    const typed = (count) => recording.txns.slice(0, count).filter(({ patches }) => patches[0][2]).length;
    expect(inserted.slice(0, 3)).toEqual([keys, 2 * keys, 3 * keys].map(typed));
    expect(new Set(credits.map(({ minute }) => minute)).size).toBe(credits.length);
  }

  test("has a credit for each minute of the recording's own times, or of 5 keys a second", () => {
    const txns = typing.txns.map((txn, index) => ({ ...txn, time: new Date(index * 600).toISOString() }));
    expectKeysPerMinute({ ...typing, txns }, 100);
    expectKeysPerMinute(typing, 300);
  });

  test.runIf(process.platform === 'linux')('gives every figure', async () => {
    const figures = await measure(
      SERVERS['weft-jwt'],
      authorship.prepare({ recording: typing, scale: 0.02 }),
    );
    expect(Object.keys(figures).sort()).toEqual(Object.keys(authorship.figures).sort());
    expect(Math.min(...Object.values(figures))).toBeGreaterThan(0);
  });
});

describe.runIf(process.platform === 'linux')('join', { timeout: 90_000 }, () => {
  const run = joining.prepare({ recording: generateTyping(), scale: 0.02 });

  test.each(['weft-jwt', 'weft-auth-url'])('gives every figure for %s', async (server) => {
    const figures = await measure(SERVERS[server], run);
    expect(Object.keys(figures).sort()).toEqual(Object.keys(joining.figures).sort());
    expect(figures.server).toBeGreaterThan(0);
    expect(figures.p50).toBeGreaterThan(0);
    expect(figures.p99).toBeGreaterThanOrEqual(figures.p50);
  });

  test('does not take the events in Redis for a short document that was left there', async () => {
    const doc = new Y.Doc();
    doc.getText('text').insert(0, 'Short.');
    const content = scanUpdate(Y.encodeStateAsUpdate(doc));
    const storeAfterAnEvent = async (stage) => {
      const redis = new Redis(stage.deployment.redis.url);
      onTestFinished(() => redis.disconnect());
      stage.leave(await stage.join('a'));
      await expect.poll(() => redis.keys('*:events')).toHaveLength(1);
      redis.disconnect();
      await storeCopies(stage, ['a'], content);
    };
    await expect(measure(SERVERS.weft, storeAfterAnEvent)).resolves.toBeUndefined();
  });

  test('fails if the hub lets clients in without asking the app', async () => {
    const open = SERVERS['weft-postgres'];
    const start = async (...args) => ({ ...(await open.start(...args)), app: { questions: [] } });
    await expect(measure({ ...open, start }, run)).rejects.toThrow('The app was asked 0 times');
  });

  test('has an app that answers only what is signed with its secret', async () => {
    const [secret, other] = ['a', 'b'].map((letter) => letter.repeat(32));
    const app = await startMockApp(secret);
    onTestFinished(app.close);
    const [body, now] = ['{"token":"user-1","document":"a"}', new Date()];
    const ask = (key) => {
      const headers = {
        'webhook-id': '1',
        'webhook-timestamp': String(Math.floor(now.getTime() / 1000)),
        'webhook-signature': new Webhook(key).sign('1', now, body),
      };
      return fetch(app.url, { method: 'POST', headers, body });
    };
    expect((await ask(other)).status).toBe(401);
    expect(await (await ask(secret)).json()).toEqual({ sub: 'user-1', role: 'editor' });
    expect(app.questions).toEqual([{ token: 'user-1', document: 'a' }]);
  });
});

test("the storm's document is 4 MB", { timeout: 30_000 }, () => {
  expect(drawBoard().board.bytes.length / 1e6).toBeCloseTo(4.05, 1);
});

test.runIf(process.platform === 'linux')('CPU time counts a child that has ended', () => {
  const before = cpuMs([process.pid]);
  spawnSync(process.execPath, ['-e', 'while (process.cpuUsage().user < 300_000);']);
  expect(cpuMs([process.pid]) - before).toBeGreaterThanOrEqual(280);
});

test('percentiles are by rank, in numeric order', () => {
  const values = durations();
  expect(percentile(values, 99)).toBeNull();
  for (let ms = 200; ms > 0; ms--) record(values, ms);
  expect([50, 99, 100].map((percent) => Math.round(percentile(values, percent)))).toEqual([100, 198, 200]);
  expect([median([9, 100, 10]), median([9, 100, 10, 20])]).toEqual([10, 15]);
  expect(() => median([])).toThrow('Nothing was measured');
});

describe('the report', () => {
  const figure = { label: 'p99 ms', target: 1, orUnder: 15 };
  const line = (hocuspocus, weft) =>
    table([compare('typing', figure, { hocuspocus, weft }, ['weft'])])
      .split('\n')[2]
      .replace(/ +/g, ' ');

  test.each([
    [{ runs: [40, 900, 30] }, { runs: [20] }, '40 | 20 (×0.50) met'],
    [{ runs: [10] }, { runs: [20] }, '10 | 20 (×2.0) MISSED'],
    [{ runs: [7] }, { runs: [14] }, '7 | 14 (×2.0) met'],
    [{ absent: 'failed' }, { runs: [20] }, 'failed | 20'],
  ])('shows %j beside %j', (hocuspocus, weft, cells) => {
    expect(line(hocuspocus, weft)).toBe(`| typing, p99 ms | ${cells} | 1, or under 15 |`);
  });

  test('holds a server to its own target, if it has one', () => {
    const cpu = { label: 'CPU ms', target: 0.33, targetOf: { 'weft-ws': 0.4 } };
    const outcomes = { hocuspocus: { runs: [100] }, weft: { runs: [35] }, 'weft-ws': { runs: [35] } };
    expect(table([compare('typing', cpu, outcomes, ['weft', 'weft-ws'])])).toMatch(
      /MISSED .* met .* 0.33; 0.4 for weft-ws/,
    );
  });

  test.each([
    [{ runs: [13] }, '1.3 met'],
    [{ runs: [27] }, '2.7 MISSED'],
    [{ absent: 'failed' }, 'failed'],
  ])("compares spread's %j with steady, if both ran", (weft, cell) => {
    const versus = { workload: 'steady', atMost: 1.3 };
    const steadyRow = compare('steady', { label: 'WAL' }, { weft: { runs: [10] } }, ['weft']);
    const spreadRow = compare('spread', { label: 'WAL', versus }, { weft }, ['weft']);
    expect(compareWorkloads([spreadRow])).toEqual([]);
    expect(table(compareWorkloads([steadyRow, spreadRow])).replace(/ +/g, ' ')).toContain(
      `| spread, WAL, × steady | ${cell} | at most 1.3 |`,
    );
  });
});
