import { randomBytes } from 'node:crypto';
import { createServer } from 'node:http';
import { fileURLToPath } from 'node:url';
import type { Dialect } from '@weft/testbed/clients/light-client';
import { type Child, startChild, systemEnv } from '@weft/testbed/servers/child';
import { healthOf, startHub } from '@weft/testbed/servers/hub-process';
import { freePort } from '@weft/testbed/servers/ports';
import { SignJWT } from 'jose';
import { type MockApp, startMockApp } from './mock-app.ts';
import { node22 } from './node-22.ts';
import { installPeers, PEERS } from './peers.ts';

const STORES = ['DATABASE_URL', 'REDIS_URL'] as const;

/** How long a server may take to save what it holds when it is stopped. */
export const STOP_MS = 10 * 60_000;

export type Store = (typeof STORES)[number];
export type StoreUrls = Partial<Record<Store, string>>;

export interface Running extends Omit<Child, 'match'> {
  /** `ws://HOST:PORT/ws` */
  readonly url: string;
  readonly token?: string | undefined;
  /** Makes a token for one user, where the server's access control is what is measured. */
  readonly tokenFor?: (user: string) => Promise<string>;
  /** The app that the server asks who a client is. */
  readonly app?: MockApp;
}

export interface Contender {
  readonly dialect: Dialect;
  /** The stores that it is given, and whose CPU time counts as its own. */
  readonly stores: readonly Store[];
  /** Whether the targets are meant for it. */
  readonly judged?: boolean;
  /** Only Weft heeds `nodeOptions`, which are options for Node itself. */
  start(urls: StoreUrls, nodeOptions: readonly string[]): Promise<Running>;
}

export const SERVERS = {
  floor: {
    dialect: 'relay',
    stores: [],
    start: () => {
      const folder = fileURLToPath(new URL('.', import.meta.url));
      return startScript(process.execPath, ['--import', 'tsx', 'floor.ts'], folder, {});
    },
  },
  'y-websocket': {
    dialect: 'y-websocket',
    stores: [],
    start: () => startPeer('y-websocket.ts', {}),
  },
  hocuspocus: {
    dialect: 'multiplexed',
    stores: STORES,
    start: (urls) => startPeer('hocuspocus.ts', urls),
  },
  weft: weft('uws', STORES),
  'weft-guarded': guarded(),
  'weft-jwt': withJwt(),
  'weft-auth-url': withAuthUrl(),
  'weft-ws': weft('ws', STORES),
  'weft-postgres': weft('uws', ['DATABASE_URL']),
} satisfies Record<string, Contender>;

export type ServerName = keyof typeof SERVERS;

function weft(transport: 'uws' | 'ws', stores: readonly Store[], env: NodeJS.ProcessEnv = {}): Contender {
  return {
    dialect: 'y-websocket',
    stores,
    judged: true,
    async start(urls, nodeOptions) {
      // An install from npm runs on ws from Node 22 on, so that is where ws is measured.
      const node = transport === 'ws' ? node22() : process.execPath;
      const settings = {
        ...urls,
        TRANSPORT: transport,
        RATE_LIMITS: 'off',
        LOG_LEVEL: 'warn',
        SHUTDOWN_TIMEOUT_MS: String(STOP_MS),
        ...env,
      };
      const hub = await startHub(settings, [node, ...nodeOptions]);
      // A hub serves without its Redis too, and would be measured as if it had one.
      const health = await healthOf(hub.url);
      if (health.status !== 'ok') {
        await hub.stop('SIGKILL');
        throw new Error(`The hub started as ${JSON.stringify(health)}.`);
      }
      return { ...hub, url: `${hub.url.replace('http', 'ws')}/ws` };
    },
  };
}

function startPeer(script: string, urls: StoreUrls): Promise<Running> {
  const node = node22();
  installPeers();
  return startScript(node, [script], PEERS, urls);
}

/** As `weft`, but it verifies a signed token for each client. */
function withJwt(): Contender {
  const secret = randomBytes(32).toString('base64');
  const contender = weft('uws', STORES, { JWT_SECRET: secret });
  const tokenFor = (sub: string): Promise<string> =>
    new SignJWT({ sub, role: 'editor' })
      .setProtectedHeader({ alg: 'HS256' })
      .setExpirationTime('1d')
      .sign(Buffer.from(secret));
  return {
    ...contender,
    async start(urls, nodeOptions) {
      const hub = await contender.start(urls, nodeOptions);
      return { ...hub, token: await tokenFor('bench'), tokenFor };
    },
  };
}

/** As `weft`, but it asks an app about each client. */
function withAuthUrl(): Contender {
  return {
    ...weft('uws', STORES),
    async start(urls, nodeOptions) {
      const secret = randomBytes(32).toString('base64');
      const app = await startMockApp(secret);
      const contender = weft('uws', STORES, { AUTH_URL: app.url, WEBHOOK_SECRET: secret });
      const hub = await contender.start(urls, nodeOptions);
      const stop: Running['stop'] = (signal) => hub.stop(signal).finally(app.close);
      return { ...hub, token: 'bench', tokenFor: async (user) => user, app, stop };
    },
  };
}

/** As in production: with tokens, rate limits, logs and a webhook, and its metrics read every second. */
function guarded(): Contender {
  const secret = randomBytes(32).toString('base64');
  const env = { JWT_SECRET: secret, WEBHOOK_SECRET: secret, RATE_LIMITS: 'on', LOG_LEVEL: 'info' };
  const claims = new SignJWT({ sub: 'bench', role: 'operator' }).setProtectedHeader({ alg: 'HS256' });
  return {
    ...weft('uws', STORES),
    async start(urls, nodeOptions) {
      const port = await freePort();
      const receiver = createServer((_, response) => response.end()).listen(port, '127.0.0.1');
      const hub = await weft('uws', STORES, { ...env, WEBHOOK_URL: `http://127.0.0.1:${port}` }).start(
        urls,
        nodeOptions,
      );
      const token = await claims.setExpirationTime('1d').sign(Buffer.from(secret));
      const metrics = new URL('/metrics', hub.url.replace('ws', 'http'));
      const headers = { Authorization: `Bearer ${token}` };
      const scraping = setInterval(
        () => fetch(metrics, { headers }).then((answer) => answer.text(), String),
        1000,
      );
      const stop: Running['stop'] = (signal) => {
        clearInterval(scraping);
        receiver.close();
        return hub.stop(signal);
      };
      return { ...hub, token, stop };
    },
  };
}

async function startScript(node: string, args: string[], cwd: string, urls: StoreUrls): Promise<Running> {
  const env = { ...systemEnv(), ...urls };
  const child = await startChild(node, args, {
    name: 'The server',
    ready: /^Listening on (\d+)\n/m,
    cwd,
    env,
  });
  return { ...child, url: `ws://127.0.0.1:${child.match[1]}/ws` };
}
