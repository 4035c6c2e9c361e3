import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { PGlite, types } from '@electric-sql/pglite';
import { serial } from '../timing/coalesce.ts';

export type Call =
  { kind: 'query'; text: string; values: unknown[] } | { kind: 'script'; text: string } | { kind: 'close' };
export type Answer = { rows: unknown[] } | { error: string };

const TIDY_MS = 60_000;

const database = await PGlite.create({
  dataDir: workerData as string,
  // PGlite touches all of its cache at start, which is 128 MB by default. The system caches the files too.
  startParams: [...PGlite.defaultStartParams, '-c', 'shared_buffers=32MB'],
  // PGlite's own conversions are ten times slower.
  serializers: { [types.BYTEA]: (bytes: Uint8Array) => `\\x${Buffer.from(bytes).toString('hex')}` },
  parsers: { [types.BYTEA]: (text: string) => new Uint8Array(Buffer.from(text.slice(2), 'hex')) },
});
const port = parentPort as MessagePort;
const oneAtATime = serial();
let used = false;

async function run(call: Call): Promise<unknown[]> {
  used = true;
  if (call.kind === 'query') return (await database.query(call.text, call.values)).rows;
  await (call.kind === 'script' ? database.exec(call.text) : database.close());
  return [];
}

port.on('message', async (call: Call) => {
  const answer: Answer = await oneAtATime(() => run(call)).then(
    (rows) => ({ rows }),
    (error: Error) => ({ error: error.message }),
  );
  port.postMessage(answer);
});

// PGlite has no background processes, so nothing else reclaims the log's dead rows or the write-ahead log.
setInterval(() => {
  void oneAtATime(async () => {
    if (!used || database.closed || database.isInTransaction()) return;
    used = false;
    await database.exec('vacuum');
    await database.exec('checkpoint');
  });
}, TIDY_MS);
