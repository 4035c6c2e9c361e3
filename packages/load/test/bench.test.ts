import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { decodeMessage, syncFrame } from '@weft/protocol';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocketServer } from 'ws';
import * as Y from 'yjs';
import { compare, table } from '../src/bench/report.ts';
import { Stage } from '../src/bench/stage.ts';
import { replay } from '../src/bench/workloads/replay.ts';
import { drawBoard } from '../src/bench/workloads/storm.ts';
import { generateTyping } from '../src/generated-typing.ts';
import { durations, median, percentile, record } from '../src/statistics.ts';
import { cpuMs } from '../src/usage.ts';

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
});
