import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import * as Y from 'yjs';
import { histories, holds } from '../../../../packages/protocol/test/histories.ts';
import { contentOf } from '../../../../packages/protocol/test/random-edits.ts';
import { build } from '../../src/workers/build.ts';
import { fold } from '../../src/workers/fold.ts';
import { Workers } from '../../src/workers/workers.ts';
import { editor, edits, socket, writing } from '../support/clients.ts';
import { hub } from '../support/hub.ts';
import { fault, plant, poison } from '../support/poison.ts';

const EMPTY = Uint8Array.of(0, 0);
const textOf = ({ snapshot }) => build([snapshot.bytes]).getText('text').toString();

test('edits of any kind, folded in any order and portions, read as Yjs reads them', () => {
  holds(50, histories, ({ updates, jumble }) => {
    let snapshot = EMPTY;
    for (const tail of [jumble(updates), jumble(updates), updates]) {
      const folded = fold(snapshot, tail);
      expect(folded.setAside).toEqual([]);
      snapshot = folded.snapshot.bytes;
    }
    expect(contentOf(build([snapshot]))).toEqual(contentOf(build(updates)));
  });
});

test('an edit and a deletion that lack their predecessor wait in the snapshot until it comes', () => {
  const [first, ...later] = edits('one ', 'two', (doc) => doc.getText('text').delete(0, 1));
  const early = fold(EMPTY, later);
  expect([textOf(early), early.setAside]).toEqual(['', []]);
  expect(textOf(fold(early.snapshot.bytes, [first]))).toBe('ne two');
});

test('deleted content is dropped', () => {
  const [typed, erased] = edits('secret, kept', (doc) => doc.getText('text').delete(0, 8));
  const folded = fold(typed, [erased]);
  expect(textOf(folded)).toBe('kept');
  expect(Buffer.from(folded.snapshot.bytes).includes('secret')).toBe(false);
});

test('updates that parse but throw are set aside, and those around them are kept', () => {
  const [a, b, c] = edits('a', 'b', 'c');
  const bad = [poison(), poison({ client: 98 })];
  expect(() => Y.applyUpdate(new Y.Doc(), bad[0])).toThrow('Unexpected case');
  const folded = fold(EMPTY, [a, bad[0], b, bad[1], c]);
  expect(textOf(folded)).toBe('abc');
  expect(folded.setAside).toEqual(
    [fault(), fault(98)].map((bytes) => ({ bytes, reason: 'Error: Unexpected case' })),
  );
});

test('the part of a bad update that is kept does not make later edits throw', () => {
  const { snapshot } = fold(EMPTY, [poison()]);
  const doc = build([snapshot.bytes]);
  const later = [];
  doc.on('update', (update) => later.push(update));
  doc.getMap('poison').set('map99', 'replaced');
  const folded = fold(snapshot.bytes, later);
  expect(folded.setAside).toEqual([]);
  expect(build([folded.snapshot.bytes]).getMap('poison').toJSON()).toEqual({ map99: 'replaced' });
});

test('a bad update that was waiting is set aside, not its predecessor or sound ones that wait too', () => {
  const author = Object.assign(new Y.Doc(), { clientID: 1 });
  author.getText('text').insert(0, 'a');
  const predecessor = Y.encodeStateAsUpdate(author);
  const bad = poison({ after: { client: 1, clock: 0 } });
  const [late, ...waiting] = edits('xy', 'z', (doc) => doc.getText('text').delete(0, 1));

  const early = fold(EMPTY, [bad, ...waiting]);
  expect(early.setAside).toEqual([]);
  const folded = fold(early.snapshot.bytes, [predecessor]);
  expect(textOf(folded)).toBe('a');
  expect(folded.setAside.map(({ bytes }) => [...bytes])).toEqual([[...fault()]]);
  expect(textOf(fold(folded.snapshot.bytes, [late]))).toBe('ayz');
});

test("a client's edits after its bad one are kept, and those that build on it are set aside with it", () => {
  const later = Uint8Array.of(1, 2, 99, 6, 0x88, 99, 5, 1, 126, 4, 1, 4, ...Buffer.from('text'), 1, 120, 0);
  const folded = fold(EMPTY, [poison(), later]);
  expect(textOf(folded)).toBe('x');
  expect(folded.setAside.map(({ bytes }) => [...bytes])).toEqual([
    [...fault()],
    [1, 1, 99, 6, 0x88, 99, 5, 1, 126, 0],
  ]);
});

test('a bad update from another hub is set aside within seconds, however long the interval', async () => {
  const server = await hub({ snapshotIntervalMs: 3_600_000 });
  await server.put('a', writing('sound'));
  await socket(server, 'a', { apply: false });
  await plant(server, 'a', poison());
  await expect.poll(() => server.sql('select data from weft.set_aside_updates')).toEqual([{ data: fault() }]);
});

test('a compaction with more bad updates than one job has time for keeps its progress, and ends', async () => {
  const workerTimeoutMs = 4000;
  const server = await hub({ workerTimeoutMs, search: false });
  const [large] = edits((doc) => {
    for (let index = 0; index < 8000; index++) doc.getMap('map').set(`${index}`, 'x'.repeat(115));
  });
  expect(large.length).toBeGreaterThan(1e6);
  await server.put('a', large);
  await socket(server, 'a', { apply: false });
  await plant(server, 'a', ...Array.from({ length: 165 }, (_, index) => poison({ client: index + 1 })));

  await server.put('other', writing('answered'));
  expect(await server.text('other')).toBe('answered');
  await expect.poll(() => server.metric('weft_set_aside_updates_total'), { timeout: 100_000 }).toBe(165);
  expect((await server.doc('a')).getMap('map').size).toBe(8000);
}, 120_000);

test('a fold that is out of time stops after one fault, and the next goes on from there', () => {
  const [a, b] = edits('a', 'b');
  const first = fold(EMPTY, [a, poison(), poison({ client: 98 }), b], { sliceMs: 0 });
  expect([textOf(first), first.setAside.length]).toEqual(['a', 1]);
  const second = fold(first.snapshot.bytes, first.rest, { earlier: first.setAside });
  expect([textOf(second), second.setAside.length, second.rest]).toEqual(['ab', 1, []]);
});

test('a document with an update that throws still compacts and opens, and the update is kept and counted', async () => {
  const first = await hub({ snapshotIntervalMs: 20 });
  const [before, after] = edits('before ', 'after');
  await first.put('a', before);
  await plant(first, 'a', poison());
  expect((await first.put('a', after)).status).toBe(204);
  expect(await first.text('a')).toBe('before after');
  await expect.poll(() => first.sql('select from weft.updates')).toEqual([]);
  await expect.poll(() => first.metric('weft_set_aside_updates_total')).toBe(1);
  expect(await first.sql('select data from weft.set_aside_updates')).toEqual([{ data: fault() }]);
  await first.close();
  await (await editor(await hub({ databaseUrl: first.databaseUrl }), 'a')).sees('before after');
});

/** Two million items that all claim one place: 10 MB as bytes, but far more memory and time as a Y.Doc. */
function heavy() {
  const head = [1, 0x81, 0x89, 0x7a, 7, 0, 4, 1, 1, 114, 1, 120];
  const items = Buffer.alloc(2_000_000 * 5, Uint8Array.of(0x44, 7, 0, 1, 120));
  return Buffer.concat([Uint8Array.from(head), items, Uint8Array.of(0)]);
}

test('a job past the time limit is stopped, and the next job runs', async () => {
  const workers = new Workers({ workerTimeoutMs: 700, workerMemoryMb: 2048 }, pino({ level: 'silent' }));
  onTestFinished(() => workers.close());
  const bytes = heavy();
  await expect(workers.run('fold', EMPTY, { bytes, ends: [bytes.length] })).rejects.toMatchObject({
    kind: 'OPERATION_TIMEOUT',
  });
  await expect.poll(() => workers.run('scan', EMPTY)).toMatchObject({ runs: [] });
});

test('a document too heavy for a worker stays in the log, says why it cannot be read, and harms no other', async () => {
  const server = await hub({ workerMemoryMb: 32, maxDocumentItems: 3_000_000, shutdownTimeoutMs: 100 });
  expect((await server.put('heavy', heavy())).status).toBe(204);
  const { error } = await server.json('GET', '/api/documents/heavy/state');
  expect(error).toMatchObject({
    code: 'INTERNAL_ERROR',
    message: expect.stringContaining('WORKER_MEMORY_MB'),
  });
  await server.put('light', writing('still here'));
  expect(await server.text('light')).toBe('still here');
  expect(await server.sql('select from weft.updates where length(data) > 1e7')).toHaveLength(1);
});
