import { chownSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { startChild, systemEnv, tempFolder } from './child.ts';
import { freePort } from './ports.ts';
import { unprivilegedUser } from './postgres.ts';

export interface PgBouncer {
  /** Leads to the same database, through the pooler. */
  readonly url: string;
  remove(): Promise<void>;
}

/** A throwaway PgBouncer on loopback, in transaction mode, in front of a Postgres that asks for no password. */
export async function startPgBouncer(databaseUrl: string, backends = 4): Promise<PgBouncer> {
  const url = new URL(databaseUrl);
  const folder = tempFolder('pgbouncer');
  // Like Postgres, it refuses to run as root.
  const owner = process.getuid?.() === 0 ? unprivilegedUser() : undefined;
  if (owner) chownSync(folder.path, owner.uid, owner.gid);
  const port = await freePort();
  const configuration = `
[databases]
* = host=${url.hostname} port=${url.port} user=${url.username}

[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${port}
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = ${backends}
; Each transaction gets another backend, so that anything left in a session is missed at once.
server_round_robin = 1
`;
  writeFileSync(join(folder.path, 'pgbouncer.ini'), configuration);
  const child = await startChild('pgbouncer', ['pgbouncer.ini'], {
    ...owner,
    name: 'PgBouncer',
    ready: /process up/,
    cwd: folder.path,
    env: { ...systemEnv(), PATH: `${process.env.PATH}${delimiter}/usr/sbin` },
  });
  url.port = String(port);
  return {
    url: url.href,
    async remove() {
      await child.stop('SIGKILL');
      folder.remove();
    },
  };
}
