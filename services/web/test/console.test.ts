import { json, text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { browser } from '../../hub/test/support/browser.ts';
import { editor } from '../../hub/test/support/clients.ts';
import { pair } from '../../hub/test/support/cluster.ts';
import { refused } from '../../hub/test/support/http.ts';
import { as, SECRET } from '../../hub/test/support/tokens.ts';
import { quantile } from '../src/console/series.ts';
import { accessible, button, reads, says } from './support.ts';

const visit = browser();

test('an operator watches the cluster, kicks, runs, stops, compares and exports tests, and starts maintenance', async () => {
  const { left, right, redis } = await pair({ jwtSecret: SECRET });
  const [user, operator] = [await as(right), await as(right, { sub: 'root', role: 'operator' })];
  const ada = await editor(user, '<b>notes');
  const page = await visit(`${left.url}/console#token=${user.token}`);
  await says(page, /is for operators/);
  await page.goto(`${left.url}/console#token=${operator.token}`);
  const table = (name) => page.getByRole('region', { name, exact: true });
  await page.getByRole('heading', { name: 'Connections 1' }).waitFor();
  await table('Busiest rooms').getByText('<b>notes').waitFor();
  await button(page, 'Kick').click();
  await expect.poll(() => ada.closes).toEqual([[4403, 'KICKED']]);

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

  page.on('dialog', (dialog) => dialog.accept());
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

test('percentiles are estimated from buckets as Prometheus does', () => {
  const buckets = Object.entries({ 0.001: 50, 0.005: 100, '+Inf': 100 }).map(([le, count]) => [
    `weft_delivery_seconds_bucket{le="${le}"}`,
    count,
  ]);
  const rates = { ...Object.fromEntries(buckets), weft_delivery_seconds_count: 100 };
  expect([quantile(rates, 0.5), quantile(rates, 0.75), quantile({}, 0.5)]).toEqual([1, 3, null]);
});
