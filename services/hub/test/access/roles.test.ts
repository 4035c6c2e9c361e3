import { deniedFrame } from '@weft/protocol';
import { expect, test } from 'vitest';
import * as Y from 'yjs';
import { ROLES } from '../../src/access/claims.ts';
import { editor, edits, socket, writing } from '../support/clients.ts';
import { refused } from '../support/http.ts';
import { hub } from '../support/hub.ts';
import { as, SECRET } from '../support/tokens.ts';

/** For every route: the least role that may call it, and what to send. */
const RULES = {
  'GET /health': ['anyone'],
  'GET /ready': ['anyone'],
  'GET /metrics': ['operator'],
  'GET /api/documents': ['viewer'],
  'POST /api/documents': ['editor'],
  'GET /api/documents/{id}': ['viewer'],
  'PATCH /api/documents/{id}': ['editor', { body: { title: 'New' } }],
  'DELETE /api/documents/{id}': ['editor'],
  'POST /api/documents/{id}/restore': ['editor'],
  'GET /api/documents/{id}/state': ['viewer'],
  'PUT /api/documents/{id}/state': ['editor', { body: writing('a') }],
  'GET /api/documents/{id}/presence': ['viewer'],
  'GET /api/documents/{id}/content': ['viewer'],
  'PATCH /api/documents/{id}/content': [
    'editor',
    { body: { edits: [{ append: 'a' }] }, query: '?root=text' },
  ],
  'PUT /api/documents/{id}/content': ['editor', { body: 'a', query: '?root=text' }],
  'POST /api/documents/{id}/fork': ['editor'],
  'GET /api/documents/{id}/versions': ['viewer'],
  'POST /api/documents/{id}/versions': ['editor'],
  'GET /api/documents/{id}/versions/{version}/state': ['viewer'],
  'GET /api/documents/{id}/versions/{version}/content': ['viewer'],
  'POST /api/documents/{id}/versions/{version}/restore': ['editor'],
  'POST /api/documents/{id}/diff': ['viewer', { body: Uint8Array.of(0) }],
  'POST /api/documents/{id}/versions/{version}/diff': ['viewer', { body: Uint8Array.of(0) }],
  'PATCH /api/documents/{id}/versions/{version}': ['editor', { body: { name: 'Draft' } }],
  'DELETE /api/documents/{id}/versions/{version}': ['admin'],
  'GET /api/documents/{id}/authors': ['viewer', { query: '?root=text' }],
  'GET /api/documents/{id}/changes': ['viewer', { query: '?root=text&from=0' }],
  'POST /api/documents/{id}/revert': ['editor', { body: { user: 'ada' } }],
  'POST /api/documents/{id}/revert/preview': ['editor', { body: { user: 'ada' } }],
  'DELETE /api/documents/{id}/history': ['admin'],
  'POST /api/documents/{id}/messages': ['admin', { body: 'a' }],
  'POST /api/recheck': ['admin'],
  'GET /api/me': ['viewer'],
  'GET /api/search': ['viewer'],
  'GET /api/events': ['admin'],
  'GET /api/connections': ['admin'],
  'DELETE /api/connections/{connection}': ['admin', { answer: 404 }],
  'POST /api/revocations': ['admin', { body: { jti: 'other' } }],
  'GET /api/damage': ['admin'],
  'GET /api/documents/{id}/damage': ['admin'],
  'GET /api/documents/{id}/waiting': ['admin', { answer: 404 }],
  'DELETE /api/documents/{id}/waiting': ['admin'],
  'GET /api/documents/{id}/set-aside/{digest}': ['admin', { answer: 404 }],
  'DELETE /api/documents/{id}/set-aside/{digest}': ['admin', { answer: 404 }],
  'DELETE /api/documents/{id}/set-aside': ['admin'],
  'GET /api/maintenance': ['operator'],
  'PUT /api/maintenance': ['operator', { body: { enabled: false } }],
  'GET /api/tests': ['operator'],
  'POST /api/tests/start': ['operator', { body: { scenario: 'chaos' }, answer: 422 }],
  'POST /api/tests/stop': ['operator'],
  'GET /api/tests/{test}/report': ['operator', { answer: 404 }],
  'GET /api/metrics': ['operator'],
};

const guarded = () => hub({ jwtSecret: SECRET });
const DENIED = Buffer.concat(deniedFrame('INSUFFICIENT_PERMISSIONS'));

test('every route has a rule, which holds for every role, and within the workspace and documents of the token', async () => {
  const server = await guarded();
  const { paths } = await server.json('GET', '/api/openapi.json');
  const routes = Object.entries(paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => `${method.toUpperCase()} ${path}`),
  );
  expect(routes.toSorted()).toEqual(Object.keys(RULES).sort());

  const owner = await as(server);
  for (const route of routes) {
    const [least, { body, query = '', answer = 'served' } = {}] = RULES[route];
    const [method, path] = route.split(' ');
    const outcome = async (caller) => {
      const { id } = (await owner.json('POST', '/api/documents')).data;
      if (path.includes('{version}')) await owner.request('POST', `/api/documents/${id}/versions`);
      const url = path.replace('{id}', id).replace(/\{\w+\}/, '1') + query;
      const { status, ok } = await caller.request(method, url, { body });
      return ok ? 'served' : status;
    };
    expect(await outcome(server), route).toBe(least === 'anyone' ? answer : 401);
    for (const [rank, role] of ROLES.entries()) {
      const expected = rank >= ROLES.indexOf(least) ? answer : 403;
      expect(await outcome(await as(server, { role })), `${route} as ${role}`).toBe(expected);
    }
    if (!path.includes('{id}')) continue;
    expect(await outcome(await as(server, { role: 'operator', docs: ['other*'] })), route).toBe(403);
    // A PUT makes a document of that id in the caller's own workspace.
    const foreign = await outcome(await as(server, { role: 'operator', workspace: 'other' }));
    expect(foreign, route).toBe(method === 'PUT' ? 'served' : 404);
  }
});

test('one id in two workspaces is two documents, and lists hold only what the token may read', async () => {
  const server = await guarded();
  const [ada, eve] = [await as(server), await as(server, { workspace: 'other' })];
  for (const id of ['notes', 'team/é', 'team/b', 'team%', 'teams']) await ada.put(id, writing('ours'));
  await eve.put('notes', writing('theirs'));
  expect([(await editor(ada, 'notes')).text(), (await editor(eve, 'notes')).text()]).toEqual([
    'ours',
    'theirs',
  ]);

  const ids = async (caller) => (await caller.json('GET', '/api/documents')).data.map(({ id }) => id).sort();
  expect(await ids(eve)).toEqual(['notes']);
  expect(await ids(await as(server, { docs: ['team/*', 'notes'] }))).toEqual(['notes', 'team/b', 'team/é']);
  expect(await ids(await as(server, { docs: ['team%*'] }))).toEqual(['team%']);
  expect(await ids(await as(server, { docs: [] }))).toEqual([]);

  const scoped = await as(server, { docs: ['team/e\u0301'] });
  expect((await editor(scoped, 'team/é')).text()).toBe('ours');
  expect(await (await socket(scoped, 'notes')).closed).toEqual([4403, 'INSUFFICIENT_PERMISSIONS']);
  await refused(scoped.request('POST', '/api/documents', { body: { id: 'new' } }), 403, 'FORBIDDEN');
});

test('an editor deletes only its own; locking and purging need an admin', async () => {
  const server = await guarded();
  const [ada, bob, admin] = await Promise.all(
    [{}, { sub: 'bob' }, { sub: 'root', role: 'admin' }].map((claims) => as(server, claims)),
  );
  await editor(ada, 'notes');
  const path = '/api/documents/notes';
  await refused(bob.request('DELETE', path), 403, 'FORBIDDEN', 'owner');
  await refused(ada.request('DELETE', `${path}?purge=true`), 403, 'FORBIDDEN', 'admin');
  await refused(ada.request('PATCH', path, { body: { locked: true } }), 403, 'FORBIDDEN', 'admin');
  await admin.request('PATCH', path, { body: { locked: true } });
  await refused(ada.request('PATCH', path, { body: { title: 'New' } }), 423, 'DOCUMENT_LOCKED');
  await refused(ada.request('DELETE', path), 423, 'DOCUMENT_LOCKED');
  expect((await admin.request('DELETE', path)).status).toBe(204);
  await refused(bob.request('POST', `${path}/restore`), 403, 'FORBIDDEN', 'owner');
});

test('the list of deleted documents holds all of its scope for an admin, and for an editor its own', async () => {
  const server = await guarded();
  const [ada, bob, admin] = await Promise.all(
    [{}, { sub: 'bob' }, { sub: 'root', role: 'admin' }].map((claims) => as(server, claims)),
  );
  for (const id of ['kept', 'a', 'a#sub:1', 'purged']) await ada.put(id, writing('a'));
  await bob.put('b', writing('b'));
  for (const id of ['a', 'b', 'purged?purge=true']) await admin.request('DELETE', `/api/documents/${id}`);

  const path = '/api/documents?deleted=true';
  const ids = async (caller, query = '') => (await caller.json('GET', path + query)).data.map(({ id }) => id);
  expect([await ids(ada), await ids(bob), (await ids(admin)).sort()]).toEqual([['a'], ['b'], ['a', 'b']]);
  expect(await ids(await as(server, { role: 'admin', docs: ['b*'] }))).toEqual(['b']);
  expect(await ids(await as(server, { role: 'admin', workspace: 'other' }))).toEqual([]);
  await refused((await as(server, { role: 'viewer' })).request('GET', path), 403, 'FORBIDDEN');

  const { data, next_cursor } = await admin.json('GET', `${path}&limit=1`);
  expect(data).toMatchObject([{ deleted: true }]);
  expect([data[0].id, ...(await ids(admin, `&cursor=${next_cursor}`))].sort()).toEqual(['a', 'b']);
});

test("a viewer's writes are refused and said to be, but its routine step 2 is no offence", async () => {
  const server = await guarded();
  const [ada, viewer] = [await as(server), await as(server, { sub: 'bob', role: undefined })];
  expect(await (await socket(viewer, 'notes')).closed).toEqual([4404, 'DOCUMENT_NOT_FOUND']);
  for (const update of edits('abc', (doc) => doc.getText('text').delete(0, 1)))
    await ada.put('notes', update);

  const bare = await socket(viewer, 'notes');
  const denials = async () =>
    bare.sync().then(() => bare.frames.filter((frame) => DENIED.equals(frame)).length);
  await bare.sync();
  for (let count = 0; count < 20; count++) bare.send('step2', Y.encodeStateAsUpdate(bare.doc));
  expect(await denials()).toBe(0);
  for (const step of ['update', 'step2']) bare.send(step, writing('mine'));
  expect([await denials(), await ada.text('notes')]).toEqual([2, 'bc']);

  for (let count = 0; count < 20; count++) bare.send('update', writing('mine'));
  expect(await bare.closed).toEqual([4999, 'TOO_MANY_ERRORS']);
});

test("nobody takes over or removes another user's cursor, and the presence route gives the verified subject", async () => {
  const server = await guarded();
  const [ada, eve] = [await as(server), await as(server, { sub: 'eve' })];
  const [owner, thief] = [await socket(ada, 'notes'), await socket(eve, 'notes')];
  owner.announce(7, 1, { name: 'Ada' });
  await owner.sync();
  thief.announce(7, 2, { name: 'Taken' });
  thief.announce(7, 3, null);
  thief.announce(8, 1, { name: 'Ada' });
  await thief.sync();
  expect((await ada.json('GET', '/api/documents/notes/presence')).data).toEqual([
    { client_id: 7, sub: 'ada', state: { name: 'Ada' } },
    { client_id: 8, sub: 'eve', state: { name: 'Ada' } },
  ]);
});
