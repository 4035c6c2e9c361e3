import { execFile, execFileSync } from 'node:child_process';
import { chownSync, existsSync, readdirSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';
import { type Child, startChild, systemEnv, tempFolder } from './child.ts';
import { freePort } from './ports.ts';

const DEBIAN_VERSIONS = '/usr/lib/postgresql';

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
  remove(): Promise<void>;
}

/** A throwaway cluster on loopback, with fsync on unless `more` settings say otherwise. */
export async function startPostgres(more: string[] = []): Promise<Postgres> {
  const binaries = findBinaries();
  const folder = tempFolder('postgres');
  const owner = process.getuid?.() === 0 ? unprivilegedUser() : undefined;
  if (owner) chownSync(folder.path, owner.uid, owner.gid);
  const options = { ...owner, cwd: folder.path, env: { ...systemEnv(), LC_ALL: 'C' } };
  const setup = ['--username=postgres', '--auth=trust', '--encoding=UTF8', '--no-sync'];
  // In the plain C locale, Postgres knows no letter beyond ASCII.
  const locale = process.platform === 'linux' ? 'C.UTF-8' : 'en_US.UTF-8';
  await promisify(execFile)(
    join(binaries, 'initdb'),
    ['-D', 'data', ...setup, `--locale=${locale}`, '--lc-messages=C'],
    options,
  );

  const port = await freePort();
  const settings = ['listen_addresses=127.0.0.1', 'unix_socket_directories=', 'max_connections=300', ...more];
  const args = ['-D', 'data', '-p', String(port), ...settings.flatMap((setting) => ['-c', setting])];
  const launch = (): Promise<Child> =>
    startChild(join(binaries, 'postgres'), args, {
      ...options,
      name: 'Postgres',
      ready: /ready to accept connections/,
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
  ].find((folder) => ['initdb', 'postgres'].every((name) => existsSync(join(folder, name))));
  if (found) return found;
  throw new Error(`Found no initdb and postgres on PATH or in ${DEBIAN_VERSIONS}. Install PostgreSQL.`);
}

/** Postgres refuses to run as root. */
function unprivilegedUser(): { uid: number; gid: number } {
  const id = (flag: string): number => Number(execFileSync('id', [flag, 'nobody'], { encoding: 'utf8' }));
  return { uid: id('-u'), gid: id('-g') };
}
