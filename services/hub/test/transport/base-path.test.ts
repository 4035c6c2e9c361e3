import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { startNginx } from '@weft/testbed/servers/nginx';
import { describe, expect, onTestFinished, test } from 'vitest';
import WebSocket from 'ws';
import { parse } from 'yaml';
import { client } from '../../../../packages/client/test/support.ts';
import { readSettings } from '../../src/settings.ts';
import { behindNginx, insideExpress } from '../support/base-path.ts';
import { fails, weft } from '../support/command.ts';
import { raw, refused } from '../support/http.ts';
import { hub, hubProcess, newDatabase, newFolder, reach, TRANSPORTS } from '../support/hub.ts';
import { CLIENTS } from '../support/providers.ts';

const basePath = '/collab';
const OUTSIDE = [
  '/',
  '/api/me',
  '/health',
  '/docs',
  '/console',
  '/offline.js',
  '/ws',
  '/collaboration',
  '/COLLAB/collab/health',
];

/** Every kind of client syncs, and every URL that the hub gives out leads back to it. */
async function servesEverything(server) {
  const { origin, pathname: base } = new URL(server.url);
  const created = await server.request('POST', '/api/documents', { body: { id: 'a/b' } });
  expect(created.headers.get('location')).toBe(`${base}/api/documents/a%2Fb`);
  expect((await (await fetch(origin + created.headers.get('location'))).json()).data.id).toBe('a/b');

  const clients = Object.values(CLIENTS).map((open) => open(server, 'a/b'));
  for (const { doc } of clients) doc.getText('text').insert(0, 'x');
  await expect
    .poll(() => clients.map(({ doc }) => String(doc.getText('text'))))
    .toEqual(Array(3).fill('xxx'));
  await expect.poll(() => server.text('a/b')).toBe('xxx');
  expect((await client(server).rest.get('a/b')).id).toBe('a/b');

  for (const path of ['/health', '/ready', '/metrics', '/api/me', '/offline.js']) {
    expect((await server.request('GET', path)).status, path).toBe(200);
  }
  expect((await server.json('GET', '/api/openapi.json')).servers).toEqual([{ url: base }]);
  await refused(server.request('GET', '/absent'), 404, 'NOT_FOUND', `See ${base}/docs.`);

  for (const path of ['', '/', '/documents/a/b', '/console', '/docs', '/docs/']) {
    const page = await server.request('GET', path);
    expect(page.headers.get('content-security-policy'), path).toMatch(/^default-src 'self';(?!.*script-src)/);
    const links = [...(await page.text()).matchAll(/(?:src|href)="(?!data:)(.*?)"/g)].map(([, link]) => link);
    expect(links.length, path).toBeGreaterThan(1);
    for (const link of links) {
      const { status } = await fetch(origin + link, { method: 'HEAD' });
      expect([link.startsWith(`${base}/`), status], link).toEqual([true, 200]);
    }
  }
}

/** The status of the answer to a handshake. The path goes out as it is written. */
async function handshake({ url }, path) {
  const socket = new WebSocket(url.replace('http', 'ws'), {
    finishRequest: (request) => Object.assign(request, { path }).end(),
  });
  try {
    await once(socket, 'open');
    socket.terminate();
    return 101;
  } catch (refusal) {
    return Number(/\d+$/.exec(refusal.message));
  }
}

describe.each(TRANSPORTS)('on %s', (transport) => {
  test('everything is served under the base path, and nothing outside it', async () => {
    const server = await hub({ transport, basePath });
    expect(server.url).toMatch(/:\d+\/collab$/);
    await servesEverything(server);

    const odd = ['/collabx', '/collabx/health', '//collab', '//collab/health', '/COLLAB/health', '/outside'];
    const climbing = ['/collab/..', '/collab/../api/me', '/collab%2Fhealth'];
    for (const path of [...OUTSIDE, ...odd, ...climbing, '/collab/collab/health']) {
      expect((await raw(server, 'GET', path)).status, path).toBe(404);
    }
    // The adapter for node:http refuses encoded dots before the hub sees them.
    expect((await raw(server, 'GET', '/collab/%2e%2e/health')).status).toBe(transport === 'ws' ? 400 : 404);
    expect(await handshake(server, '/collab/ws?x')).toBe(101);
    for (const path of ['/ws', '/ws/a', '/collabx/ws', '//collab/ws', '/collab/wsx', '/collab/../ws']) {
      expect(await handshake(server, path), path).toBe(404);
    }
    for (const query of ['', '?x', '?to=//elsewhere']) {
      const { status, headers } = await raw(server, 'GET', `/collab${query}`);
      expect([status, headers.location]).toEqual([302, `/collab/${query}`]);
    }
  });
});

test.each(['app.use(hub.handleRequest)', "app.use('/collab', hub.handleRequest)"])(
  'inside Express, %s serves the base path and leaves the rest to the app',
  async (mount) => {
    const site = await insideExpress(mount);
    await servesEverything(site);
    for (const path of [...OUTSIDE, '/api/documents', '/collabx', '//collab', '/COLLAB/health']) {
      expect(String((await raw(site, 'GET', path)).body)).toBe(`The host has ${path}`);
    }
    for (const path of ['/ws', '/ws/a', '/collaboration', '/collabx/ws']) {
      expect(await handshake(site, path), path).toBe(418);
    }
    expect((await raw(site, 'GET', '/collab?x')).headers.location).toBe('/collab/?x');
    expect((await raw(site, 'GET', '/collab/../api/me')).status).toBe(404);
  },
);

test('behind nginx, set up as the deploy page shows, a base path may have several segments', async () => {
  const origin = await behindNginx(await hub({ basePath: '/apps/v1.2/weft', trustProxy: 1 }));
  await servesEverything(reach(`${origin}/apps/v1.2/weft`));
});

test("compose's nginx serves a base path, and its health checks follow it", async () => {
  const BASE_PATH = '/collab/';
  const server = await hubProcess({ BASE_PATH, DATABASE_URL: await newDatabase(), TRUST_PROXY: '1' });
  const PORT = new URL(server.url).port;
  const nginx = await startNginx([Number(PORT)]);
  onTestFinished(() => nginx.remove());
  await servesEverything(reach(`${nginx.url}/collab`));

  const { services } = parse(readFileSync('docker-compose.yml', 'utf8'));
  const succeeds = (command, args, env) =>
    promisify(execFile)(command, args, { env }).then(
      ({ stdout }) => stdout,
      () => false,
    );
  const hubCheck = services.hub1.healthcheck.test.slice(2);
  expect(await succeeds(process.execPath, hubCheck, { PORT, BASE_PATH })).toBe('');
  expect(await succeeds(process.execPath, hubCheck, { PORT, BASE_PATH: '' })).toBe(false);
  // Compose turns $$ into $. Only the URL is checked, as the machine may have no wget.
  const nginxCheck = services.nginx.healthcheck.test[1].replaceAll('$$', '$').replace(/^.* /, 'echo ');
  for (const [given, path] of [
    [BASE_PATH, '/collab/ready'],
    ['', '/ready'],
  ]) {
    expect(await succeeds('/bin/sh', ['-c', nginxCheck], { BASE_PATH: given })).toBe(
      `http://127.0.0.1:8080${path}\n`,
    );
  }
});

test('with no web app, the base path leads to its own /docs', async () => {
  const server = await hub({ basePath, webApp: false });
  for (const path of ['', '/']) expect((await server.request('GET', path)).url).toBe(`${server.url}/docs`);
});

test("weft load takes the URL that the hub prints, and the hub's own load test finds its sockets", async () => {
  const server = await hub({ basePath });
  const scenario = join(newFolder(), 'scenario.yaml');
  writeFileSync(
    scenario,
    'thresholds: { p99_ms: 1000000 }\nphases: [{ kind: ramp, clients: 2, seconds: 0.1 }, { kind: hold, seconds: 1 }]',
  );
  const runs = await Promise.all(
    [server.url, `${server.url}/ws`].map((url) => weft(['load', scenario, '--url', url])),
  );
  for (const run of runs) {
    expect(run).toMatchObject({ code: 0, stderr: expect.stringContaining(`against ${server.ws}\n`) });
  }

  const commits = await server.metric('weft_commit_seconds_count');
  await server.json('POST', '/api/tests/start', { scenario: 'quick' });
  await expect.poll(() => server.metric('weft_commit_seconds_count')).toBeGreaterThan(commits);
});

describe('the setting', () => {
  test.each([
    ['/collab/', '/collab'],
    [' /a/b ', '/a/b'],
    ['/.well~known_1-2', '/.well~known_1-2'],
    ['/', ''],
    ['', ''],
  ])('%j is read as %j', (given, read) => {
    expect(readSettings({}, { BASE_PATH: given }).basePath).toBe(read);
  });

  test.each([
    ...['collab', '//collab', '/a//b', '/a/../b', '/.', '/a b', '/a?b', '/a#b', '/a%2Fb', '/:id', '/*'],
    ...['/é', '/"><b>', "/'", '/$&', '/a\\b', 'https://example.com/collab'],
  ])('%j is refused', (given) => {
    expect(() => readSettings({ basePath: given })).toThrow('BASE_PATH must be a path such as /collab');
  });

  test('stops the command with one line when it is wrong', () =>
    fails(weft(['serve', '--base-path', 'collab']), /BASE_PATH must be .*not "collab"/));
});
