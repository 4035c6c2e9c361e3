import { gzipSync } from 'node:zlib';
import * as v4 from 'hocuspocus-provider-4';
import { describe, expect, test, vi } from 'vitest';
import * as Y from 'yjs';
import { by, FORMS, gate, signedUrl, webhookSecret } from '../support/backend.ts';
import { connect, editor, edits, socket, writing } from '../support/clients.ts';
import { pair } from '../support/cluster.ts';
import { socketOf } from '../support/hocuspocus.ts';
import { refused, serve } from '../support/http.ts';
import { hub, newDataDir } from '../support/hub.ts';

const at = (id, rest = '') => `/api/documents/${encodeURIComponent(id)}${rest}`;
const markdown = async (server, id) =>
  (await server.request('GET', at(id, '/content?root=default&format=markdown'))).text();
const stored = async (server) =>
  (await server.sql('select id from weft.documents order by id')).map(({ id }) => id);
const paragraph = (text) => ({
  type: 'doc',
  content: [{ type: 'paragraph', content: [{ type: 'text', text }] }],
});

describe.each(Object.entries(FORMS))('%s', (_, form) => {
  test('a crowd of viewers opens a document with one call, which gets all their claims', async () => {
    const load = vi.fn(() => writing('from the app'));
    const authenticate = () => ({ sub: 7, workspace: 'w', session: 'abc' });
    const server = await hub(await form({ authenticate, load }));
    const crowd = Array.from({ length: 10 }, () => connect(server, 'a'));
    for (const viewer of crowd) await viewer.sees('from the app');
    const claims = { sub: '7', workspace: 'w', role: 'viewer', session: 'abc' };
    expect(load.mock.calls).toEqual([[{ workspace: 'w', document: 'a', claims }]]);
    expect(await server.metadata('a')).toMatchObject({
      owner_id: null,
      version: 0,
      size: expect.toSatisfy((size) => size > 12),
    });
  });

  test('each kind of answer makes the document that it should, or none', async () => {
    const answers = {
      markdown: { root: 'default', markdown: '# Plan\n\nShip **it**.\n' },
      json: { root: 'default', json: paragraph('Hello') },
      text: { root: 'text', text: 'plain' },
      blocks: { root: 'default', markdown: 'One\n', editor: 'blocknote' },
      blank: { root: 'default', markdown: '' },
      emptied: { root: 'default', json: null },
      empty: new Uint8Array(),
      archived: { close: { code: 4444, reason: 'archived' } },
    };
    const server = await hub(await form({ load: ({ document }) => answers[document] }));
    expect(await markdown(server, 'markdown')).toBe('# Plan\n\nShip **it**.\n');
    expect(await markdown(server, 'json')).toBe('Hello\n');
    expect(await server.text('text')).toBe('plain');
    expect(String((await server.doc('blocks')).getXmlFragment('default'))).toContain('<blockcontainer');
    expect((await markdown(server, 'blank')).trim()).toBe('');
    for (const id of ['emptied', 'empty']) expect((await editor(server, id)).doc.store.clients.size).toBe(0);
    expect(await (await socket(server, 'unknown')).closed).toEqual([4404, 'DOCUMENT_NOT_FOUND']);
    expect(await (await socket(server, 'archived')).closed).toEqual([4444, 'archived']);
    await refused(server.put('unknown', writing('x')), 404, 'NOT_FOUND');
    expect(await stored(server)).toEqual(['blank', 'blocks', 'emptied', 'empty', 'json', 'markdown', 'text']);
    await expect
      .poll(async () => (await server.json('GET', '/api/search?q=ship')).data)
      .toMatchObject([{ id: 'markdown' }]);
    const { data } = await server.json('GET', '/api/events');
    expect(data.filter(({ type }) => type !== 'document.created')).toEqual([]);
  });

  test('when two hubs race, one conversion is dropped', async () => {
    const both = gate();
    const load = vi.fn(async () => {
      if (load.mock.calls.length === 2) both.open();
      await both.opened;
      return { root: 'text', text: 'once' };
    });
    const { left, right } = await pair(await form({ load }));
    const [one, other] = await Promise.all([editor(left, 'a'), editor(right, 'a')]);
    one.type('!');
    await other.sees('once!');
    expect([one.text(), load.mock.calls.length]).toEqual(['once!', 2]);
  });

  test('a load that fails or is late makes no document, and clients retry with their offline edits', async () => {
    const late = gate();
    const tries = [() => Promise.reject(new Error('down')), () => late.opened];
    const load = () => (tries.shift() ?? (() => ({ root: 'default', markdown: 'Stored\n' })))();
    const server = await hub({ ...(await form({ load })), callbackTimeoutMs: 1000 });
    await refused(server.request('GET', at('a', '/state')), 503, 'SERVICE_UNAVAILABLE', 'cannot be loaded');
    expect(await stored(server)).toEqual([]);
    const client = connect(server, 'a');
    client.type('offline');
    await client.synced();
    late.open({ root: 'default', markdown: 'Too late\n' });
    expect(client.closes).toContainEqual([1013, 'SERVICE_UNAVAILABLE']);
    expect(String(client.doc.getXmlFragment('default'))).toBe('<paragraph>Stored</paragraph>');
    await expect.poll(() => server.text('a')).toBe('offline');
  });
});

test('every route loads first, so that no write can hide the content of the app', async () => {
  const server = await hub({ load: ({ document }) => (document.startsWith('new') ? null : writing('app')) });
  expect((await server.put('put', edits((doc) => doc.getMap('map').set('k', 1))[0])).status).toBe(204);
  expect((await server.put('seeded', writing('seed'), { 'If-None-Match': '*' })).status).toBe(412);
  expect(await server.json('PATCH', at('renamed'), { title: 'T' })).toMatchObject({ data: { title: 'T' } });
  expect(await server.json('POST', '/api/documents', { id: 'posted', title: 'T' })).toMatchObject({
    data: { title: 'T' },
  });
  await refused(server.request('POST', at('put', '/fork'), { body: { id: 'taken' } }), 409, 'CONFLICT');
  expect((await server.request('POST', at('forked', '/fork'), { body: { id: 'new copy' } })).status).toBe(
    201,
  );
  for (const id of ['put', 'seeded', 'renamed', 'posted', 'taken', 'new copy'])
    expect(await server.text(id), id).toBe('app');
  expect((await server.request('POST', '/api/documents', { body: { id: 'new' } })).status).toBe(201);
  expect(await server.text('new')).toBe('');
});

test('the app is not asked again after a restart, nor for a deleted or purged document, nor for a stranger', async () => {
  const load = vi.fn(() => writing('app'));
  const options = {
    dataDir: newDataDir(),
    load,
    authenticate: ({ token }) => token && { sub: token, role: 'admin' },
  };
  const first = await hub(options);
  await by(first, 'ada').text('kept');
  await by(first, 'ada').request('DELETE', at('deleted'));
  await by(first, 'ada').request('DELETE', at('purged', '?purge=true'));
  await first.close();
  load.mockClear();

  const server = await hub(options);
  expect(await by(server, 'ada').text('kept')).toBe('app');
  for (const id of ['deleted', 'purged'])
    expect(await (await socket(by(server, 'ada'), id)).closed).toEqual([4410, 'DOCUMENT_DELETED']);
  await by(server, 'ada').request('GET', at('deleted#sub:x', '/state'));
  await refused(server.request('GET', at('other', '/state')), 401, 'UNAUTHORIZED');
  expect(load).not.toHaveBeenCalled();
});

test('a subdocument loads its parent first, and is new if the app does not know it', async () => {
  const answers = { a: writing('parent'), 'a#sub:old': writing('child') };
  const server = await hub({ load: ({ document }) => answers[document] });
  expect(await server.text('a#sub:old')).toBe('child');
  expect((await server.put('a#sub:new', writing('fresh'))).status).toBe(204);
  await refused(server.put('b#sub:x', writing('x')), 404, 'NOT_FOUND');
  expect(await stored(server)).toEqual(['a', 'a#sub:new', 'a#sub:old']);
});

test('one user’s "no such document" is not given to another who waits for the same call', async () => {
  const slow = gate();
  const authenticate = vi.fn(({ token }) => ({ sub: token }));
  const load = vi.fn(({ claims }) => (claims.sub === 'ada' ? writing('hers') : slow.opened));
  const server = await hub({ authenticate, load });
  const stranger = by(server, 'bob').request('GET', at('a'));
  await expect.poll(() => load.mock.calls.length).toBe(1);
  const hers = by(server, 'ada').text('a');
  await expect.poll(() => authenticate.mock.calls.length).toBe(2);
  slow.open(null);
  expect([(await stranger).status, await hers]).toEqual([404, 'hers']);
});

test('a document that cannot be loaded does not disturb the others on a Hocuspocus socket', async () => {
  let down = true;
  const load = vi.fn(({ document }) =>
    down && document === 'b' ? Promise.reject(new Error()) : writing(document),
  );
  const open = socketOf(v4, await hub({ load }));
  const a = open('a');
  await a.sees('a');
  const b = open('b');
  await expect.poll(() => load.mock.calls.length).toBeGreaterThan(2);
  expect(b.provider.isSynced).toBe(false);
  down = false;
  await b.sees('b');
  expect([a.closes, b.denials]).toEqual([[], []]);
});

test('a Y.Doc in place of its update is not taken for an empty document', async () => {
  const server = await hub({ load: () => new Y.Doc() });
  await refused(server.request('GET', at('a')), 503, 'SERVICE_UNAVAILABLE');
});

describe('LOAD_URL', () => {
  const update = Buffer.from(writing('héllo'));
  const seed = JSON.stringify({ root: 'text', text: 'héllo', editor: null, markdown: null });

  test('takes an update in every form, and a seed as any language writes it', async () => {
    const doc = new Y.Doc();
    Y.applyUpdate(doc, update);
    const bodies = {
      v2: Y.encodeStateAsUpdateV2(doc),
      gzip: gzipSync(update),
      base64: `${update.toString('base64')}\n`,
      state: JSON.stringify({ state: update.toString('base64') }),
      buffer: JSON.stringify(update),
      nulls: seed,
      mark: `\ufeff\r\n${seed}`,
      escaped: seed.replace('é', '\\u00e9'),
    };
    const loadUrl = await signedUrl(({ document }, response) => response.end(bodies[document]));
    const server = await hub({ loadUrl, webhookSecret });
    for (const id of Object.keys(bodies)) expect(await server.text(id), id).toBe('héllo');
  });

  test('never makes a document of a bad answer', async () => {
    const redirected = vi.fn((_, response) => response.end(update));
    const elsewhere = await serve(redirected);
    const answers = {
      'no body': (to) => to.end(),
      'a login page': (to) => to.end('<!doctype html><title>Log in</title>'),
      'a word': (to) => to.end('OK'),
      null: (to) => to.end('null'),
      'an empty object': (to) => to.end('{}'),
      'bare editor JSON': (to) => to.end(JSON.stringify(paragraph('x'))),
      'no root': (to) => to.end('{"markdown": "x"}'),
      'no content': (to) => to.end('{"root": "default"}'),
      'a rounded number': (to) => to.end('{"root": "map", "json": {"id": 1234567890123456789}}'),
      'half an update': (to) => to.end(update.subarray(0, -4)),
      'only a later edit': (to) => to.end(edits('one', 'two')[1]),
      'a cut connection': (to) =>
        to.writeHead(200, { 'Content-Length': 99 }).write(update, () => to.destroy()),
      'a large document': (to) => to.end(writing('x'.repeat(3000))),
      'a body that inflates': (to) =>
        to.writeHead(200, { 'Content-Encoding': 'gzip' }).end(gzipSync(Buffer.alloc(1e6))),
      'a redirect': (to) => to.writeHead(307, { Location: elsewhere }).end(),
      'a refused signature': (to) => to.writeHead(401).end(),
    };
    const loadUrl = await signedUrl(({ document }, to) => (answers[document] ?? (() => to.end(update)))(to));
    const server = await hub({ loadUrl, webhookSecret, maxDocumentBytes: 2048, maxMessageBytes: 8192 });
    for (const id of Object.keys(answers)) {
      expect((await server.request('GET', at(id, '/state'))).status, id).toBe(503);
      // This keeps the breaker closed, so that the next answer is really read.
      await server.text(`sound ${id}`);
    }
    expect((await stored(server)).filter((id) => !id.startsWith('sound'))).toEqual([]);
    expect(redirected).not.toHaveBeenCalled();
  });
});

test('a refusal with a close code does not free the id for an empty document', async () => {
  const server = await hub({
    load: ({ document }) => (document === 'a' ? writing('a') : { close: { code: 4403 } }),
  });
  await refused(server.put('a#sub:x', writing('x')), 404, 'NOT_FOUND');
  await refused(server.request('POST', '/api/documents', { body: { id: 'b' } }), 404, 'NOT_FOUND');
  expect(await stored(server)).toEqual(['a']);
});

test('a fork of a locked document has the subdocuments that nobody has opened, if the caller may read them', async () => {
  const parent = edits((doc) => doc.getMap('parts').set('x', new Y.Doc({ guid: 'x' })))[0];
  const answers = { a: parent, 'a#sub:x': writing('child') };
  const authenticate = ({ token, document }) =>
    token === 'bob' && document === 'a#sub:x' ? null : { sub: token, role: 'admin' };
  const server = await hub({ authenticate, load: ({ document }) => answers[document] });
  const fork = (name) => by(server, name).request('POST', at('a', '/fork'), { body: { id: name } });
  await by(server, 'ada').json('PATCH', at('a'), { locked: true });
  await refused(fork('bob'), 401, 'UNAUTHORIZED');
  expect((await fork('ada')).status).toBe(201);
  expect(await by(server, 'ada').text('ada#sub:x')).toBe('child');
  await refused(by(server, 'ada').put('a#sub:x', writing('more')), 423, 'DOCUMENT_LOCKED');
});
