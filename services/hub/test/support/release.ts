import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { packageFile } from '../../src/package-files.ts';
import { hubProcess } from './hub.ts';
import { run } from './packing.ts';
import { as, SECRET } from './tokens.ts';

const COMMIT = '44bf8f5e772fbbb6eefcf5fd62de938efce19985';

const SOURCES = [
  'package.json',
  'package-lock.json',
  'tsconfig.json',
  'migrations',
  'scripts',
  'packages',
  'services/hub/src',
  'services/web/package.json',
];

/** The release's own build, without the web app. Only esbuild is today's. */
const BUNDLE = `
  import { build } from 'esbuild';
  import './scripts/build-client.js';
  import { bundle } from './scripts/bundle.js';
  await build(bundle);`;

function buildIn(folder) {
  const cli = join(folder, 'dist', 'cli.js');
  return {
    folder,
    cli,
    /** Runs a module whose imports resolve in this build. Gives what it prints, as JSON. */
    evaluate: async (code, ...args) =>
      JSON.parse(await run(folder, process.execPath, '--input-type=module', '--eval', code, ...args)),
    /** Starts a hub, and reaches it as an operator. */
    async serve(env) {
      const hub = await hubProcess(
        { JWT_SECRET: SECRET, WEB_APP: 'false', EVENT_GATHER_MS: '0', ...env },
        cli,
      );
      return { ...hub, ...(await as(hub, { role: 'operator' })) };
    },
  };
}

export const today = buildIn(packageFile());
export const release = buildIn(packageFile('.cache', `release-${COMMIT}`));

/** An empty embedded database, as the release makes it. */
export const RELEASED_DATA_DIR = join(release.folder, 'weft-data');

/** Builds the release from git history, with the dependencies of its own lock file, unless that is done already. */
export async function buildRelease() {
  if (existsSync(release.folder)) return;
  await run(today.folder, 'git', 'cat-file', '-e', `${COMMIT}^{commit}`).catch((cause) => {
    throw new Error(
      `These tests need the git history, to build release ${COMMIT.slice(0, 7)}. In a shallow clone, run "git fetch --unshallow". In a copy without .git, clone the repository.`,
      { cause },
    );
  });
  mkdirSync(packageFile('.cache'), { recursive: true });
  // The folder gets its name last, so that half a build is never taken for a whole one.
  const draft = mkdtempSync(`${release.folder}-draft-`);
  try {
    await run(today.folder, 'git', 'archive', '--output', join(draft, 'sources.tar'), COMMIT, ...SOURCES);
    await run(draft, 'tar', '-xf', 'sources.tar');
    await run(
      draft,
      'npm',
      'ci',
      ...['--omit=dev', '--ignore-scripts', '--prefer-offline', '--no-audit', '--no-fund'],
      ...['client', 'load', 'protocol'].map((name) => `--workspace=packages/${name}`),
      '--include-workspace-root',
    );
    await run(draft, process.execPath, '--input-type=module', '--eval', BUNDLE);
    await command(buildIn(draft), ['migrate'], { DATA_DIR: join(draft, 'weft-data') });
    renameSync(draft, release.folder);
  } catch (error) {
    // Another run of the tests may have finished the same build first.
    if (!existsSync(release.folder)) throw error;
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}

/** Runs a build's `weft` with these settings and no others, away from any `.env`. Gives what it prints. */
export async function command({ folder, cli }, args, env = {}) {
  const options = { env: { WEB_APP: 'false', ...env }, cwd: join(folder, 'dist') };
  return (await promisify(execFile)(process.execPath, [cli, ...args], options)).stdout;
}
