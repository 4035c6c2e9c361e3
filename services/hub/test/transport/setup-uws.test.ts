// The official build is on GitHub, so these tests fetch from a local repository of the same layout.
import { execFileSync, spawnSync } from 'node:child_process';
import { chmodSync, cpSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { deflateSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { packageFile } from '../../src/package-files.ts';
import { loadUws } from '../../src/transport/load-uws.ts';
import { hubProcess, newDatabase, newFolder } from '../support/hub.ts';

const BINARY = `uws_${process.platform}_${process.arch}_${process.versions.modules}.node`;
const OLD_GLIBC = `throw new Error("/lib/libc.so.6: version \`GLIBC_2.38' not found (required by ${BINARY})")`;

/** A `uws.js` that says when it is loaded, and passes on the real build that the other tests use. */
function workingBuild() {
  const { uws } = loadUws('uws');
  const real = Object.values(createRequire(import.meta.url).cache).find(({ exports }) => exports === uws);
  return `console.error('The official build'); module.exports = require(${JSON.stringify(real.filename)})`;
}

function upstream(entry, binaries = [BINARY, 'uws_other_x64_1.node']) {
  const repository = newFolder();
  const git = (...args) =>
    execFileSync('git', ['-c', 'user.name=test', '-c', 'user.email=test@example.test', ...args], {
      cwd: repository,
      encoding: 'utf8',
    }).trim();
  git('init', '--quiet');
  writeFileSync(join(repository, 'package.json'), '{}');
  writeFileSync(join(repository, 'uws.js'), entry);
  for (const name of binaries) writeFileSync(join(repository, name), '');
  git('add', '.');
  git('commit', '--quiet', '--no-gpg-sign', '--message', 'Release');
  return { repository, commit: git('rev-parse', 'HEAD'), git };
}

function setup(cwd, { repository, commit }) {
  const flags = ['--repository', repository, ...(commit ? ['--commit', commit] : [])];
  return spawnSync(process.execPath, [packageFile('scripts/setup-uws.js'), ...flags], {
    cwd,
    encoding: 'utf8',
  });
}

/** A built checkout with no vendor/ yet. */
function checkout() {
  const folder = newFolder();
  for (const name of ['package.json', 'dist'])
    cpSync(packageFile(name), join(folder, name), { recursive: true });
  for (const name of ['node_modules', 'migrations']) symlinkSync(packageFile(name), join(folder, name));
  return folder;
}

const serveFrom = async (folder) =>
  hubProcess({ DATABASE_URL: await newDatabase() }, join(folder, 'dist/cli.js'));

test("setup:uws keeps this machine's binary outside node_modules, and the hub uses it", async () => {
  const folder = checkout();
  expect(setup(folder, upstream(workingBuild()))).toMatchObject({ status: 0 });
  expect(readdirSync(join(folder, 'vendor'), { recursive: true }).sort()).toEqual(
    ['', 'package.json', 'uws.js', BINARY].map((name) => join('uWebSockets.js', name)),
  );
  const server = await serveFrom(folder);
  await expect.poll(server.output).toContain('The official build');
  expect(await server.json('GET', '/health')).toMatchObject({ transport: 'uws' });
});

/** Serves other content under the commit's own hashes. */
function tampered() {
  const source = upstream('');
  const hash = source.git('rev-parse', 'HEAD:uws.js');
  const object = join(source.repository, '.git/objects', hash.slice(0, 2), hash.slice(2));
  chmodSync(object, 0o644);
  writeFileSync(object, deflateSync('blob 2\0//'));
  return source;
}

test.each([
  ['a repository that lacks the pinned commit', () => ({ repository: upstream('').repository }), /git fetch/],
  ['files that do not match the commit', tampered, /git fetch/],
  ['a tag in place of a hash', () => ({ ...upstream(''), commit: 'v20.71.0' }), /full hash/],
  ['a release with no binary for this Node', () => upstream('', []), /no binary for Node \d+/],
  ['a binary that needs a newer glibc', () => upstream(OLD_GLIBC), /GLIBC_2.38.*glibc is too old/s],
])('setup:uws refuses %s, and keeps what was installed', (_, source, why) => {
  const folder = newFolder();
  mkdirSync(join(folder, 'vendor/uWebSockets.js/earlier'), { recursive: true });
  expect(setup(folder, source())).toMatchObject({ status: 1, stderr: expect.stringMatching(why) });
  expect(readdirSync(join(folder, 'vendor'), { recursive: true })).toEqual([
    'uWebSockets.js',
    join('uWebSockets.js', 'earlier'),
  ]);
});

test('a hub whose installed build cannot load says why, and serves without it', async () => {
  const folder = checkout();
  mkdirSync(join(folder, 'vendor/uWebSockets.js'), { recursive: true });
  writeFileSync(join(folder, 'vendor/uWebSockets.js/package.json'), '{}');
  writeFileSync(join(folder, 'vendor/uWebSockets.js/uws.js'), OLD_GLIBC);
  const server = await serveFrom(folder);
  expect(server.output()).toMatch(/"warn".*uws.js cannot be loaded: it needs glibc 2.38.*The hub uses/);
  expect(await server.json('GET', '/ready')).toEqual({ ready: true });
});
