import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, watch, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { packageFile } from '../../src/package-files.ts';
import { writing } from '../support/clients.ts';
import { fails, weft } from '../support/command.ts';
import { hub, newFolder } from '../support/hub.ts';

test('after a first start is killed half-way, the next start makes a whole database', async () => {
  const dataDir = newFolder();
  const first = spawn(process.execPath, [packageFile('dist', 'cli.js'), 'serve'], {
    cwd: newFolder(),
    env: { DATA_DIR: dataDir, PORT: '0' },
  });
  const watcher = watch(dataDir, (_, name) => name.startsWith('postgres') && first.kill('SIGKILL'));
  onTestFinished(() => {
    watcher.close();
    first.kill('SIGKILL');
  });
  await once(first, 'exit');
  // Whenever the kill landed, a draft must not leak into the database.
  mkdirSync(join(dataDir, 'postgres.new'), { recursive: true });
  writeFileSync(join(dataDir, 'postgres.new', 'leftover'), '');

  const server = await hub({ dataDir });
  expect((await server.put('a', writing('kept'))).status).toBe(204);
  expect(await server.text('a')).toBe('kept');
  expect(existsSync(join(dataDir, 'postgres', 'leftover'))).toBe(false);
});

test('a folder that has lost PG_VERSION is refused, and is not written over', async () => {
  const DATA_DIR = newFolder();
  mkdirSync(join(DATA_DIR, 'postgres', 'base'), { recursive: true });
  await fails(weft(['migrate'], { DATA_DIR }), 'PG_VERSION is missing');
  expect(readdirSync(DATA_DIR, { recursive: true })).toEqual(['postgres', join('postgres', 'base')]);
});
