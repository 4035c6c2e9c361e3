import { loadUws } from './load-uws.ts';
import type { NodeTransport } from './node.ts';
import type { Application, Listener, TransportName } from './transport.ts';
import { listenUws } from './uws.ts';

interface Place {
  readonly host: string;
  readonly port: number;
  readonly transport: TransportName | 'auto';
}

const REMEDIES: Record<string, string> = {
  EADDRINUSE: 'it is already in use. Stop what is using it, or set another PORT',
  EACCES: 'this user may not use that port. Set a PORT above 1023',
  EADDRNOTAVAIL: 'this machine has no such address. Correct HOST',
  ENOTFOUND: 'there is no such host. Correct HOST',
  EAI_AGAIN: 'there is no such host. Correct HOST',
};

/** Listens on the fastest transport that is allowed and available. */
export async function listen(
  application: Application,
  node: NodeTransport,
  { host, port, transport }: Place,
): Promise<Listener & { transport: TransportName }> {
  const uws = transport === 'ws' ? undefined : loadUws();
  if (transport === 'uws' && !uws) {
    throw new Error(
      'No build of uWebSockets.js runs here. Install one (npm run setup:uws), or unset TRANSPORT.',
    );
  }
  // Node goes first either way: it says why a port cannot be had, which uWebSockets.js does not.
  const listener = await node.listen(host, port).catch((cause: NodeJS.ErrnoException) => {
    throw new Error(
      `Cannot listen on ${host} port ${port}: ${REMEDIES[cause.code ?? ''] ?? cause.message}.`,
      { cause },
    );
  });
  if (!uws) return { ...listener, transport: 'ws' };
  await listener.close();
  const native = listenUws(uws, application, host, port);
  if (!native) throw new Error(`Cannot listen on ${host} port ${port}: ${REMEDIES.EADDRINUSE}.`);
  return { ...native, transport: 'uws' };
}
