import { json, text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { browser } from '../../hub/test/support/browser.ts';
import { editor, edits } from '../../hub/test/support/clients.ts';
import { pair } from '../../hub/test/support/cluster.ts';
import { refused, serve } from '../../hub/test/support/http.ts';
import { hub } from '../../hub/test/support/hub.ts';
import { plant, poison } from '../../hub/test/support/poison.ts';
import { as, SECRET } from '../../hub/test/support/tokens.ts';
import { quantile } from '../src/console/series.ts';
import { accessible, button, reads, says } from './support.ts';

const visit = browser();

test('an operator watches the cluster, kicks, runs, stops, compares and exports tests, and starts maintenance', async () => {
  const { left, right, redis } = await pair({ jwtSecret: SECRET });
  const [user, operator] = [await as(right), await as(right, { sub: 'root', role: 'operator' })];
  await user.json('POST', '/api/documents', { id: '<b>notes', title: '<i>Minutes' });
  const ada = await editor(user, '<b>notes');
  const page = await visit(`${left.url}/console#token=${user.token}`);
  await says(page, /is for operators/);
  await page.goto(`${left.url}/console#token=${operator.token}`);
  const table = (name) => page.getByRole('region', { name, exact: true });
  await page.getByRole('heading', { name: 'Connections 1' }).waitFor();
  for (const name of ['Busiest rooms', 'Open connections'])
    await table(name).getByRole('cell', { name: '<i>Minutes <b>notes' }).waitFor();
  expect(await page.getByRole('alert').count()).toBe(0);
  await button(page, 'Kick').click();
  await expect.poll(() => ada.closes).toEqual([[4403, 'KICKED']]);

  const questions = [];
  for (const scenario of ['quick', 'load', 'stress']) {
    page.once('dialog', (dialog) => questions.push(dialog.message()) && dialog.dismiss());
    await button(page, `Run ${scenario}`).click();
  }
  expect(questions).toEqual(
    ['100', '1,500', '15,000'].map((count) => expect.stringContaining(`${count} clients`)),
  );
  expect((await operator.json('GET', '/api/tests')).data).toEqual([]);

  page.on('dialog', (dialog) => dialog.accept());
  await button(page, 'Run quick').click();
  await says(page, 'running');
  await refused(operator.request('POST', '/api/tests/start'), 409, 'CONFLICT', 'is running');
  // Whether it passes depends on the machine's speed.
  await says(page, /^(passed|failed)$/);
  await button(page, 'Run load').click();
  await button(page, 'Stop').click();
  await says(page, 'stopped');
  const others =
    "select id from weft.documents where id <> '<b>notes' union all select id from weft.events where id <> '<b>notes'";
  expect(await left.sql(others)).toEqual([]);

  for (const name of ['1: quick', '2: load']) await page.getByLabel(name).check();
  await table('Comparison').getByText('Latency p99, ms').waitFor();
  async function exported(format, read) {
    const [download] = await Promise.all([
      page.waitForEvent('download'),
      button(page, format).last().click(),
    ]);
    return read(await download.createReadStream());
  }
  expect((await exported('JSON', json)).figures).toMatchObject({ clients: 100, lost: 0, wrong_documents: 0 });
  expect(await exported('HTML', text)).toContain('<svg');
  await accessible(page);

  for (const [name, ready] of [
    ['Start maintenance', false],
    ['End maintenance', true],
  ]) {
    await button(page, name).click();
    await reads(() => right.json('GET', '/ready'), { ready });
  }
  await redis.stop('SIGKILL');
  await table('Hubs').getByText('down').waitFor();
});

test('an operator sees the documents to repair, and downloads and drops their updates', async () => {
  const server = await hub({ jwtSecret: SECRET, snapshotIntervalMs: 20 });
  const [user, operator] = [await as(server, { workspace: 'acme' }), await as(server, { role: 'operator' })];
  await user.put('<b>plan', edits('lost', 'waits')[1]);
  await plant(server, '<b>plan', poison());
  await expect.poll(() => server.sql('select from weft.set_aside_updates')).toHaveLength(1);
  const page = await visit(`${server.url}/console#token=${operator.token}`);
  await page.getByRole('region', { name: 'Documents to repair' }).getByText('<b>plan').first().waitFor();
  await button(page, 'Inspect').click();
  await says(page, /Missing: clock 0 of client/);
  await says(page, 'Error: Unexpected case');
  await accessible(page);
  const [download] = await Promise.all([
    page.waitForEvent('download'),
    button(page, 'Download').first().click(),
  ]);
  expect(await text(await download.createReadStream())).toContain('waits');

  page.on('dialog', (dialog) => dialog.accept());
  await button(page, 'Drop').first().click();
  await page.getByText('Missing: clock').waitFor({ state: 'detached' });
  await button(page, 'Drop').click();
  await button(page, 'Inspect').waitFor({ state: 'detached' });
  expect((await operator.json('GET', '/api/damage')).data).toEqual([]);
});

test('an operator sees a warning about the access settings once, with the hubs that give it', async () => {
  const jwksUrl = await serve((_, response) => response.end('{"keys":[]}'));
  const { left, right } = await pair({ jwtSecret: SECRET, jwksUrl });
  const { token } = await as(left, { role: 'operator' });
  const page = await visit(`${left.url}/console#token=${token}`);
  const banners = () => page.getByRole('alert').allInnerTexts();
  await reads(banners, [expect.stringMatching(/hubs \d+, \d+\. JWKS_URL is set without JWT_ISSUER or/)]);
  await accessible(page);
  await right.close();
  await reads(banners, [expect.stringMatching(/hub \d+\. JWKS_URL/)]);
});

test('percentiles are estimated from buckets as Prometheus does', () => {
  const buckets = Object.entries({ 0.001: 50, 0.005: 100, '+Inf': 100 }).map(([le, count]) => [
    `weft_delivery_seconds_bucket{le="${le}"}`,
    count,
  ]);
  const rates = { ...Object.fromEntries(buckets), weft_delivery_seconds_count: 100 };
  expect([quantile(rates, 0.5), quantile(rates, 0.75), quantile({}, 0.5)]).toEqual([1, 3, null]);
});
