import type { Logger } from 'pino';
import { loadUws } from './load-uws.ts';
import type { NodeTransport } from './node.ts';
import { cannotListen, checkPort } from './port.ts';
import type { Application, Listener, TransportName } from './transport.ts';
import { listenUws } from './uws.ts';

interface ListenSettings {
  readonly host: string;
  readonly port: number;
  readonly transport: TransportName | 'auto';
}

/** Listens on the fastest transport that is allowed and available. */
export async function listen(
  application: Application,
  node: NodeTransport,
  { host, port, transport }: ListenSettings,
  logger: Logger,
): Promise<Listener & { transport: TransportName }> {
  const { uws, failures } = loadUws(transport);
  const instead = uws ? 'another build of uWebSockets.js' : 'ws, which takes more CPU';
  for (const failure of failures) logger.warn(`${failure} The hub uses ${instead}.`);
  if (!uws) {
    const listener = await node.listen(host, port).catch((cause) => {
      throw cannotListen(host, port, cause);
    });
    return { ...listener, transport: 'ws' };
  }
  // uWebSockets.js does not say why it cannot listen, so Node tries first.
  await checkPort(host, port);
  const listener = listenUws(uws, application, host, port);
  if (!listener) throw cannotListen(host, port, { code: 'EADDRINUSE' });
  return { ...listener, transport: 'uws' };
}
