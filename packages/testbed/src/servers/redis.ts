import { type Child, startChild, tempFolder } from './child.ts';
import { freePort } from './ports.ts';

export interface Redis {
  readonly url: string;
  readonly port: number;
  /** Of the latest start. */
  readonly pid: number;
  stop(signal?: NodeJS.Signals): Promise<void>;
  /** Starts again, on the same port and folder. */
  start(): Promise<void>;
  remove(): Promise<void>;
}

/** A throwaway Redis on loopback. It saves nothing unless `args` say so: `['--appendonly', 'yes']`. */
export async function startRedis(args: string[] = []): Promise<Redis> {
  const folder = tempFolder('redis');
  const port = await freePort();
  const launch = (): Promise<Child> =>
    startChild('redis-server', ['--bind', '127.0.0.1', '--port', String(port), '--save', '', ...args], {
      name: 'Redis',
      ready: /ready to accept connections/i,
      cwd: folder.path,
    });
  let child = await launch();

  return {
    url: `redis://127.0.0.1:${port}`,
    port,
    get pid() {
      return child.pid;
    },
    async stop(signal) {
      await child.stop(signal);
    },
    async start() {
      child = await launch();
    },
    async remove() {
      await child.stop('SIGKILL');
      folder.remove();
    },
  };
}
