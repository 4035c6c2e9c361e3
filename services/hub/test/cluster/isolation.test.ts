import { expect, test } from 'vitest';
import { editor, socket, writing } from '../support/clients.ts';
import { healthy, newRedis } from '../support/cluster.ts';
import { hub, newDatabase, proxied } from '../support/hub.ts';
import { as, SECRET } from '../support/tokens.ts';

const ADMIN = { sub: 'root', role: 'admin' };
const NOTES = '/api/documents/notes';

/** Two hubs with Redis, each with a link of its own to Postgres, and a client in "notes" on the second. */
async function twoHubs() {
  const [databaseUrl, redis] = await Promise.all([newDatabase(), newRedis()]);
  const links = [await proxied(databaseUrl), await proxied(databaseUrl)];
  const hubs = await Promise.all(
    links.map(({ url }) => hub({ databaseUrl: url, redisUrl: redis.url, jwtSecret: SECRET })),
  );
  const [admin, ada] = [await as(hubs[0], ADMIN), await as(hubs[1], { jti: 'ada' })];
  const bare = await socket(ada, 'notes');
  await bare.sync();
  const ready = async () => (await hubs[1].request('GET', '/ready')).status;
  return { hubs, links, admin, ada, bare, ready };
}

/** Each has a change on the other hub, and what the client's next read gives once its own hub is back. */
const CHANGES = [
  [
    'a revocation',
    'cut',
    (admin) => admin.request('POST', '/api/revocations', { body: { jti: 'ada' } }),
    401,
  ],
  ['a purge', 'freeze', (admin) => admin.request('DELETE', `${NOTES}?purge=true`), 410],
  ['a lock', 'cut', (admin) => admin.request('PATCH', NOTES, { body: { locked: true } }), 200],
  ['a REST write', 'freeze', (admin) => admin.put('notes', writing('a'), { 'If-None-Match': '*' }), 200],
];

test.each(CHANGES)(
  'a hub that alone lacks Postgres stops serving after %s (%s)',
  async (_, fault, change, status) => {
    const { links, admin, ada, bare, ready } = await twoHubs();
    const read = async () => (await ada.request('GET', `${NOTES}/state`)).status;
    links[1][fault]();
    expect((await change(admin)).ok).toBe(true);
    expect(await bare.closed).toEqual([1013, 'SERVICE_UNAVAILABLE']);
    expect(await (await socket(ada, 'notes')).closed).toEqual([1013, 'SERVICE_UNAVAILABLE']);
    expect([await read(), await ready()]).toEqual([503, 503]);
    links[1].heal();
    await expect.poll(read).toBe(status);
    await expect.poll(ready).toBe(200);
  },
);

test('while it misses nothing it is only not ready, and with Postgres down for all it is ready again', async () => {
  const { hubs, links, admin, bare, ready } = await twoHubs();
  const other = await editor(admin, 'notes');
  links[1].cut();
  await expect.poll(ready).toBe(503);
  expect((await hubs[1].json('GET', '/health')).reasons).toContain(
    'Other hubs reach Postgres, and this hub does not.',
  );
  other.type('a');
  await expect.poll(bare.text).toBe('a');

  links[0].cut();
  await healthy(hubs, { database: 'down' });
  await expect.poll(ready).toBe(200);
  other.type('b');
  await expect.poll(bare.text).toBe('ab');
});
