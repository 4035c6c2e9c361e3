import { expect, test } from 'vitest';
import * as Y from 'yjs';
import { writing } from '../../../services/hub/test/support/clients.ts';
import { serve } from '../../../services/hub/test/support/http.ts';
import { hub } from '../../../services/hub/test/support/hub.ts';
import { SECRET, sign } from '../../../services/hub/test/support/tokens.ts';
import { WeftRest } from '../src/index.ts';
import { client } from './support.ts';

test('it manages documents and their state, and renews a token that has expired', async () => {
  const server = await hub({ jwtSecret: SECRET });
  let asked = 0;
  const rest = new WeftRest(server.ws, { token: () => sign(asked++ ? {} : { exp: 1 }) });
  const id = 'team/a b?';
  await rest.create({ id, type: 'board' });
  await rest.create();
  expect([(await rest.update(id, { title: 'Plan' })).title, (await rest.get(id)).type]).toEqual([
    'Plan',
    'board',
  ]);
  const first = await rest.list({ limit: 1 });
  expect(await rest.list({ cursor: first.next_cursor })).toMatchObject({ data: [{}], next_cursor: null });

  await rest.putState(id, writing('seed'), { ifEmpty: true });
  const { update, etag } = await rest.getState(id);
  expect((await rest.getState(id, Y.encodeStateVectorFromUpdate(update))).update).toEqual(
    Uint8Array.of(0, 0),
  );
  await rest.putState(id, writing('more'), { ifMatch: etag });
  await expect(rest.putState(id, writing('late'), { ifMatch: etag })).rejects.toMatchObject({
    code: 'VERSION_CONFLICT',
    context: { status: 412, requestId: expect.any(String) },
  });
  expect([await rest.presence(id), asked]).toEqual([[], 2]);
});

test("no answer, or one that is not the hub's, is CONNECTION_FAILED", async () => {
  const proxy = await serve((_, response) => response.writeHead(502).end('<h1>Bad Gateway</h1>'));
  const dead = await serve((request) => request.destroy());
  for (const url of [proxy, dead]) {
    await expect(new WeftRest(url).list()).rejects.toMatchObject({
      code: 'CONNECTION_FAILED',
      recoverable: true,
    });
  }
  expect(() => new WeftRest('localhost:8080')).toThrow('must start with http or ws');
});

test('it reads and replaces content, and reaches versions, forks, search and events', async () => {
  const rest = new WeftRest((await hub({ snapshotIntervalMs: 20 })).url);
  await rest.putRoot('notes', { name: '', editor: 'tiptap' }, 'markdown', '# One');
  const { id: version } = await rest.saveVersion('notes', 'First');
  expect(await rest.nameVersion('notes', version, 'Draft')).toMatchObject({ id: version, name: 'Draft' });
  await rest.editRoot('notes', '', [{ find: 'One', replace: 'Two' }]);
  expect(await rest.getRoot({ id: 'notes', version }, '', 'html')).toBe('<h1>One</h1>');
  await rest.fork('notes', { id: 'copy' });
  await rest.restoreVersion('notes', version);
  expect(await rest.getContent('notes')).toMatchObject({ '': { content: [{ content: [{ text: 'One' }] }] } });
  expect([(await rest.versions('notes')).data.length, (await rest.events()).data[0].type]).toEqual([
    2,
    'document.created',
  ]);
  await expect.poll(async () => (await rest.search('two')).data).toMatchObject([{ id: 'copy' }]);
});

test("a backend sends a message to a document's clients, and has their rights checked again", async () => {
  const roles = { backend: 'admin', member: 'editor' };
  const { url } = await hub({
    authenticate: ({ token }) => roles[token] && { sub: token, role: roles[token] },
  });
  const rest = new WeftRest(url, { token: () => 'backend' });
  const notes = client({ url, token: 'member' }).open('notes');
  await notes.whenSynced();
  const heard = new Promise((resolve) => notes.onMessage('published', resolve));
  await rest.send('notes', 'published', { page: 7 });
  expect(await heard).toEqual({ page: 7 });

  roles.member = undefined;
  await rest.recheck({ document: 'notes', sub: 'member', close: { code: 4444, reason: 'Removed' } });
  await expect
    .poll(() => notes.status.reason?.context.details?.close)
    .toEqual({ code: 4444, reason: 'Removed' });
});

test("an older hub's documents are not taken for deleted ones", async () => {
  const url = await serve((_, response) => response.end('{"data":[{"id":"notes"}]}'));
  expect((await new WeftRest(url).list({ deleted: true })).data).toEqual([]);
});
