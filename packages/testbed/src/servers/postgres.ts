import { execFile, execFileSync } from 'node:child_process';
import { chownSync, existsSync, readdirSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';
import { type Child, startChild, systemEnv, tempFolder } from './child.ts';
import { freePort } from './ports.ts';

const DEBIAN_VERSIONS = '/usr/lib/postgresql';
const PROGRAMS = ['initdb', 'postgres', 'pg_basebackup', 'pg_ctl'];

export interface Postgres {
  /** Of the database `postgres`. */
  readonly url: string;
  /** Of the latest start. */
  readonly pid: number;
  /** Makes an empty database, and gives its URL. */
  createDatabase(): Promise<string>;
  /** A fast shutdown: clients are dropped. SIGQUIT makes it a crash. */
  stop(signal?: NodeJS.Signals): Promise<void>;
  /** Starts again, on the same port and data. */
  start(): Promise<void>;
  /** Starts a streaming standby, which copies from `port`: this server's own, or that of a proxy in front of it. */
  startStandby(port?: number): Promise<Postgres>;
  /** Makes a standby take writes. */
  promote(): Promise<void>;
  remove(): Promise<void>;
}

/** Runs one of Postgres's programs in the folder of a new server. */
type Run = (program: string, args: string[]) => Promise<unknown>;

/** A throwaway cluster on loopback, with fsync on unless `more` settings say otherwise. */
export function startPostgres(more: string[] = []): Promise<Postgres> {
  const setup = ['--username=postgres', '--auth=trust', '--encoding=UTF8', '--no-sync'];
  // In the plain C locale, Postgres knows no letter beyond ASCII.
  const locale = process.platform === 'linux' ? 'C.UTF-8' : 'en_US.UTF-8';
  return startServer(more, (run) =>
    run('initdb', ['-D', 'data', ...setup, `--locale=${locale}`, '--lc-messages=C']),
  );
}

async function startServer(more: string[], makeData: (run: Run) => Promise<unknown>): Promise<Postgres> {
  const binaries = findBinaries();
  const folder = tempFolder('postgres');
  const owner = process.getuid?.() === 0 ? unprivilegedUser() : undefined;
  if (owner) chownSync(folder.path, owner.uid, owner.gid);
  const options = { ...owner, cwd: folder.path, env: { ...systemEnv(), LC_ALL: 'C' } };
  const run: Run = (program, args) => promisify(execFile)(join(binaries, program), args, options);
  await makeData(run);

  const port = await freePort();
  const settings = ['listen_addresses=127.0.0.1', 'unix_socket_directories=', 'max_connections=300', ...more];
  const args = ['-D', 'data', '-p', String(port), ...settings.flatMap((setting) => ['-c', setting])];
  const launch = (): Promise<Child> =>
    startChild(join(binaries, 'postgres'), args, {
      ...options,
      name: 'Postgres',
      ready: /ready to accept (read.only )?connections/,
      killSignal: 'SIGQUIT',
    });
  const urlOf = (database: string): string => `postgres://postgres@127.0.0.1:${port}/${database}`;
  let child = await launch();
  let databases = 0;

  return {
    url: urlOf('postgres'),
    get pid() {
      return child.pid;
    },
    async createDatabase() {
      const name = `weft_${++databases}`;
      const client = new pg.Client(urlOf('postgres'));
      await client.connect();
      await client.query(`CREATE DATABASE ${name}`).finally(() => client.end());
      return urlOf(name);
    },
    async stop(signal = 'SIGINT') {
      await child.stop(signal);
    },
    async start() {
      child = await launch();
    },
    startStandby(from = port) {
      const source = ['--host=127.0.0.1', `--port=${from}`, '--username=postgres'];
      const copy = ['-D', 'data', '--write-recovery-conf', '--checkpoint=fast', '--no-sync', '--no-manifest'];
      return startServer(more, (runThere) => runThere('pg_basebackup', [...source, ...copy]));
    },
    async promote() {
      await run('pg_ctl', ['promote', '-D', 'data', '--wait']);
    },
    async remove() {
      await child.stop('SIGQUIT');
      folder.remove();
    },
  };
}

function findBinaries(): string {
  const versions = existsSync(DEBIAN_VERSIONS) ? readdirSync(DEBIAN_VERSIONS) : [];
  const found = [
    ...(process.env.PATH ?? '').split(delimiter),
    ...versions.sort((a, b) => Number(b) - Number(a)).map((version) => join(DEBIAN_VERSIONS, version, 'bin')),
  ].find((folder) => PROGRAMS.every((name) => existsSync(join(folder, name))));
  if (found) return found;
  throw new Error(
    `Found no folder with ${PROGRAMS.join(', ')} on PATH or in ${DEBIAN_VERSIONS}. Install PostgreSQL.`,
  );
}

/** Postgres refuses to run as root. */
export function unprivilegedUser(): { uid: number; gid: number } {
  const id = (flag: string): number => Number(execFileSync('id', [flag, 'nobody'], { encoding: 'utf8' }));
  return { uid: id('-u'), gid: id('-g') };
}
