import { expect, test } from 'vitest';
import { hub, hubProcess, newDatabase } from '../support/hub.ts';

const statuses = async (server) => (await server.json('GET', '/api/tests')).data.map(({ status }) => status);

test('a test aims only at its hub, and is stopped from any other', async () => {
  const first = await hub();
  const second = await hub({ databaseUrl: first.databaseUrl });
  expect((await first.request('POST', '/api/tests/start', { body: { url: second.url } })).status).toBe(422);
  await first.json('POST', '/api/tests/start', { scenario: 'load' });
  await expect.poll(() => first.metric('weft_commit_seconds_count')).toBeGreaterThan(0);
  expect([await second.metric('weft_rooms'), (await first.json('GET', '/api/documents')).data]).toEqual([
    0,
    [],
  ]);
  expect((await second.json('POST', '/api/tests/stop')).data).toEqual({ stopping: true });
  await expect.poll(() => statuses(second)).toEqual(['stopped']);
  expect(await (await second.request('GET', '/api/tests/1/report?format=html')).text()).toContain(
    'stopped before its end',
  );
  await expect
    .poll(() => first.sql('select from weft.documents union all select from weft.updates'))
    .toEqual([]);
});

test('a test whose hub is killed is cleared up by another', async () => {
  const databaseUrl = await newDatabase();
  const doomed = await hubProcess({ DATABASE_URL: databaseUrl });
  await doomed.json('POST', '/api/tests/start', { scenario: 'load' });
  await expect.poll(() => doomed.metric('weft_rooms')).toBeGreaterThan(0);
  await doomed.stop('SIGKILL');
  const heir = await hub({ databaseUrl });
  await expect.poll(() => statuses(heir), { interval: 500, timeout: 60_000 }).toEqual(['crashed']);
  expect(await heir.sql('select from weft.documents')).toEqual([]);
});
