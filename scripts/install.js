// Installs what is missing: the npm packages, and with --servers what the tests run against.
// It runs before anything is installed, so it imports only Node's own modules.
import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';

const STAMP = 'node_modules/.weft-lock';
const PROGRESS_MS = 10_000;
const SERVERS = [
  { program: 'initdb', debian: 'postgresql', brew: 'postgresql' },
  { program: 'pgbouncer', debian: 'pgbouncer', brew: 'pgbouncer' },
  { program: 'redis-server', debian: 'redis-server', brew: 'redis' },
  { program: 'nginx', debian: 'nginx-light', brew: 'nginx' },
  { program: 'caddy', debian: 'caddy', brew: 'caddy' },
  { program: 'promtool', debian: 'prometheus', brew: 'prometheus' },
  { program: 'chromium', debian: 'chromium', brew: 'chromium' },
  { program: 'openssl', debian: 'openssl', brew: 'openssl' },
];

/** @param {string} message */
function fail(message) {
  console.error(message);
  process.exit(1);
}

/** @param {string} command */
async function run(command) {
  console.log(`$ ${command}`);
  const [status] = await once(spawn(command, { shell: true, stdio: 'inherit' }), 'exit');
  if (status !== 0) fail(`That failed: ${command}`);
}

/** @param {string} program */
function has(program) {
  const postgres = '/usr/lib/postgresql';
  const versions = existsSync(postgres)
    ? readdirSync(postgres).map((version) => join(postgres, version, 'bin'))
    : [];
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin', ...versions];
  return folders.some((folder) => existsSync(join(folder, program)));
}

async function installPackages() {
  const lock = createHash('sha256').update(readFileSync('package-lock.json')).digest('hex');
  if (existsSync(STAMP) && readFileSync(STAMP, 'utf8') === lock) return;
  console.log('Installing the npm packages. The first time, this can take a minute or two.');
  // npm ci would start by removing everything that is installed already.
  const verb = existsSync('node_modules') ? 'install --no-save' : 'ci';
  // npm prints nothing until it is done.
  const progress = setInterval(
    () => console.log(`Still installing (${Math.round(process.uptime())} s)...`),
    PROGRESS_MS,
  );
  await run(`npm ${verb} --include=dev --ignore-scripts --no-audit --no-fund`);
  clearInterval(progress);
  writeFileSync(STAMP, lock);
}

async function installServers() {
  const missing = SERVERS.filter(({ program }) => !has(program));
  if (missing.length === 0) return;
  const names = missing.map(({ debian }) => debian).join(' ');
  if (!has('apt-get')) {
    const brew = missing.map(({ brew }) => brew).join(' ');
    fail(`The tests need ${names} on PATH. Use your package manager; on macOS: brew install ${brew}`);
  }
  console.log(`The tests need the system packages ${names}. Installing them now.`);
  const apt = `${process.getuid?.() === 0 ? '' : 'sudo '}env DEBIAN_FRONTEND=noninteractive apt-get`;
  await run(`${apt} update -qq`);
  await run(`${apt} install -y -qq --no-install-recommends ${names}`);
}

await installPackages();
if (process.argv.includes('--servers')) await installServers();
