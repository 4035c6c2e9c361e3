import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const PEERS = fileURLToPath(new URL('../peers', import.meta.url));

/** Installs the peers if their lock file is new. */
export function installPeers(): void {
  const lock = readFileSync(join(PEERS, 'package-lock.json'), 'utf8');
  const stamp = join(PEERS, 'node_modules', '.installed-lock');
  if (!existsSync(stamp) || readFileSync(stamp, 'utf8') !== lock) {
    console.error('Installing the peers…');
    const args = ['ci', '--prefix', PEERS, '--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=error'];
    // Its output goes to standard error, to keep --json clean.
    const { status } = spawnSync('npm', args, { cwd: PEERS, stdio: ['ignore', 2, 2] });
    if (status !== 0) throw new Error(`Could not install the peers. Run "npm ci" in ${PEERS} to see why.`);
    writeFileSync(stamp, lock);
  }
}
