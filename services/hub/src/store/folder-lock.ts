import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdir, readdir, realpath, rm, symlink } from 'node:fs/promises';
import { connect, createServer, type Server } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/**
 * Keeps other processes out of a folder, and returns the function that unlocks it.
 * The lock is a listening socket: it ends with its process however that dies, and unlike a process id
 * it means the same in every container that mounts the folder.
 */
export async function lockFolder(folder: string): Promise<() => Promise<void>> {
  const server = createServer((socket) => socket.destroy()).unref();
  const name = `${randomBytes(6).toString('hex')}.lock`;
  const unlock = async (): Promise<void> => {
    server.close();
    await rm(join(folder, name), { force: true });
  };

  let alone: boolean;
  try {
    await mkdir(folder, { recursive: true });
    alone = await (process.platform === 'win32'
      ? claimPipe(server, folder)
      : claimSocket(server, folder, name));
  } catch (cause) {
    server.close();
    throw new Error(`Cannot use the folder ${folder}: ${(cause as Error).message}. Set another DATA_DIR.`, {
      cause,
    });
  }
  if (alone) return unlock;
  await unlock();
  throw new Error(`Another Weft process is using ${folder}. Stop it, or set another DATA_DIR.`);
}

/** Each process first listens on its own socket and then looks for other sockets, so two can never both get the lock. */
async function claimSocket(server: Server, folder: string, name: string): Promise<boolean> {
  // A socket's path may have only about 100 bytes.
  const shortcut = join(tmpdir(), name);
  const base = Buffer.byteLength(join(folder, name)) < 100 ? folder : shortcut;
  if (base === shortcut) await symlink(folder, shortcut);
  try {
    await once(server.listen(join(base, name)), 'listening');
    for (const other of await readdir(folder)) {
      if (other === name || !/^[0-9a-f]{12}\.lock$/.test(other)) continue;
      if (await answers(join(base, other))) return false;
      await rm(join(folder, other), { force: true });
    }
    return true;
  } finally {
    if (base === shortcut) await rm(shortcut);
  }
}

function answers(path: string): Promise<boolean> {
  const socket = connect(path);
  return once(socket, 'connect')
    .then(
      () => true,
      ({ code }: NodeJS.ErrnoException) => !['ECONNREFUSED', 'ENOENT', 'ENOTSOCK'].includes(code ?? ''),
    )
    .finally(() => socket.destroy());
}

async function claimPipe(server: Server, folder: string): Promise<boolean> {
  const digest = createHash('sha256').update(await realpath(folder));
  return once(server.listen(`\\\\.\\pipe\\weft-${digest.digest('hex')}`), 'listening').then(
    () => true,
    () => false,
  );
}
