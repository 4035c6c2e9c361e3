import { expect, test } from 'vitest';
import { editor } from '../support/clients.ts';
import { refused } from '../support/http.ts';
import { hub } from '../support/hub.ts';
import { as, SECRET } from '../support/tokens.ts';

const PATH = '/api/documents/a';

test("an app's metadata comes back as it was given, is replaced whole, and is copied by a fork", async () => {
  const server = await hub();
  const metadata = JSON.parse('{"z": [1.5, null], "a": "\\u0000\\ud83d é", "__proto__": {"x": 1}}');
  await server.json('POST', '/api/documents', { id: 'a', metadata });
  await server.json('PATCH', PATH, { title: 'Renamed' });
  const { data } = await server.json('GET', '/api/documents');
  expect(JSON.stringify(data[0].metadata)).toBe(JSON.stringify(metadata));
  for (const value of [null, [], 'x'.repeat(16 * 1024 - 2), { page: 7 }])
    expect((await server.json('PATCH', PATH, { metadata: value })).data.metadata).toEqual(value);
  expect((await server.json('POST', `${PATH}/fork`)).data.metadata).toEqual({ page: 7 });
});

test.each([
  ['over 16384 bytes', JSON.stringify('é'.repeat(8192))],
  ['too large to keep exactly', '{"id": 1234567890123456789}'],
  ['too large to keep exactly', '[1e999]'],
  ['nested more than 64 deep', '['.repeat(8000) + ']'.repeat(8000)],
])('metadata that is %s is refused', async (words, json) => {
  const server = await hub();
  const body = `{"metadata": ${json}}`;
  await refused(server.request('POST', '/api/documents', { body }), 422, 'VALIDATION_ERROR', words);
  await server.json('POST', '/api/documents', { id: 'a', metadata: 1 });
  await refused(server.request('PATCH', PATH, { body }), 422, 'VALIDATION_ERROR', words);
  expect((await server.json('GET', '/api/documents')).data).toMatchObject([{ metadata: 1 }]);
});

test('a purge erases the metadata and the last editor', async () => {
  const server = await hub({ jwtSecret: SECRET });
  const [user, admin] = [await as(server, { sub: 'private' }), await as(server, { role: 'admin' })];
  await user.json('POST', '/api/documents', { id: 'a', metadata: 'private' });
  (await editor(user, 'a')).type('x');
  await expect.poll(async () => (await user.metadata('a')).version).toBe(1);
  const traces = () =>
    server.sql(`select from (select documents::text from weft.documents union all
      select events::text from weft.events) as rows (line) where line like '%private%'`);
  expect(await traces()).toHaveLength(3);
  await admin.request('DELETE', `${PATH}?purge=true`);
  expect(await traces()).toEqual([]);
  expect((await admin.json('POST', '/api/documents', { id: 'a' })).data.metadata).toEqual({});
});
