import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { editsOf } from '../src/clients/edits.ts';
import { generateTyping } from '../src/clients/generated-typing.ts';
import { checkStored, replay } from '../src/clients/replay.ts';
import { systemEnv, tempFolder } from '../src/servers/child.ts';
import { startHub } from '../src/servers/hub-process.ts';
import { startPostgres } from '../src/servers/postgres.ts';
import { concurrent, sequential } from './recordings.ts';

const SCRIPT = fileURLToPath(new URL('../../../scripts/replay.ts', import.meta.url));
const slow = { timeout: 120_000 };
const folder = tempFolder('replay');
let postgres: Awaited<ReturnType<typeof startPostgres>>;

beforeAll(async () => {
  postgres = await startPostgres();
}, slow.timeout);
afterAll(async () => {
  folder.remove();
  await postgres.remove();
});

function save(name, content) {
  writeFileSync(join(folder.path, name), content);
  return join(folder.path, name);
}

async function run(files, env = {}) {
  const child = spawn(process.execPath, ['--import', 'tsx', SCRIPT, ...files], {
    env: { ...systemEnv(), ...env },
  });
  const [stdout, stderr, [code]] = await Promise.all([
    text(child.stdout),
    text(child.stderr),
    once(child, 'exit'),
  ]);
  return { stdout, stderr, code };
}

test('several authors end with the same text, on the embedded database', slow, async () => {
  const { stdout, stderr, code } = await run([save('two.json.gz', gzipSync(JSON.stringify(concurrent)))]);
  expect({ stderr, code }).toEqual({ stderr: '', code: 0 });
  expect(stdout).toMatch(/^ok .*two.json.gz: 4 edits by 2, 8 characters.*\n$/);
});

test('a bad file fails the command, and the next is still replayed', slow, async () => {
  const files = [save('bad.json', '{'), save('one.json', JSON.stringify(sequential))];
  const { stdout, stderr, code } = await run(files, { DATABASE_URL: await postgres.createDatabase() });
  expect(stderr).toMatch(/^FAILED .*bad.json: it is not JSON.*\n$/);
  expect(stdout).toMatch(/^ok .*one.json: 4 edits by 1, 7 characters.*\n$/);
  expect(code).toBe(1);
});

test('both checks fail on a text other than the expected', slow, async () => {
  const hub = await startHub({ DATABASE_URL: await postgres.createDatabase() });
  onTestFinished(async () => void (await hub.stop()));
  const recording = generateTyping(100);
  const wrong = `${recording.endContent}!`;
  const message = `is wrong at character ${recording.endContent.length}: "" in place of "!"`;
  await expect(replay(hub.url, 'notes', editsOf(recording), wrong)).rejects.toThrow(message);
  await expect(checkStored(hub.url, 'notes', wrong)).rejects.toThrow(message);
  await expect(checkStored(hub.url, 'absent', wrong)).rejects.toThrow('gave 404');
});
