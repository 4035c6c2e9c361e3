import { expect, test } from 'vitest';
import { writing } from '../support/clients.ts';
import { refused } from '../support/http.ts';
import { hub, hubProcess } from '../support/hub.ts';
import { blockCreating } from '../support/obstacle.ts';

const fork = (server, id) => server.request('POST', '/api/documents/notes/fork', { body: { id } });
const ids = async (server) =>
  (await server.sql('select id from weft.documents order by id')).map(({ id }) => id);

test('a fork whose hub is killed half way leaves nothing, and can be asked for again', async () => {
  const server = await hub();
  const suffixes = ['', ...Array.from({ length: 40 }, (_, index) => `#sub:${index}`)];
  for (const suffix of suffixes) await server.put(`notes${suffix}`, writing(`text${suffix}`));
  const before = await ids(server);
  const doomed = await hubProcess({ DATABASE_URL: server.databaseUrl });

  const obstacle = await blockCreating(server, 'copy#sub:20');
  const answer = fork(doomed, 'copy').catch(() => 'no answer');
  await obstacle.reached();
  await doomed.stop('SIGKILL');
  await obstacle.remove();
  expect([await answer, await ids(server)]).toEqual(['no answer', before]);

  expect((await fork(server, 'copy')).status).toBe(201);
  for (const suffix of suffixes) expect(await server.text(`copy${suffix}`)).toBe(`text${suffix}`);
});

test('a fork that is refused leaves no document and no event', async () => {
  const server = await hub();
  for (const id of ['notes', `notes#sub:${'s'.repeat(100)}`]) await server.put(id, writing('a'));
  const before = await ids(server);
  // Too long an id only for the subdocument.
  expect((await fork(server, 'c'.repeat(200))).status).toBe(422);
  expect(await ids(server)).toEqual(before);
  expect(await server.sql("select from weft.events where id like 'c%'")).toEqual([]);
});

test('a write that is too large to create a document leaves none', async () => {
  const server = await hub({ maxDocumentBytes: 2000 });
  const text = 'a'.repeat(3000);
  const headers = { 'Content-Type': 'text/plain' };
  expect((await server.put('notes', writing(text))).status).toBe(413);
  expect(
    (await server.request('PUT', '/api/documents/notes/content?root=text', { body: text, headers })).status,
  ).toBe(413);
  await refused(server.request('GET', '/api/documents/notes'), 404, 'NOT_FOUND');
});
