import { once } from 'node:events';
import { createServer } from 'node:net';

const REMEDIES: Record<string, string> = {
  EADDRINUSE: 'it is already in use. Stop the program that is using it, or set another PORT',
  EACCES: 'this user may not use that port. Set a PORT above 1023',
  EADDRNOTAVAIL: 'this machine has no such address. Correct HOST',
  ENOTFOUND: 'there is no such host. Correct HOST',
  EAI_AGAIN: 'there is no such host. Correct HOST',
};

/** Turns the system's error into one that says what to do. */
export function cannotListen(host: string, port: number, cause: { code?: string; message?: string }): Error {
  const reason = REMEDIES[cause.code ?? ''] ?? cause.message;
  return new Error(`Cannot listen on ${host} port ${port}: ${reason}.`, { cause });
}

/** Listens for a moment, and throws if the hub would not be able to. */
export async function checkPort(host: string, port: number): Promise<void> {
  const server = createServer((socket) => socket.destroy());
  await once(server.listen(port, host), 'listening').catch((cause) => {
    throw cannotListen(host, port, cause);
  });
  await once(server.close(), 'close');
}
