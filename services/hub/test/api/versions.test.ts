import { expect, test } from 'vitest';
import * as Y from 'yjs';
import { editor, writing } from '../support/clients.ts';
import { pair } from '../support/cluster.ts';
import { root } from '../support/content.ts';
import { refused } from '../support/http.ts';
import { hub } from '../support/hub.ts';
import { as, SECRET } from '../support/tokens.ts';

const PATH = '/api/documents/notes/versions';
const listed = async (caller) => (await caller.json('GET', PATH)).data;

test('a version lists who edited; restoring it is seen live, and first saves what it replaces', async () => {
  const server = await hub({ jwtSecret: SECRET });
  const [ada, bob, eve] = await Promise.all(['ada', 'bob', 'eve'].map((sub) => as(server, { sub })));
  const live = await editor(bob, 'notes');
  await root(ada, 'notes').put('text', 'one');
  await live.sees('one');
  live.type(' two');
  await expect.poll(() => ada.text('notes')).toBe('one two');
  const saved = await eve.request('POST', PATH, { body: { name: 'Draft\0' } });
  expect([saved.status, (await saved.json()).data]).toMatchObject([
    201,
    { id: 1, name: 'Draft\0', created_by: 'eve', editors: ['ada', 'bob'] },
  ]);

  await root(eve, 'notes').put('text', 'three');
  for (let round = 0; round < 2; round++)
    expect((await ada.request('POST', `${PATH}/1/restore`)).status).toBe(204);
  await live.sees('one two');
  expect(await listed(ada)).toMatchObject([
    { id: 2, name: 'Before restoring version 1', editors: ['eve'] },
    { id: 1 },
  ]);
  expect((await ada.json('GET', `${PATH}/2/content`)).data).toEqual({ text: 'three' });
  const state = await (await ada.request('GET', `${PATH}/1/state`)).arrayBuffer();
  await ada.put('copy', new Uint8Array(state));
  expect(await ada.text('copy')).toBe('one two');

  const { next_cursor } = await ada.json('GET', `${PATH}?limit=1`);
  expect((await ada.json('GET', `${PATH}?cursor=${next_cursor}`)).data).toMatchObject([{ id: 1 }]);
  for (const id of ['3', 'x', '9'.repeat(30)])
    await refused(ada.request('GET', `${PATH}/${id}/state`), 404, 'NOT_FOUND');
});

test('a spell of editing ends in one automatic version, whichever nodes it was on', async () => {
  const { left, right } = await pair({ jwtSecret: SECRET, versionPauseMs: 100 });
  const [ada, bob] = [await as(left), await as(right, { sub: 'bob' })];
  await ada.put('notes', writing('a'));
  await expect.poll(() => listed(ada)).toHaveLength(1);
  await bob.put('notes', writing('a'));
  await expect
    .poll(() => listed(ada))
    .toMatchObject([
      { name: null, editors: ['bob'] },
      { name: null, editors: ['ada'] },
    ]);
  expect((await ada.json('GET', `${PATH}/2/content`)).data).toEqual({ text: 'aa' });
  expect(await left.sql('select from weft.documents where unversioned_since is not null')).toEqual([]);
});

test('automatic versions are thinned with age, and pass their editors on; named ones stay', async () => {
  const server = await hub();
  await server.put('notes', writing('a'));
  const [month, day] = [
    "date_trunc('month', now() - interval '90 days', 'UTC')",
    "date_trunc('day', now() - interval '3 days', 'UTC')",
  ];
  const times = [
    month,
    `${month} + '1 day'`,
    `${month} + '2 days'`,
    day,
    `${day} + '1 hour'`,
    `${day} + '1 day'`,
    'now()',
    'now()',
  ];
  for (const [index, time] of times.entries()) {
    const values = [index + 1, index === 1 ? '"Named"' : null, [`"user${index + 1}"`]];
    await server.sql(
      `insert into weft.versions select key, $1, $2, null, $3, ${time}, 1, '\\x0000' from weft.documents`,
      values,
    );
  }
  await server.request('POST', PATH);
  expect((await listed(server)).map(({ id, editors }) => `${id} ${editors}`).reverse()).toEqual([
    '2 user1,user2',
    '3 user3',
    '5 user4,user5',
    '6 user6',
    '7 user7',
    '8 user8',
    '9 ',
  ]);
});

test('a fork shares its history, so it merges back with nothing twice', async () => {
  const server = await hub();
  await server.json('POST', '/api/documents', { id: 'notes', title: 'Notes', type: 'memo' });
  await root(server, 'notes').put('text', 'shared');
  await server.put('notes#sub:a', writing('child'));
  const fork = (body) => server.request('POST', '/api/documents/notes/fork', { body });
  expect((await (await fork({ id: 'copy' })).json()).data).toMatchObject({
    id: 'copy',
    title: 'Notes',
    type: 'memo',
  });
  await refused(fork({ id: 'copy' }), 409, 'CONFLICT');
  await root(server, 'notes').put('text', 'ours shared');
  await root(server, 'copy').put('text', 'shared theirs');
  await server.put('notes', Y.encodeStateAsUpdate(await server.doc('copy')));
  expect([await server.text('notes'), await server.text('copy#sub:a')]).toEqual([
    'ours shared theirs',
    'child',
  ]);
});

test('naming a version keeps its content and saves it from thinning, and a lock allows that only to admins', async () => {
  const server = await hub({ jwtSecret: SECRET });
  const [ada, admin] = [await as(server), await as(server, { role: 'admin' })];
  for (const text of ['one', 'two', 'three']) {
    await root(ada, 'notes').put('text', text);
    await ada.request('POST', PATH);
  }
  await server.sql("update weft.versions set name = null, created_at = now() - interval '2 days'");
  const name = (caller, id, given) => caller.request('PATCH', `${PATH}/${id}`, { body: { name: given } });
  expect((await (await name(ada, 1, 'First\0')).json()).data).toMatchObject({ id: 1, name: 'First\0' });
  await ada.request('POST', PATH);
  expect((await listed(ada)).map(({ id }) => id)).toEqual([4, 3, 1]);
  expect((await ada.json('GET', `${PATH}/1/content`)).data).toEqual({ text: 'one' });

  for (const id of [2, 'x']) await refused(name(ada, id, 'Gone'), 404, 'NOT_FOUND');
  for (const thinned of ['', null, 'Before a large deletion', 'Before an import'])
    await refused(name(ada, 1, thinned), 422, 'VALIDATION_ERROR');
  await admin.request('PATCH', '/api/documents/notes', { body: { locked: true } });
  await refused(name(ada, 1, 'Mine'), 423, 'DOCUMENT_LOCKED');
  expect((await name(admin, 1, 'Final')).status).toBe(200);
});
