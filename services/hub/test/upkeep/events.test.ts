import { text } from 'node:stream/consumers';
import pg from 'pg';
import { Webhook } from 'standardwebhooks';
import { expect, test } from 'vitest';
import { readSettings } from '../../src/settings.ts';
import { editor, writing } from '../support/clients.ts';
import { pair } from '../support/cluster.ts';
import { serve } from '../support/http.ts';
import { hub, hubProcess, newDatabase } from '../support/hub.ts';
import { as, SECRET } from '../support/tokens.ts';

const webhookSecret = `whsec_${Buffer.from(SECRET).toString('base64')}`;
const create = (server, id) => server.request('POST', '/api/documents', { body: { id } });
const events = async (caller, cursor = '') => caller.json('GET', `/api/events?cursor=${cursor}`);

/** Checks each signature, and answers with the status that `answer` gives, if any. */
async function receiver(answer = () => 204) {
  const posts = [];
  const url = await serve(async (request, response) => {
    const event = new Webhook(webhookSecret).verify(await text(request), request.headers);
    posts.push({ ...event, headers: request.headers });
    const status = answer(event);
    if (status) response.writeHead(status).end();
  });
  return { url, posts, ids: () => posts.map(({ id }) => id).sort((a, b) => a - b) };
}

test("a document's life is told in order, with edits gathered across nodes, to those who may know", async () => {
  const { left, right } = await pair({ jwtSecret: SECRET, eventGatherMs: 3_600_000 });
  const [ada, bob, admin] = [
    await as(left),
    await as(right, { sub: 'bob' }),
    await as(left, { sub: 'root', role: 'admin' }),
  ];
  for (const user of [ada, bob, ada]) await user.put('notes', writing('a'));
  await create(await as(left, { workspace: 'w' }), 'foreign');
  const first = await events(admin);
  expect(first.data).toMatchObject([
    { type: 'document.created', data: { document_id: 'notes', users: ['ada'] } },
  ]);
  expect(await events(admin, first.next_cursor)).toMatchObject({ data: [], next_cursor: first.next_cursor });

  const path = '/api/documents/notes';
  await bob.request('POST', `${path}/versions`);
  await events(admin);
  await admin.request('DELETE', path);
  for (let round = 0; round < 2; round++) await admin.request('POST', `${path}/restore`);
  const before = await events(admin, first.next_cursor);
  await admin.request('DELETE', `${path}?purge=true`);
  expect([...before.data, ...(await events(admin, before.next_cursor)).data]).toMatchObject([
    { type: 'document.updated', data: { users: ['ada', 'bob'], version: 3 } },
    { type: 'version.saved', data: { users: ['bob'], version_id: 1 } },
    { type: 'document.deleted', data: { users: ['root'] } },
    { type: 'document.restored' },
    { type: 'document.deleted', data: { purged: true } },
  ]);
  expect((await events(await as(left, { role: 'admin', docs: ['other'] }))).data).toEqual([]);
});

test('a change and its event stand or fall together, and a cursor misses none that commits late', async () => {
  const server = await hub();
  await server.sql("alter table weft.events add check (id <> 'doomed')");
  expect([(await create(server, 'doomed')).status, await server.metadata('doomed')]).toEqual([
    500,
    undefined,
  ]);

  const slow = new pg.Client(server.databaseUrl);
  await slow.connect();
  await slow.query(`begin; insert into weft.events (type, document, workspace_id, id, version, users, detail)
    values ('document.created', 0, 'default', 'slow', 0, '{}', '{}')`);
  await create(server, 'quick');
  const { next_cursor } = await events(server);
  await slow.query('commit').finally(() => slow.end());
  expect((await events(server, next_cursor)).data).toMatchObject([{ data: { document_id: 'slow' } }]);
});

test('in a cluster each event is posted once, signed, and is in the stream once, also after a flush', async () => {
  const { url, posts, ids } = await receiver();
  const { left, right, redis } = await pair({
    webhookUrl: url.replace('//', '//user:p%40ss@'),
    webhookSecret,
  });
  const all = Array.from({ length: 50 }, (_, index) => index + 1);
  await Promise.all(all.map((index) => create(index % 2 ? left : right, `doc${index}`)));
  await expect.poll(ids).toEqual(all);
  expect(posts[0].headers.authorization).toBe(`Basic ${btoa('user:p@ss')}`);

  const [{ id }] = await left.sql('select id from weft.installation');
  const stream = async () =>
    (await redis.call('xrange', `weft:${id}:events`, '-', '+')).map(([, [, event]]) => JSON.parse(event));
  await expect.poll(stream).toEqual((await events(left)).data);
  await redis.call('flushall');
  await expect.poll(stream).toHaveLength(50);
  expect(ids()).toEqual(all);
});

test('an event that is refused is posted again under the same id, and holds up no other', async () => {
  let refusals = 2;
  const { url, posts } = await receiver(({ data }) =>
    data.document_id === 'first' && refusals-- > 0 ? 500 : 204,
  );
  const server = await hub({ webhookUrl: url, webhookSecret });
  for (const id of ['first', 'second']) await create(server, id);
  await expect.poll(() => server.metric('weft_webhook_posts_total{outcome="taken"}')).toBe(2);
  const tries = posts.filter(({ data }) => data.document_id === 'first');
  expect([
    tries.length,
    new Set(tries.map(({ headers }) => headers['webhook-id'])).size,
    posts.at(-1).id,
  ]).toEqual([3, 1, 1]);
});

test('a receiver that hangs slows no editing, and after kill -9 its events, and those of uncounted edits, are posted', async () => {
  let alive = false;
  const { url, posts } = await receiver(() => alive && 204);
  const databaseUrl = await newDatabase();
  const doomed = await hubProcess({
    DATABASE_URL: databaseUrl,
    WEBHOOK_URL: url,
    WEBHOOK_SECRET: webhookSecret,
  });
  const [ada, bob] = [await editor(doomed, 'notes'), await editor(doomed, 'notes')];
  await expect.poll(() => posts).toHaveLength(1);
  ada.type('a');
  await bob.sees('a');
  await doomed.stop('SIGKILL');

  alive = true;
  await hub({ databaseUrl, webhookUrl: url, webhookSecret, snapshotIntervalMs: 20, eventGatherMs: 0 });
  await expect
    .poll(() => posts.map(({ type }) => type).sort(), { timeout: 60_000 })
    .toEqual(['document.created', 'document.created', 'document.updated']);
});

test('a webhook needs a secret that receivers can decode', () => {
  expect(() => readSettings({ webhookUrl: 'http://127.0.0.1' })).toThrow('needs WEBHOOK_SECRET');
  expect(() => readSettings({ webhookSecret: 'hunter2' })).toThrow(/base64(?!.*hunter2)/);
});
