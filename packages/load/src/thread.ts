import { performance } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { scanUpdate } from '@weft/protocol';
import type { Target } from '@weft/testbed/clients/light-client';
import { Room, type Setting } from './room.ts';
import type { Scenario } from './scenario.ts';
import { count, type Tally } from './tally.ts';

// One of the generator's threads. It drives every nth document, and does what the conductor calls for.

export interface ThreadData {
  readonly scenario: Scenario;
  readonly targets: readonly Target[];
  readonly tellsAll: boolean;
  readonly tally: Tally;
  readonly scripts: readonly Uint8Array[][];
  /** What its documents' names start with. */
  readonly prefix: string;
}

const POLL_MS = 100;
const SLICES = 10;
const CHECKS_AT_ONCE = 16;
/** Having Yjs read a document costs more than driving it, so that is done for one in so many. */
const THOROUGH_EVERY = 10;
const MOST_REASONS = 10;
const SLOW_EVERY = 10;

const data: ThreadData = workerData;
const reasons = new Map<string, number>();
const setting: Setting = {
  ...data,
  scripts: data.scripts.map((edits) => edits.map(scanUpdate)),
  calmSince: 0,
  failed(reason) {
    if (reasons.has(reason) || reasons.size < MOST_REASONS)
      reasons.set(reason, (reasons.get(reason) ?? 0) + 1);
  },
};
/** Oldest first. */
const rooms: Room[] = [];
const retiring = new Set<Promise<void>>();
let opened = 0;
let checked = 0;

// A slice at a time, because while the thread is busy with this it notes no arrivals.
let slice = 0;
setInterval(() => {
  for (let index = slice++ % SLICES; index < rooms.length; index += SLICES) rooms[index]?.poll();
}, POLL_MS / SLICES);

const check = (room: Room): Promise<void> => room.checkStored(checked++ % THOROUGH_EVERY === 0);
const clients = (): Room['clients'] => rooms.flatMap((room) => room.clients);

function retire(room: Room): void {
  const done = room.close().then(() => check(room));
  retiring.add(done);
  void done.then(() => retiring.delete(done));
}

/** Gives how many clients there are, and how long each took, in ms, to have all that was typed until now. */
async function waitForAll(connected: boolean): Promise<{ clients: number; times: number[] }> {
  const start = performance.now();
  let waiting = rooms.flatMap((room) => room.checks(connected));
  const outcome = { clients: waiting.length, times: [] as number[] };
  while (waiting.length > 0 && performance.now() - start < data.scenario.patience_seconds * 1000) {
    await sleep(POLL_MS / 2);
    waiting = waiting.filter((done) => !(done() && outcome.times.push(performance.now() - start)));
  }
  return outcome;
}

const calls = {
  /** Has so many documents open, after it has replaced the oldest few. */
  resize(documents: number, replaced: number): void {
    for (const room of [...rooms.splice(documents), ...rooms.splice(0, replaced)]) retire(room);
    while (rooms.length < documents) rooms.push(new Room(`${data.prefix}-${opened}`, opened++, setting));
  },

  /** What is missing must be found first, because a reconnect would bring it. */
  async disturb(): Promise<void> {
    await Promise.all(retiring);
    const { clients, times } = await waitForAll(false);
    count(data.tally, 'lost', clients - times.length);
    setting.calmSince = Number.POSITIVE_INFINITY;
  },

  dropLinks(): void {
    for (const client of clients()) client.close();
  },

  slowReaders(slow: boolean): void {
    for (const [index, client] of clients().entries()) if (index % SLOW_EVERY === 1) client.setReading(!slow);
  },

  recover: (): ReturnType<typeof waitForAll> => waitForAll(true),

  calm(): void {
    // What came during the fault is not held against the calm.
    for (const room of rooms) room.poll();
    setting.calmSince = performance.now();
  },

  /** Gives the share of the time that the thread was busy. */
  async close(): Promise<number> {
    const { utilization } = performance.eventLoopUtilization();
    await Promise.all([...retiring, ...rooms.map((room) => room.close())]);
    return utilization;
  },

  /** Gives why clients failed, and how often. */
  async checkStored(): Promise<[string, number][]> {
    const lane = async (): Promise<void> => {
      for (let room = rooms.pop(); room; room = rooms.pop()) await check(room);
    };
    await Promise.all(Array.from({ length: CHECKS_AT_ONCE }, lane));
    return [...reasons];
  },
};

export type Calls = typeof calls;

const port = parentPort as MessagePort;
port.on('message', async ([name, ...input]: [keyof Calls, ...unknown[]]) => {
  port.postMessage(await (calls[name] as (...input: unknown[]) => unknown)(...input));
});
