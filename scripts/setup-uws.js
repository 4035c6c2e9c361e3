// Installs the official uWebSockets.js, which is published only on GitHub. It goes into vendor/, where npm leaves it alone.
// The Dockerfile runs this file by itself, so it imports only Node's own modules.
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';

/** The commit of the tag v20.71.0. A tag can be moved, but a commit's hash fixes the content of every file. */
const COMMIT = '9ec36de7709996c58dce03d63796216c90a17136';
const REPOSITORY = 'https://github.com/uNetworking/uWebSockets.js.git';
const TARGET = resolve('vendor', 'uWebSockets.js');
const BINARY = `uws_${process.platform}_${process.arch}_${process.versions.modules}.node`;

/**
 * @param {string} folder
 * @param {string[]} args
 */
function git(folder, ...args) {
  const { status, error } = spawnSync('git', args, { cwd: folder, stdio: 'inherit' });
  if (error) throw new Error(`The download needs git, which could not be run: ${error.message}.`);
  if (status !== 0) throw new Error(`This command failed: git ${args.join(' ')}`);
}

/**
 * Git computes the hash of everything that it receives, so it can check out this commit only with the right content.
 * @param {string} folder
 * @param {string} repository
 * @param {string} commit
 */
function download(folder, repository, commit) {
  if (!/^[0-9a-f]{40}$/.test(commit)) throw new Error('--commit must be a full hash, of 40 characters.');
  console.log(`Downloading uWebSockets.js, commit ${commit}.`);
  git(folder, 'init', '--quiet');
  git(folder, 'fetch', '--depth=1', '--', repository, commit);
  git(folder, 'checkout', '--quiet', commit);
  rmSync(join(folder, '.git'), { recursive: true, force: true });
}

/**
 * The repository has a binary for each system and version of Node. Keeps only the one for this machine.
 * @param {string} folder
 */
function keepOwnBinary(folder) {
  const binaries = readdirSync(folder).filter((name) => name.endsWith('.node'));
  if (!binaries.includes(BINARY)) {
    const machine = `Node ${process.versions.node} on ${process.platform} ${process.arch}`;
    throw new Error(`uWebSockets.js has no binary for ${machine}. It supports Node 22, 24 and 26.`);
  }
  for (const name of binaries) if (name !== BINARY) rmSync(join(folder, name));
}

/**
 * In another process, because Windows cannot rename the folder of a binary that is loaded.
 * @param {string} folder
 */
function checkLoads(folder) {
  const script =
    "try { require('./uws.js') } catch (error) { console.error(error.message); process.exit(1) }";
  const { status, signal, stderr } = spawnSync(process.execPath, ['-e', script], { cwd: folder });
  if (status === 0) return;
  const cause = String(stderr).trim() || `It ended with ${signal}.`;
  const remedy = cause.includes('GLIBC_')
    ? "\nThis system's glibc is too old. It needs 2.38 or later, as in Debian 13 and Ubuntu 24.04."
    : '';
  throw new Error(`uWebSockets.js cannot be loaded on this machine:\n${cause}${remedy}`);
}

const { values } = parseArgs({
  options: {
    repository: { type: 'string', default: REPOSITORY },
    commit: { type: 'string', default: COMMIT },
  },
});
mkdirSync('vendor', { recursive: true });
const draft = mkdtempSync(`${TARGET}-draft-`);
try {
  // mkdtemp's folder is private to this user, and the hub may run as another.
  const folder = join(draft, 'files');
  mkdirSync(folder);
  download(folder, values.repository, values.commit);
  keepOwnBinary(folder);
  checkLoads(folder);
  rmSync(TARGET, { recursive: true, force: true });
  renameSync(folder, TARGET);
  console.log(`Installed uWebSockets.js in ${TARGET}. The hub uses it from its next start.`);
} catch (error) {
  console.error(/** @type {Error} */ (error).message);
  console.error('Nothing was installed. Weft also runs without this build.');
  process.exitCode = 1;
} finally {
  rmSync(draft, { recursive: true, force: true });
}
