import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { editor, edits, writing } from '../support/clients.ts';
import { refused } from '../support/http.ts';
import { hub } from '../support/hub.ts';

const ALL = '/api/documents';
const A = `${ALL}/a`;

test('a document is created once, and found at its Location', async () => {
  const { request, json } = await hub();
  const body = { id: 'team/a b', title: 'Plan', type: 'board' };
  const created = await request('POST', ALL, { body });
  expect([created.status, created.headers.get('location')]).toEqual([201, `${ALL}/team%2Fa%20b`]);
  const time = expect.stringMatching(/^\d{4}-.*Z$/);
  const defaults = {
    metadata: {},
    workspace_id: 'default',
    owner_id: null,
    version: 0,
    size: 0,
    locked: false,
  };
  expect(await json('GET', created.headers.get('location'))).toEqual({
    success: true,
    data: { ...body, ...defaults, created_at: time, updated_at: time },
  });
  await refused(request('POST', ALL, { body }), 409, 'CONFLICT');
  expect((await json('POST', ALL)).data).toMatchObject({
    id: expect.stringMatching(/^[\w-]{36}$/),
    type: 'text',
  });
});

test('pages hold each document once, latest change first, even when times are equal', async () => {
  const { json, put, sql } = await hub();
  for (const id of 'abcde') await json('POST', ALL, { id, type: id < 'c' ? 'board' : 'text' });
  await sql("update weft.documents set updated_at = '2020-01-01'");
  await put('b', writing('x'));
  const pages = [];
  for (let cursor = ''; cursor !== null; ) {
    const page = await json('GET', `${ALL}?limit=2&cursor=${cursor}`);
    pages.push(page.data.map(({ id }) => id).join(''));
    cursor = page.next_cursor;
  }
  expect(pages).toEqual(['be', 'dc', 'a']);
  expect(await json('GET', `${ALL}?type=board&limit=2`)).toMatchObject({
    data: [{ id: 'b', version: 1 }, { id: 'a' }],
    next_cursor: null,
  });
});

test('bad queries and bodies are refused with the name of what is wrong', async () => {
  const { request, json } = await hub();
  await json('POST', ALL, { id: 'a' });
  for (const [method, path, body, words] of [
    ['GET', `${ALL}?limit=0`, undefined, 'limit'],
    ['GET', `${ALL}?limit=ten`, undefined, 'limit'],
    ['GET', `${ALL}?cursor=nonsense`, undefined, 'cursor'],
    ['GET', `${ALL}?type=%00`, undefined, 'type'],
    ['GET', `${ALL}/%00`, undefined, 'control character'],
    ['POST', ALL, { id: '..' }, 'document id'],
    ['POST', ALL, { id: 7 }, 'id'],
    ['POST', ALL, { titel: 'x' }, 'titel'],
    ['POST', ALL, 'title=x', 'not JSON'],
    ['POST', ALL, 'null', 'body'],
    ['POST', ALL, '['.repeat(30_000) + ']'.repeat(30_000), 'body'],
    ['POST', ALL, Buffer.from('{"title":"é"}', 'latin1'), 'UTF-8'],
    ['PATCH', A, {}, '"title", "locked"'],
    ['PATCH', A, { locked: 'yes' }, 'locked'],
    ['DELETE', `${A}?purge=maybe`, undefined, 'purge'],
  ]) {
    await refused(request(method, path, { body }), 422, 'VALIDATION_ERROR', words);
  }
  const far = Buffer.from('99999999999999.1').toString('base64url');
  expect((await json('GET', `${ALL}?cursor=${far}`)).data).toHaveLength(1);
});

test('a type can be set afterwards, and lists follow it', async () => {
  const { json, put } = await hub();
  await put('a', writing('made by a client'));
  expect((await json('PATCH', A, { type: 'board' })).data).toMatchObject({ type: 'board', title: 'a' });
  expect((await json('PATCH', A, { title: 'Plan' })).data).toMatchObject({ type: 'board', title: 'Plan' });
  expect((await json('GET', `${ALL}?type=board`)).data).toMatchObject([{ id: 'a' }]);
});

test('a title keeps U+0000, half an emoji and SQL as they are', async () => {
  const { json, metadata } = await hub();
  await json('POST', ALL, { id: 'a', title: '\0\ud83e' });
  expect((await metadata('a')).title).toBe('\0\ud83e');
  for (const title of ['\udd75 \0', "'); drop table weft.documents; --", '']) {
    await json('PATCH', A, { title });
    expect((await json('GET', ALL)).data).toMatchObject([{ title }]);
  }
});

test('a JSON body may have a byte order mark, be UTF-16 or be gzipped', async () => {
  const { json } = await hub();
  const text = '{"title":"Café"}\r\n';
  const utf16 = (string) => Buffer.from(string, 'utf16le');
  for (const body of [
    `\ufeff${text}`,
    utf16(`\ufeff${text}`),
    utf16(`\ufeff${text}`).swap16(),
    gzipSync(text),
  ]) {
    expect((await json('POST', ALL, body)).data.title).toBe('Café');
  }
});

test('a locked document refuses writes until it is unlocked', async () => {
  const { json, put, text } = await hub();
  const [first, second] = edits('a', 'b');
  await put('a', first);
  expect((await json('PATCH', A, { locked: true })).data.locked).toBe(true);
  await refused(put('a', second), 423, 'DOCUMENT_LOCKED');
  expect(await text('a')).toBe('a');
  await json('PATCH', A, { locked: false });
  await put('a', second);
  expect(await text('a')).toBe('ab');
});

const ROUTES = [
  ['GET', ''],
  ['PATCH', '', { title: 'x' }],
  ['DELETE', ''],
  ['GET', '/state'],
  ['GET', '/presence'],
];

test('a missing document is 404 on every route, also for a PUT without AUTO_CREATE', async () => {
  const { request } = await hub({ autoCreate: false });
  for (const [method, path, body] of [...ROUTES, ['POST', '/restore'], ['PUT', '/state', writing('x')]]) {
    await refused(request(method, A + path, { body }), 404, 'NOT_FOUND');
  }
});

test('a deleted document is 410 on every route and unlisted, until it is restored whole', async () => {
  const { request, json, put, text } = await hub();
  await put('a', writing('kept'));
  expect((await request('DELETE', A)).status).toBe(204);
  for (const [method, path, body] of [...ROUTES, ['PUT', '/state', writing('x')]]) {
    await refused(request(method, A + path, { body }), 410, 'DOCUMENT_DELETED');
  }
  expect((await json('GET', ALL)).data).toEqual([]);
  await refused(request('POST', ALL, { body: { id: 'a' } }), 409, 'CONFLICT');
  await json('POST', `${A}/restore`);
  expect(await text('a')).toBe('kept');
});

test('a purge erases the content for good, and only a POST takes the id again', async () => {
  const { request, json, put, text, sql } = await hub();
  await put('a', writing('secret'));
  expect((await request('DELETE', `${A}?purge=true`)).status).toBe(204);
  expect(await sql('select data from weft.updates union all select data from weft.snapshots')).toEqual([]);
  await refused(request('POST', `${A}/restore`), 410, 'DOCUMENT_DELETED', 'purged');
  await refused(put('a', writing('back')), 410, 'DOCUMENT_DELETED');
  await json('POST', ALL, { id: 'a' });
  expect(await text('a')).toBe('');
});

test('presence lists who is there, until they leave', async () => {
  const server = await hub();
  const client = await editor(server, 'a');
  const present = async () => (await server.json('GET', `${A}/presence`)).data;
  client.awareness.setLocalState({ name: 'one' });
  await expect.poll(present).toEqual([{ client_id: client.doc.clientID, sub: null, state: { name: 'one' } }]);
  client.leave();
  await expect.poll(present).toEqual([]);
});
