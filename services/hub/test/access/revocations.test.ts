import pg from 'pg';
import { pino } from 'pino';
import { expect, onTestFinished, test, vi } from 'vitest';
import { openStores } from '../../src/stores.ts';
import { newDatabase, sql } from '../support/hub.ts';

async function open(databaseUrl) {
  const stores = await openStores({ databaseUrl }, pino({ level: 'silent' }));
  onTestFinished(stores.close);
  const { revocations } = stores;
  return {
    ...stores,
    revoke: (value, more) => revocations.add({ workspace: 'default', claim: 'jti', value, ...more }),
    refuses: (token) => revocations.has({ workspace: 'default', ...token }),
  };
}

/** What a hub of the first release runs, in a transaction that is left open. */
async function releasedHubRevokes(databaseUrl, sub, at) {
  const client = new pg.Client(databaseUrl);
  await client.connect();
  onTestFinished(() => client.end());
  await client.query('begin');
  await client.query(
    'insert into weft.revocations values ($1, $2, null) on conflict (target) do update set at = excluded.at',
    [JSON.stringify(['default', 'sub', sub]), new Date(at * 1000)],
  );
  await client.query("insert into weft.notices (topic, subject, node) values ('revocation', '', 0)");
  return () => client.query('commit');
}

test('of 100,000 revocations, a hub reads only the new one', async () => {
  const databaseUrl = await newDatabase();
  const writer = await open(databaseUrl);
  await sql(
    databaseUrl,
    `insert into weft.revocations select '["default","jti","old' || n || '"]', now() from generate_series(1, 100000) as n`,
  );
  const reader = await open(databaseUrl);
  const query = vi.spyOn(reader.database, 'query');
  await writer.revoke('new');
  await expect.poll(() => reader.refuses({ jti: 'new' })).toBe(true);
  const rows = query.mock.settledResults.flatMap(({ value }) => value ?? []);
  expect(rows.filter((row) => row.target).length).toBe(1);
  expect(reader.refuses({ jti: 'old100000' })).toBe(true);
});

test("a released hub's revocation is read, when it commits after a later one and when it is repeated", async () => {
  const databaseUrl = await newDatabase();
  const reader = await open(databaseUrl);
  const commit = await releasedHubRevokes(databaseUrl, 'ada', 100);
  await reader.revoke('later');
  await commit();
  await expect.poll(() => reader.refuses({ sub: 'ada', iat: 50 })).toBe(true);
  expect(reader.refuses({ sub: 'ada', iat: 150 })).toBe(false);
  await (await releasedHubRevokes(databaseUrl, 'ada', 200))();
  await expect.poll(() => reader.refuses({ sub: 'ada', iat: 150 })).toBe(true);
});

test('after a gap in the feed, a revocation with an old transaction id is read too', async () => {
  const databaseUrl = await newDatabase();
  const reader = await open(databaseUrl);
  await sql(databaseUrl, `insert into weft.revocations values ('["default","jti","a"]', now(), null, '3')`);
  reader.feed.emit('gap');
  await expect.poll(() => reader.refuses({ jti: 'a' })).toBe(true);
});

test('an expired revocation is forgotten, unless it was made again for good', async () => {
  const { revoke, refuses } = await open(await newDatabase());
  const expiresAt = new Date(Date.now() + 3600_000);
  for (const jti of ['expiring', 'lasting']) await revoke(jti, { expiresAt });
  await revoke('lasting');
  expect(refuses({ jti: 'expiring' })).toBe(true);
  const now = vi.spyOn(Date, 'now').mockReturnValue(expiresAt.getTime() + 1);
  await revoke('another').finally(() => now.mockRestore());
  expect([refuses({ jti: 'expiring' }), refuses({ jti: 'lasting' })]).toEqual([false, true]);
});
