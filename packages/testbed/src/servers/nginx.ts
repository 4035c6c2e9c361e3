import { chmodSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { startChild, systemEnv, tempFolder } from './child.ts';
import { freePort } from './ports.ts';

const TEMPLATE = new URL('../../../../deploy/nginx.conf.template', import.meta.url);

export interface NginxOptions {
  /** Default: a free one. */
  readonly port?: number;
  /** The names to serve besides localhost, with spaces between them. */
  readonly hosts?: string;
}

export interface Nginx {
  readonly url: string;
  readonly pid: number;
  /** The path of the access log. */
  readonly accessLog: string;
  /** The error log. */
  output(): string;
  remove(): Promise<void>;
}

/** Fills in the configuration, as the nginx image does from its environment. */
export function nginxConfiguration(values: Readonly<Record<string, string>>): string {
  return readFileSync(TEMPLATE, 'utf8').replace(/\$\{(\w+)\}/g, (_, name: string) => {
    const value = values[name];
    if (value === undefined) throw new Error(`The nginx configuration needs ${name}.`);
    return value;
  });
}

/** An nginx on loopback, in front of the hubs on these ports. */
export async function startNginx(hubPorts: readonly number[], options: NginxOptions = {}): Promise<Nginx> {
  const address = `127.0.0.1:${options.port || (await freePort())}`;
  const folder = tempFolder('nginx');
  // Under root, the workers run as another user, and keep large bodies in here.
  chmodSync(folder.path, 0o711);
  const configuration = nginxConfiguration({
    WEFT_LISTEN: address,
    WEFT_HOSTS: options.hosts ?? '',
    WEFT_HUBS: hubPorts.map((port) => `server 127.0.0.1:${port} max_fails=0;`).join(' '),
    WEFT_TEMP: '.',
    WEFT_ACCESS_LOG: 'access.log',
  });
  writeFileSync(join(folder.path, 'nginx.conf'), configuration);
  const child = await startChild('nginx', ['-p', folder.path, '-c', 'nginx.conf', '-g', 'daemon off;'], {
    name: 'nginx',
    ready: /start worker process \d+/,
    // SIGKILL would leave the workers running.
    killSignal: 'SIGTERM',
    // Debian keeps it off the PATH of all but root.
    env: { ...systemEnv(), PATH: `${process.env.PATH}${delimiter}/usr/sbin` },
  });

  return {
    url: `http://${address}`,
    pid: child.pid,
    accessLog: join(folder.path, 'access.log'),
    output: child.output,
    async remove() {
      await child.stop();
      folder.remove();
    },
  };
}
