import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { freePort } from './ports.ts';

/** Past this, the proxy stops reading, so that the sender feels a slow link as it would a real one. */
const HELD_BYTES = 1024 * 1024;

/** A throttled link sends this much time's worth of bytes at once. */
const BURST_MS = 50;

export interface FaultProxy {
  readonly port: number;
  /** How many links have been opened, and how much the target has sent on them. */
  readonly traffic: { readonly links: number; readonly bytesDown: number };
  /** Holds what passes for this long, in each direction. */
  delay(ms: number): void;
  /** Lets each link carry this many bytes a second, in each direction. */
  throttle(bytesPerSecond: number): void;
  /** Links stay open and new ones are accepted, but nothing passes, not even a close. Nothing is lost. */
  freeze(): void;
  /** Resets every link, and each new one as it comes. */
  cut(): void;
  /** Undoes all of these. */
  heal(): void;
  /** Sends new links to another port, as when a host name comes to mean another server. */
  retarget(port: number): void;
  close(): Promise<void>;
}

interface Faults {
  delayMs: number;
  bytesPerSecond: number;
  frozen: boolean;
  cut: boolean;
}

const NO_FAULTS: Readonly<Faults> = {
  delayMs: 0,
  bytesPerSecond: Number.POSITIVE_INFINITY,
  frozen: false,
  cut: false,
};

/** A TCP proxy from one loopback port to another. */
export async function startProxy(firstTarget: number): Promise<FaultProxy> {
  let targetPort = firstTarget;
  const faults = { ...NO_FAULTS };
  const traffic = { links: 0, bytesDown: 0 };
  /** Each open socket, with the function that sends it what is due. */
  const sockets = new Map<Socket, () => void>();
  const server = createServer({ noDelay: true, allowHalfOpen: true }, (client) => {
    client.on('error', () => client.destroy());
    if (faults.cut) return void client.resetAndDestroy();
    const target = connect({ host: '127.0.0.1', port: targetPort, noDelay: true, allowHalfOpen: true });
    target.on('error', () => target.destroy());
    traffic.links++;
    target.on('data', ({ length }) => (traffic.bytesDown += length));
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
    traffic,
    delay: (delayMs) => change({ delayMs }),
    throttle: (bytesPerSecond) => change({ bytesPerSecond }),
    freeze: () => change({ frozen: true }),
    cut: () => change({ cut: true }),
    heal: () => change(NO_FAULTS),
    retarget(to) {
      targetPort = to;
    },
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
  /** When a throttled link will have carried what it was given. */
  let freeAt = 0;
  let timer: NodeJS.Timeout | undefined;

  const flush = (): void => {
    clearTimeout(timer);
    for (let next = held[0]; next && !faults.frozen && !to.destroyed; next = held[0]) {
      const now = performance.now();
      const wait = Math.max(next.at + faults.delayMs, freeAt) - now;
      if (wait > 0) {
        timer = setTimeout(flush, wait).unref();
        break;
      }
      held.shift();
      if (next.event === 'end') to.end();
      else if (next.event === 'close') to.destroySoon();
      else {
        const burst = next.event.subarray(0, Math.ceil((faults.bytesPerSecond * BURST_MS) / 1000));
        if (burst.length < next.event.length)
          held.unshift({ ...next, event: next.event.subarray(burst.length) });
        // A timer that comes late is made up for, by up to one burst.
        freeAt = Math.max(freeAt, now - BURST_MS) + (burst.length / faults.bytesPerSecond) * 1000;
        bytes -= burst.length;
        to.write(burst);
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
