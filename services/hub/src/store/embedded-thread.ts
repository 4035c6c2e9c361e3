import { existsSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { PGlite, types } from '@electric-sql/pglite';
import { serial } from '../timing/coalesce.ts';

export type Call =
  { kind: 'query'; text: string; values: unknown[] } | { kind: 'script'; text: string } | { kind: 'close' };
export type Answer = { rows: unknown[] } | { error: string };

const TIDY_MS = 60_000;

function open(dataDir: string): Promise<PGlite> {
  return PGlite.create({
    dataDir,
    // PGlite's own conversions are ten times slower.
    serializers: { [types.BYTEA]: (bytes: Uint8Array) => `\\x${Buffer.from(bytes).toString('hex')}` },
    parsers: { [types.BYTEA]: (text: string) => new Uint8Array(Buffer.from(text.slice(2), 'hex')) },
  });
}

const folder = join(workerData as string, 'postgres');
if (!existsSync(folder)) {
  // Made aside and then moved, so that a first start that is interrupted leaves no half of a database.
  const draft = `${folder}.new`;
  rmSync(draft, { recursive: true, force: true });
  await (await open(draft)).close();
  renameSync(draft, folder);
}
if (!existsSync(join(folder, 'PG_VERSION'))) throw new Error('its file PG_VERSION is missing');

const database = await open(folder);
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
