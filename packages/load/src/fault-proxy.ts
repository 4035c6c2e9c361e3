import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { freePort } from './ports.ts';

/** Past this, the proxy stops reading, so that the sender feels a slow link as it would a real one. */
const HELD_BYTES = 1024 * 1024;

export interface FaultProxy {
  readonly port: number;
  /** Holds what passes for this long, in each direction. */
  delay(ms: number): void;
  /** Links stay open and new ones are accepted, but nothing passes, not even a close. Nothing is lost. */
  freeze(): void;
  /** Resets every link, and each new one as it comes. */
  cut(): void;
  /** Undoes all of these. */
  heal(): void;
  close(): Promise<void>;
}

interface Faults {
  delayMs: number;
  frozen: boolean;
  cut: boolean;
}

const NO_FAULTS: Readonly<Faults> = { delayMs: 0, frozen: false, cut: false };

/** A TCP proxy from one loopback port to another. */
export async function startProxy(targetPort: number): Promise<FaultProxy> {
  const faults = { ...NO_FAULTS };
  /** Each open socket, with the function that sends it what is due. */
  const sockets = new Map<Socket, () => void>();
  const server = createServer({ noDelay: true, allowHalfOpen: true }, (client) => {
    client.on('error', () => client.destroy());
    if (faults.cut) return void client.resetAndDestroy();
    const target = connect({ host: '127.0.0.1', port: targetPort, noDelay: true, allowHalfOpen: true });
    target.on('error', () => target.destroy());
    sockets.set(target, forward(client, target, faults)).set(client, forward(target, client, faults));
    for (const socket of [client, target]) socket.on('close', () => sockets.delete(socket));
  });
  const port = await freePort();
  await once(server.listen(port, '127.0.0.1'), 'listening');

  const change = (changes: Partial<Faults>): void => {
    Object.assign(faults, changes);
    for (const [socket, flush] of sockets) {
      if (!faults.cut) flush();
      else if (socket.connecting || socket.writableEnded) socket.destroy();
      else socket.resetAndDestroy();
    }
  };
  return {
    port,
    delay: (delayMs) => change({ delayMs }),
    freeze: () => change({ frozen: true }),
    cut: () => change({ cut: true }),
    heal: () => change(NO_FAULTS),
    close() {
      change({ cut: true });
      return new Promise((resolve) => server.close(() => resolve()));
    },
  };
}

/** Passes one direction of a link on, in order. Gives the function that sends what is due. */
function forward(from: Socket, to: Socket, faults: Readonly<Faults>): () => void {
  const held: { at: number; event: Buffer | 'end' | 'close' }[] = [];
  let bytes = 0;
  let timer: NodeJS.Timeout | undefined;

  const flush = (): void => {
    clearTimeout(timer);
    for (let next = held[0]; next && !faults.frozen && !to.destroyed; next = held[0]) {
      const wait = next.at + faults.delayMs - performance.now();
      if (wait > 0) {
        timer = setTimeout(flush, wait).unref();
        break;
      }
      held.shift();
      if (next.event === 'end') to.end();
      else if (next.event === 'close') to.destroySoon();
      else {
        bytes -= next.event.length;
        to.write(next.event);
      }
    }
    if (bytes > HELD_BYTES || to.writableNeedDrain) from.pause();
    else from.resume();
  };
  const hold = (event: Buffer | 'end' | 'close'): void => {
    held.push({ at: performance.now(), event });
    if (typeof event !== 'string') bytes += event.length;
    flush();
  };

  from.on('data', hold);
  from.on('end', () => hold('end'));
  from.on('close', () => hold('close'));
  to.on('drain', flush);
  return flush;
}
