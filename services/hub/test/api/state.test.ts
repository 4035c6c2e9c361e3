import { gunzipSync, gzipSync } from 'node:zlib';
import { Summary, scanUpdate, WeftError } from '@weft/protocol';
import { expect, test } from 'vitest';
import * as Y from 'yjs';
import { histories, holds, mutations } from '../../../../packages/protocol/test/histories.ts';
import { decodeUpdateBody } from '../../src/workers/body.ts';
import { edits, writing } from '../support/clients.ts';
import { raw, refused } from '../support/http.ts';
import { hub } from '../support/hub.ts';

const STATE = '/api/documents/a/state';
const v2 = Y.convertUpdateFormatV1ToV2;
const base64 = (bytes) => Buffer.from(bytes).toString('base64');
const tagOf = async (server) => (await raw(server, 'GET', STATE)).headers.etag;
const erase = (doc) => doc.getText('text').delete(0, 1);

test('an update is taken in every form, whatever the Content-Type', async () => {
  const { put, text } = await hub();
  const forms = {
    bytes: (update) => update,
    gzip: gzipSync,
    base64,
    base64url: (update) => Buffer.from(update).toString('base64url'),
    'wrapped base64': (update) => `\ufeff${base64(update).replace(/.{8}/g, '$&\r\n')}\n`,
    'UTF-16 base64': (update) => Buffer.from(`\ufeff${base64(update)}\r\n`, 'utf16le'),
    state: (update) => ({ state: base64(update) }),
    string: (update) => JSON.stringify(base64(update)),
    array: (update) => [...update],
    Buffer: (update) => JSON.stringify(Buffer.from(update)),
    Uint8Array: (update) => JSON.stringify({ state: Uint8Array.from(update) }),
    'gzipped JSON': (update) => gzipSync(JSON.stringify({ state: base64(update) })),
  };
  for (const [name, form] of Object.entries(forms)) {
    const [typed, erased] = edits(`-${name} 🧵\0`, erase);
    for (const [id, convert] of [
      [name, (update) => update],
      [`${name} V2`, v2],
    ]) {
      for (const update of [typed, erased]) {
        expect(
          (await put(id, form(convert(update)), { 'Content-Type': 'application/json' })).status,
          id,
        ).toBe(204);
      }
      expect(await text(id)).toBe(`${name} 🧵\0`);
    }
  }
});

test('V1 and V2 are never taken for each other', () => {
  const ids = (update) => new Summary(update).fingerprint();
  holds(50, histories, ({ updates, states }) => {
    for (const update of [...updates, ...states]) {
      for (const body of [update, v2(update)])
        expect(ids(decodeUpdateBody(body, 1e6, 1e6))).toBe(ids(scanUpdate(update)));
    }
  });
});

test('mutated V2 is refused, or becomes V1 that Yjs can decode', () => {
  holds(100, histories, mutations, ({ states }, mutate) => {
    for (const state of states) {
      try {
        Y.decodeUpdate(decodeUpdateBody(mutate(v2(state)), 10_000, 10_000).bytes);
      } catch (error) {
        expect(error).toBeInstanceOf(WeftError);
      }
    }
  });
});

test('a body that holds no whole update is refused with its cause, and creates nothing', async () => {
  const { put, json } = await hub();
  const update = writing('some text');
  for (const [body, words] of [
    ['', 'empty'],
    [update.subarray(0, -3), 'cut off'],
    [Buffer.concat([update, update]), 'extra bytes'],
    [v2(update).subarray(0, -1), 'Not valid Yjs'],
    [Buffer.concat([v2(update), v2(update)]), 'Not valid Yjs'],
    [gzipSync(update).subarray(0, -4), 'gzip'],
    ['Hello, world!', 'not base64'],
    ['{"state":', 'JSON'],
    [{ state: null }, 'no update'],
    [{ state: '' }, 'empty'],
    [[1, 256], 'no update'],
  ]) {
    await refused(put('a', body), 422, 'VALIDATION_ERROR', words);
  }
  expect((await json('GET', '/api/documents')).data).toEqual([]);
});

test('a small body that unpacks past the limit is refused, as is a document that would outgrow its own', async () => {
  const { put, request } = await hub({ maxMessageBytes: 100_000, maxDocumentBytes: 50_000 });
  const body = gzipSync(Buffer.alloc(20_000_000));
  await refused(put('a', body), 413, 'TOO_LARGE', 'when it is decompressed');
  await refused(request('POST', '/api/documents', { body }), 413, 'TOO_LARGE', 'when it is decompressed');
  const [repeats] = edits((doc) => {
    for (let count = 0; count < 20_000; count++) doc.getText('text').insert(0, 'x');
  });
  await refused(put('a', v2(repeats)), 413, 'TOO_LARGE', 'V2');
  await refused(put('a', writing('x'.repeat(60_000))), 413, 'TOO_LARGE', 'document');
});

test.each([1, 2])('of many writers with one condition on %i hub(s), exactly one wins', async (count) => {
  const first = await hub();
  const hubs = count === 1 ? [first] : [first, await hub({ databaseUrl: first.databaseUrl })];
  const race = async (id, letters, headers) => {
    const answers = await Promise.all(
      [...letters].map((letter, index) => hubs[index % count].put(id, writing(letter), headers)),
    );
    const statuses = answers.map(({ status }) => status);
    expect(statuses.toSorted()).toEqual([204, ...Array(letters.length - 1).fill(412)]);
    return letters[statuses.indexOf(204)];
  };
  // One race seldom hits the narrow gaps.
  for (let round = 0; round < 20; round++)
    await race(`round ${round}`, 'abcdefghijkl', { 'If-None-Match': '*' });
  const seed = await race('a', 'ABCDEFGHIJKL', { 'If-None-Match': '*' });
  const next = await race('a', 'abcdefghijkl', { 'If-Match': await tagOf(first) });
  for (const server of hubs) expect([...(await server.text('a'))].sort()).toEqual([seed, next]);
});

test('If-Match creates nothing, and takes weak, bare and listed tags', async () => {
  const server = await hub();
  await refused(server.put('a', writing('x'), { 'If-Match': '*' }), 412, 'VERSION_CONFLICT');
  expect(await server.metadata('a')).toBeUndefined();
  await server.put('a', writing('x'));
  for (const spell of [
    (tag) => `W/${tag}`,
    (tag) => tag.slice(1, -1),
    (tag) => `"other", ${tag}`,
    () => '*',
  ]) {
    expect((await server.put('a', writing('x'), { 'If-Match': spell(await tagOf(server)) })).status).toBe(
      204,
    );
  }
  await refused(
    server.put('a', writing('x'), { 'If-None-Match': await tagOf(server) }),
    412,
    'VERSION_CONFLICT',
  );
  expect(await server.text('a')).toBe('xxxxx');
});

test('the ETag changes on an edit that only deletes, but not on a repeat, a compaction or a restart', async () => {
  const first = await hub();
  const [typed, erased] = edits('abc', erase);
  await first.put('a', typed);
  const before = await tagOf(first);
  await first.put('a', erased);
  const tag = await tagOf(first);
  expect(tag).not.toBe(before);
  await first.put('a', typed);
  await first.close();
  expect(await first.sql('select from weft.updates')).toEqual([]);
  const second = await hub({ databaseUrl: first.databaseUrl });
  const read = (known) => raw(second, 'GET', STATE, { headers: { 'If-None-Match': known } });
  expect(await read(tag)).toMatchObject({ status: 304, headers: { etag: tag } });
  expect((await read(before)).status).toBe(200);
});

test('the state comes gzipped if asked, as a difference, or as V2', async () => {
  const server = await hub();
  const [first, second] = edits('x'.repeat(1000), 'end');
  for (const update of [first, second]) await server.put('a', update);
  const read = (query, headers) => raw(server, 'GET', STATE + query, { headers });
  const { body } = await read('');
  const zipped = await read('', { 'Accept-Encoding': 'br, gzip' });
  expect(zipped.headers).toMatchObject({
    'content-encoding': 'gzip',
    vary: expect.stringContaining('Accept-Encoding'),
  });
  expect(gunzipSync(zipped.body)).toEqual(body);
  expect((await read('', { 'Accept-Encoding': 'gzip;q=0' })).body).toEqual(body);
  expect((await read('?format=v2')).body).toEqual(Buffer.from(v2(body)));

  const vector = `?state_vector=${Buffer.from(Y.encodeStateVectorFromUpdate(first)).toString('base64url')}`;
  expect((await read(vector)).body).toEqual(Buffer.from(second));
  expect((await read(`${vector}&format=v2`)).body).toEqual(Buffer.from(v2(second)));
  for (const query of ['state_vector=BQ', 'state_vector=!!', 'format=v3']) {
    await refused(server.request('GET', `${STATE}?${query}`), 422, 'VALIDATION_ERROR', query.split('=')[0]);
  }
});
