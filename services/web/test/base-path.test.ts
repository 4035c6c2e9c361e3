import { expect, test } from 'vitest';
import { behindNginx, insideExpress } from '../../hub/test/support/base-path.ts';
import { browser } from '../../hub/test/support/browser.ts';
import { editor } from '../../hub/test/support/clients.ts';
import { root } from '../../hub/test/support/content.ts';
import { hub, proxied } from '../../hub/test/support/hub.ts';
import { as, SECRET, sign } from '../../hub/test/support/tokens.ts';
import { button, field, keptOffline, reads, says } from './support.ts';

const visit = browser();
const shows = (page, words) => reads(() => field(page, 'Text').textContent(), words);

async function type(page, words) {
  await field(page, 'Text').focus();
  await page.keyboard.press('Control+End');
  await page.keyboard.type(words);
}

/** A blank page. `urls` gathers all that it and its workers ask for, and `faults` what fails or breaks the policy. */
async function watched() {
  const page = await visit('about:blank');
  const [urls, faults] = [[], []];
  page.context().on('request', (request) => urls.push(request.url()));
  page.context().on('response', (response) => response.status() === 404 && faults.push(response.url()));
  page.on('websocket', (socket) => urls.push(socket.url().replace('ws', 'http')));
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('console', (line) => line.text().includes('Content Security Policy') && faults.push(line.text()));
  const outside = (base) => urls.filter((url) => url !== base && !url.startsWith(`${base}/`));
  return { page, urls, faults, outside };
}

test('inside Express, the web app, the console and /docs never leave the base path', async () => {
  const site = await insideExpress(undefined, { jwtSecret: SECRET });
  const operator = await as(site, { role: 'operator' });
  const { page, urls, faults, outside } = await watched();

  await page.goto(`${site.url}#token=${operator.token}`);
  await page.getByRole('button', { name: 'New document' }).click();
  await type(page, 'Hello');
  await says(page, 'Saved');
  const [{ id }] = (await operator.json('GET', '/api/documents')).data;
  expect(page.url()).toBe(`${site.url}/documents/${id}`);
  await reads(() => root(operator, id, 'default').get('text'), 'Hello');
  await page.reload();
  await shows(page, 'Hello');

  await page.getByRole('link', { name: 'Weft' }).click();
  const links = () => page.getByRole('link').evaluateAll((all) => all.map(({ href }) => href));
  await reads(links, [
    `${site.url}/`,
    `${site.url}/console`,
    `${site.url}/?bin`,
    `${site.url}/documents/${id}`,
  ]);
  await page.getByRole('link', { name: 'Console' }).click();
  await button(page, 'Run quick').waitFor();
  await page.reload();
  await page.getByRole('heading', { name: /^Connections \d/ }).waitFor();

  // Another app's document opens in the inspector, which reads it in a worker.
  (await editor(operator, 'a/b')).type('Plain text');
  await reads(() => operator.text('a/b'), 'Plain text');
  await page.goto(`${site.url}/documents/a%2Fb`);
  await page.getByRole('region', { name: 'Root text' }).getByText('Plain text').waitFor();

  page.on('dialog', (dialog) => dialog.accept());
  await button(page, 'Sign out').click();
  await field(page, 'Token').waitFor();
  expect(page.url()).toBe(`${site.url}/`);

  await page.goto(`${site.url}/docs`);
  await page.locator('[data-path="/health"]').click();
  await button(page, 'Try it out').click();
  await button(page, 'Execute').click();
  await page.locator('.live-responses-table').getByText('"database"').waitFor();

  expect(urls).toEqual(
    expect.arrayContaining([
      ...['/ws', '/offline.js', '/health'].map((path) => site.url + path),
      expect.stringContaining('/assets/worker-'),
    ]),
  );
  expect([outside(site.url), faults]).toEqual([[], []]);
});

test("offline edits survive a reload, and the service worker leaves the host app's pages and caches alone", async () => {
  const site = await insideExpress();
  const notes = root(site, 'notes', 'default');
  await notes.put('markdown', 'Shared');
  const link = await proxied(site.origin);
  const host = await visit(`${link.url}/documents/mine`);
  // The host's own cache is the oldest, so a search of all caches would find this first.
  await host.evaluate(async () => (await caches.open('host')).put('/collab/', new Response('Stale')));

  const page = await host.context().newPage();
  await page.goto(`${link.url}/collab/documents/notes`);
  await shows(page, 'Shared');
  await keptOffline(page);
  const keptByApp = async () =>
    (await caches.open((await caches.keys()).at(-1))).match('/collab/').then(Boolean);
  await reads(() => page.evaluate(keptByApp), true);
  await host.reload();
  expect(
    await host.evaluate(async () => ({
      controller: navigator.serviceWorker.controller,
      scopes: (await navigator.serviceWorker.getRegistrations()).map(({ scope }) => scope),
      cached: await (await caches.match('/collab/', { cacheName: 'host' })).text(),
    })),
  ).toEqual({ controller: null, scopes: [`${link.url}/collab/`], cached: 'Stale' });

  link.cut();
  await says(page, 'Offline');
  await type(page, ' offline');
  await says(page, 'Offline, kept on this device');
  await page.reload();
  await shows(page, 'Shared offline');
  link.heal();
  await reads(() => notes.get('text'), 'Shared offline');
});

test('two hubs behind one nginx share nothing in the browser, and the one at the root keeps its released names', async () => {
  // y-weft-client takes a final /ws for the socket's path, so this is the hardest base path.
  const bases = ['', '/team/ws'];
  const hubs = await Promise.all(bases.map((basePath) => hub({ basePath, jwtSecret: SECRET })));
  const origin = await behindNginx(...hubs);
  const page = await visit('about:blank');
  for (const [index, base] of bases.entries()) {
    await root(await as(hubs[index]), 'notes', 'default').put('markdown', `Hub ${index}`);
    await page.goto(`${origin}${base}/documents/notes#token=${await sign()}`);
    await shows(page, `Hub ${index}`);
    await reads(
      () => page.evaluate(async () => (await navigator.serviceWorker.getRegistration())?.scope),
      `${origin}${base}/`,
    );
    await keptOffline(page);
  }
  const stored = () =>
    page.evaluate(async () => ({
      accounts: Object.keys(localStorage)
        .filter((key) => key.endsWith('account') && localStorage[key] !== 'null')
        .sort(),
      databases: (await indexedDB.databases()).map(({ name }) => name).sort(),
      caches: (await caches.keys()).map((name) => name.split('http')[0]).sort(),
    }));
  await reads(stored, {
    accounts: ['weft/team/ws:account', 'weft:account'],
    databases: ['weft/team/ws:["default","ada"]:notes', 'weft:["default","ada"]:notes'],
    caches: ['weft/team/ws:', 'weft:'],
  });

  page.on('dialog', (dialog) => dialog.accept());
  await button(page, 'Sign out').click();
  await field(page, 'Token').waitFor();
  await page.goto(`${origin}/documents/notes`);
  await shows(page, 'Hub 0');
  await reads(stored, {
    accounts: ['weft:account'],
    databases: ['weft:["default","ada"]:notes'],
    caches: ['weft/team/ws:', 'weft:'],
  });
});
