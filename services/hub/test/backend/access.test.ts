import * as v2 from 'hocuspocus-provider-2';
import * as v3 from 'hocuspocus-provider-3';
import * as v4 from 'hocuspocus-provider-4';
import { describe, expect, test, vi } from 'vitest';
import { readSettings } from '../../src/settings.ts';
import { by, FORMS, gate, signedUrl, webhookSecret } from '../support/backend.ts';
import { editor, socket, writing } from '../support/clients.ts';
import { pair } from '../support/cluster.ts';
import { socketOf } from '../support/hocuspocus.ts';
import { refused, serve } from '../support/http.ts';
import { hub, proxied, TRANSPORTS } from '../support/hub.ts';

/** An app with rights for each document, as `rights['ada a'] = 'editor'`. Its own token is "app". */
function app(rights) {
  const state = { down: false };
  const authenticate = vi.fn(({ token, document }) => {
    if (token === 'app') return { sub: 'app', role: 'operator' };
    if (state.down) throw new Error('The database is down.');
    const role = rights[`${token} ${document}`];
    return typeof role === 'string' ? { sub: token, role } : role;
  });
  const asked = (name) => authenticate.mock.calls.filter(([{ token }]) => token === name).length;
  return Object.assign(state, { authenticate, asked });
}

const recheck = async (server, body) =>
  expect((await by(server, 'app').request('POST', '/api/recheck', { body })).status).toBe(204);

describe.each(Object.entries(FORMS))('%s', (_, form) => {
  test('rights for one document grant nothing on another, nor on lists, search or new documents', async () => {
    const { authenticate } = app({ 'ada a*': 'admin', 'ada b': 'viewer' });
    const server = await hub(await form({ authenticate }));
    for (const id of ['a*', 'ab', 'b']) await by(server, 'app').put(id, writing(id));
    const ada = by(server, 'ada');
    const open = socketOf(v4, ada);
    const [own, read, other] = [open('a*'), open('b'), open('ab')];
    await Promise.all([own.sees('a*'), read.sees('b')]);
    await expect.poll(() => other.denials).toEqual(['AUTHENTICATION_FAILED']);
    expect([own, read].map(({ provider }) => provider.authorizedScope)).toEqual(['read-write', 'readonly']);
    await refused(ada.put('b', writing('x')), 403, 'FORBIDDEN');

    for (const [method, path, body] of [
      ['GET', '/api/documents'],
      ['GET', '/api/search?q=ab'],
      ['GET', '/api/events'],
      ['GET', '/api/connections?document=a*'],
      ['POST', '/api/documents', { id: 'a*' }],
      ['POST', '/api/documents/a*/fork', { id: 'ac' }],
    ]) {
      await refused(ada.request(method, path, { body }), 401, 'UNAUTHORIZED');
      expect(authenticate.mock.lastCall[0], path).not.toHaveProperty('document');
    }
    await ada.request('GET', '/api/documents/a%2Fb/state?format=v2', { headers: { Cookie: 'id=1' } });
    expect(authenticate.mock.lastCall[0]).toEqual({
      token: 'ada',
      document: 'a/b',
      url: '/api/documents/a%2Fb/state?format=v2',
      headers: expect.objectContaining({ cookie: 'id=1' }),
    });
  });

  test('a recheck demotes, promotes and ends the matching sessions on every hub, with Redis down', async () => {
    const rights = { 'ada a': 'editor', 'ada b': 'editor', 'bob a': 'editor' };
    const { authenticate, asked } = app(rights);
    const { left, right, redis } = await pair(await form({ authenticate }));
    const ada = socketOf(v4, by(right, 'ada'))('a');
    const [elsewhere, bob] = [await editor(by(left, 'ada'), 'b'), await editor(by(left, 'bob'), 'a')];
    await ada.saved();
    await redis.remove();

    rights['ada a'] = 'viewer';
    await recheck(left, { document: 'a', sub: 'ada' });
    await expect.poll(() => ada.provider.authorizedScope).toBe('readonly');
    expect([asked('ada'), asked('bob')]).toEqual([3, 1]);
    ada.type('refused');
    bob.doc.getMap('map').set('later', true);
    await expect.poll(() => ada.provider.document.getMap('map').has('later')).toBe(true);
    expect(await by(right, 'app').text('a')).toBe('');

    rights['ada a'] = 'editor';
    delete rights['bob a'];
    await recheck(right, { close: { code: 4499, reason: 'removed' } });
    await expect.poll(() => bob.closes).toEqual([[4499, 'removed']]);
    await expect.poll(() => by(left, 'app').text('a')).toBe('refused');
    expect([ada.closes, elsewhere.closes]).toEqual([[], []]);
  });

  test('while the app is down, open sessions go on, newcomers retry, and a recheck waits for it', async () => {
    const rights = { 'ada a': 'editor' };
    const backend = app(rights);
    const server = await hub(await form({ authenticate: backend.authenticate }));
    const ada = await editor(by(server, 'ada'), 'a');
    const renewing = socketOf(v4, by(server, 'ada'))('a');
    await renewing.saved();
    backend.down = true;
    delete rights['ada a'];
    await renewing.provider.sendToken();
    await recheck(server, { sub: 'ada' });
    await expect.poll(() => backend.asked('ada')).toBeGreaterThan(6);
    ada.type('still here');
    await renewing.sees('still here');
    expect(await (await socket(by(server, 'bob'), 'a')).closed).toEqual([1013, 'SERVICE_UNAVAILABLE']);
    expect([ada.closes, renewing.closes]).toEqual([[], []]);
    backend.down = false;
    await expect.poll(() => ada.closes).toEqual([[4401, 'AUTHENTICATION_FAILED']]);
    await expect.poll(() => renewing.denials).toEqual(['AUTHENTICATION_FAILED']);
  });

  test('a revoked user who logs in afresh gets in, unless the app says that the login is old', async () => {
    const rights = { 'ada a': 'editor' };
    const server = await hub(await form({ authenticate: app(rights).authenticate }));
    const before = await editor(by(server, 'ada'), 'a');
    await by(server, 'app').request('POST', '/api/revocations', { body: { sub: 'ada' } });
    await expect.poll(() => before.closes).toEqual([[4401, 'TOKEN_REVOKED']]);
    await editor(by(server, 'ada'), 'a');
    rights['ada a'] = { sub: 'ada', iat: 1 };
    await refused(by(server, 'ada').request('GET', '/api/documents/a'), 401, 'UNAUTHORIZED', 'revoked');
  });

  test('a storm of joins reaches the app a few at a time', async () => {
    const slow = gate();
    const calls = { now: 0, most: 0 };
    async function authenticate() {
      calls.most = Math.max(calls.most, ++calls.now);
      await slow.opened;
      calls.now--;
      return { sub: 'ada', role: 'editor' };
    }
    const server = await hub({
      ...(await form({ authenticate })),
      maxCallbacks: 4,
      callbackTimeoutMs: 25_000,
    });
    const storm = await Promise.all(Array.from({ length: 40 }, () => socket(server, 'a')));
    await expect.poll(() => calls.now).toBe(4);
    slow.open();
    await Promise.all(storm.map((client) => client.sync()));
    expect(calls.most).toBe(4);
  });
});

test('a recheck also catches a session whose first check is under way', async () => {
  const stale = gate();
  const rights = { 'ada a': stale.opened };
  const { authenticate, asked } = app(rights);
  const server = await hub({ authenticate });
  await by(server, 'app').put('a', writing('a'));
  const client = await socket(by(server, 'ada'), 'a');
  await expect.poll(() => asked('ada')).toBe(1);
  delete rights['ada a'];
  await recheck(server, { sub: 'ada' });
  stale.open({ sub: 'ada', role: 'editor' });
  expect(await client.closed).toEqual([4401, 'AUTHENTICATION_FAILED']);
});

test('a recheck does not wait for a document that is slow to load', async () => {
  const slow = gate();
  const rights = { 'ada a': 'editor' };
  const load = vi.fn(() => slow.opened);
  const server = await hub({ authenticate: app(rights).authenticate, load, callbackTimeoutMs: 25_000 });
  const client = await socket(by(server, 'ada'), 'a');
  client.send('update', writing('too late'));
  await expect.poll(() => load.mock.calls.length).toBe(1);
  delete rights['ada a'];
  await recheck(server, { sub: 'ada' });
  expect(await client.closed).toEqual([4401, 'AUTHENTICATION_FAILED']);
  slow.open(writing('loaded'));
  expect([await by(server, 'app').text('a'), client.frames]).toEqual(['loaded', []]);
});

test('a recheck is for admins, reaches only their workspace and documents, and checks its body', async () => {
  const rights = { 'ada a': 'editor', 'ada b': 'editor' };
  const { authenticate, asked } = app(rights);
  const server = await hub({ authenticate });
  const [a, b] = [await editor(by(server, 'ada'), 'a'), await editor(by(server, 'ada'), 'b')];
  rights['ada a'] = rights['ada b'] = null;
  const order = (claims, body = {}) => {
    rights['root undefined'] = { sub: 'root', role: 'admin', ...claims };
    return by(server, 'root').request('POST', '/api/recheck', { body });
  };
  await refused(order({ role: 'editor' }), 403, 'FORBIDDEN');
  await refused(order({}, { close: { code: 1000 } }), 422, 'VALIDATION_ERROR', 'close.code');
  await refused(order({}, { document: '' }), 422, 'VALIDATION_ERROR', 'document');
  await order({ workspace: 'other' });
  await order({ docs: ['b'] });
  await expect.poll(() => b.closes).toEqual([[4401, 'AUTHENTICATION_FAILED']]);
  expect([a.closes, asked('ada')]).toEqual([[], 3]);
});

describe('a close code of the app', () => {
  test.each(TRANSPORTS)('reaches a socket on %s, with as much of its reason as fits', async (transport) => {
    const { authenticate } = app({
      'ada long': { close: { code: 4999, reason: 'é'.repeat(100) } },
      'ada bare': { close: { code: 4000 } },
      'ada wrong': { close: { code: 1000, reason: 'no' } },
    });
    const ada = by(await hub({ ...(await FORMS['over HTTP']({ authenticate })), transport }), 'ada');
    const closes = ['long', 'bare', 'wrong'].map(async (id) => (await socket(ada, id)).closed);
    expect(await Promise.all(closes)).toEqual([
      [4999, 'é'.repeat(61)],
      [4000, 'AUTHENTICATION_FAILED'],
      [4401, 'AUTHENTICATION_FAILED'],
    ]);
  });

  test.each([
    [2, v2],
    [3, v3],
    [4, v4],
  ])(
    'closes the socket of Hocuspocus provider %i only if no other document is on it',
    async (_, provider) => {
      const { authenticate } = app({
        'ada a': 'editor',
        'ada b': { close: { code: 4503, reason: 'archived' } },
      });
      const ada = by(await hub({ authenticate }), 'ada');
      const alone = socketOf(provider, ada)('b');
      await expect.poll(() => alone.closes[0]).toEqual([4503, 'archived']);
      const open = socketOf(provider, ada);
      const a = open('a');
      await a.saved();
      const b = open('b');
      await expect.poll(() => b.denials).toEqual(['archived']);
      a.type('goes on');
      await a.saved();
      expect(a.closes).toEqual([]);
    },
  );
});

describe('AUTH_URL', () => {
  const claims = '{"sub": "ada"}';
  const me = async (server, token) => (await by(server, token).request('GET', '/api/me')).status;

  test('lets nobody in on a bad answer, and refuses for good only on 401 and 403', async () => {
    const redirected = vi.fn((_, response) => response.end(claims));
    const elsewhere = await serve(redirected);
    const answers = {
      sound: [200, (to) => to.end(`\ufeff${claims}\r\n`)],
      unknown: [401, (to) => to.writeHead(401).end('<h1>Log in</h1>')],
      forbidden: [401, (to) => to.writeHead(403).end(claims)],
      empty: [503, (to) => to.end()],
      page: [503, (to) => to.end('<h1>Log in</h1>')],
      null: [503, (to) => to.end('null')],
      nobody: [503, (to) => to.end('{"role": "admin"}')],
      role: [503, (to) => to.end('{"sub": "ada", "role": "owner"}')],
      huge: [503, (to) => to.end(claims + ' '.repeat(70_000))],
      created: [503, (to) => to.writeHead(201).end(claims)],
      missing: [503, (to) => to.writeHead(404).end()],
      redirect: [503, (to) => to.writeHead(302, { Location: elsewhere }).end()],
      trickle: [503, (to) => to.write('{')],
      silence: [503, () => {}],
    };
    const authUrl = await signedUrl(({ token }, response) => answers[token][1](response));
    const server = await hub({ authUrl, webhookSecret, callbackTimeoutMs: 1500 });
    for (const [token, [status]] of Object.entries(answers))
      expect(await me(server, token), token).toBe(status);
    expect(redirected).not.toHaveBeenCalled();
  });

  test('needs a secret, and a wrong one lets nobody in and loads nothing', async () => {
    expect(() => readSettings({ authUrl: 'http://app' })).toThrow('AUTH_URL needs WEBHOOK_SECRET');
    expect(() => readSettings({ loadUrl: 'http://app' })).toThrow('LOAD_URL needs WEBHOOK_SECRET');
    const wrong = { webhookSecret: Buffer.alloc(32, 1).toString('base64') };
    const url = await signedUrl((_, response) => response.end(claims));
    expect(await me(await hub({ authUrl: url, ...wrong }), 'ada')).toBe(503);
    const server = await hub({ loadUrl: url, ...wrong });
    expect(await (await socket(server, 'a')).closed).toEqual([1013, 'SERVICE_UNAVAILABLE']);
    expect(await server.sql('select from weft.documents')).toEqual([]);
  });

  test('is spared while it is down, and asked again once it is back', async () => {
    let status = 502;
    const answer = vi.fn((_, response) => response.writeHead(status).end(claims));
    const server = await hub({ authUrl: await signedUrl(answer), webhookSecret });
    const start = Date.now();
    for (let call = 0; call < 100; call++) expect(await me(server, 'ada')).toBe(503);
    expect(answer.mock.calls.length).toBeLessThanOrEqual(5 + (Date.now() - start) / 1000);
    status = 200;
    await expect.poll(() => me(server, 'ada')).toBe(200);
    expect(await Promise.all([me(server, 'ada'), me(server, 'ada')])).toEqual([200, 200]);
  });

  test('is not shut off for everyone by one caller who makes it fail', async () => {
    const authUrl = await signedUrl(({ token }, to) => to.writeHead(token === 'ada' ? 200 : 500).end(claims));
    const server = await hub({ authUrl, webhookSecret });
    for (let call = 0; call < 10; call++) expect(await me(server, `garbage${call}`)).toBe(503);
    expect(await me(server, 'ada')).toBe(200);
  });

  test('is not kept shut off by one caller who takes every probe', async () => {
    const answer = vi.fn(({ token }, to) => to.writeHead({ ada: 200, early: 502 }[token] ?? 500).end(claims));
    const server = await hub({ authUrl: await signedUrl(answer), webhookSecret });
    for (let call = 0; call < 5; call++) await me(server, 'early');
    await expect.poll(() => me(server, 'garbage').then(() => answer.mock.calls.length)).toBeGreaterThan(5);
    expect(await me(server, 'ada')).toBe(200);
  });

  test('that cannot be reached tells clients to retry', async () => {
    const link = await proxied(await signedUrl((_, response) => response.end(claims)));
    const server = await hub({ authUrl: link.url, webhookSecret });
    expect(await me(server, 'ada')).toBe(200);
    await link.close();
    expect(await (await socket(server, 'a')).closed).toEqual([1013, 'SERVICE_UNAVAILABLE']);
  });
});
