import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect } from 'node:net';
import { describe, expect, onTestFinished, test } from 'vitest';
import { editor, writing } from '../support/clients.ts';
import { raw, refused } from '../support/http.ts';
import { hub, newDatabase, proxied, TRANSPORTS } from '../support/hub.ts';

const STATE = '/api/documents/a/state';

async function link(server) {
  const socket = connect(new URL(server.url).port, '127.0.0.1').on('error', () => {});
  onTestFinished(() => socket.destroy());
  await once(socket, 'connect');
  return socket;
}

describe.each(TRANSPORTS)('on %s', (transport) => {
  test('12 MB go in and come out whole, even after a reader left in mid-answer, and HEAD gives only headers', async () => {
    const server = await hub({ transport });
    const text = randomBytes(6_000_000).toString('hex');
    expect((await raw(server, 'PUT', STATE, { body: writing(text) })).status).toBe(204);
    const quitter = await link(server);
    quitter.write(`GET ${STATE} HTTP/1.1\r\nHost: localhost\r\n\r\n`);
    await once(quitter, 'data');
    quitter.destroy();
    const { body, headers } = await raw(server, 'GET', STATE);
    expect(body.includes(text)).toBe(true);
    expect(await raw(server, 'HEAD', STATE)).toMatchObject({
      status: 200,
      headers: { etag: headers.etag },
      body: { length: 0 },
    });
  });

  test('a body past the limit is 413, with a length or in chunks', async () => {
    const server = await hub({ transport, maxMessageBytes: 2048 });
    const body = writing('x'.repeat(3000));
    await refused(server.put('a', body), 413, 'TOO_LARGE', '2048');
    expect((await raw(server, 'PUT', STATE, { body })).status).toBe(413);
    expect((await server.put('a', writing('x'.repeat(2000)))).status).toBe(204);
  });

  test('JSON that is longer than MAX_MESSAGE_BYTES is 413 too', async () => {
    const { request } = await hub({ transport, maxMessageBytes: 2048 });
    const body = `${' '.repeat(3000)}{}`;
    await refused(request('POST', '/api/documents', { body }), 413, 'TOO_LARGE', '2048');
  });

  test('an upload that is abandoned stores nothing, though what came of it is an update', async () => {
    const server = await hub({ transport });
    const update = writing('half');
    const socket = await link(server);
    socket.write(`PUT ${STATE} HTTP/1.1\r\nHost: localhost\r\nContent-Length: ${update.length + 1}\r\n\r\n`);
    socket.end(update);
    await expect.poll(() => server.metric('weft_errors_total{code="INVALID_OPERATION"}')).toBe(1);
    expect((await server.json('GET', '/api/documents')).data).toEqual([]);
  });

  test('an odd name is the same document by socket and by REST', async () => {
    const server = await hub({ transport });
    for (const name of ['a b', 'a/b', '100%', '{a}', 'e\u0301', 'state', "a+b;c='"]) {
      await server.put(name.normalize('NFC'), writing(name));
      await (await editor(server, name)).sees(name);
    }
    for (const path of ['100%', '100%25/', '{a}?&=%&x=%E9']) {
      expect((await raw(server, 'GET', `/api/documents/${path}`)).status, path).toBe(200);
    }
    await refused(server.request('GET', '/api/documents/%E9'), 422, 'VALIDATION_ERROR', 'UTF-8');
    for (const path of ['//other/health', '/docs/..%2F..%2Fpackage.json', '/api/documents//state']) {
      expect((await raw(server, 'GET', path)).status, path).toBe(404);
    }
    await refused(server.request('PUT', '/api/documents'), 404, 'NOT_FOUND', '/docs');
  });

  test('every answer has a request id: the caller’s, if it is a plain word', async () => {
    const server = await hub({ transport });
    const idFor = async (id) =>
      (await raw(server, 'GET', '/health', { headers: { 'X-Request-Id': id, Cookie: 'caf\xe9' } })).headers[
        'x-request-id'
      ];
    expect(await idFor('trace-1')).toBe('trace-1');
    for (const id of ['', '<b>\xff', 'x'.repeat(300)]) expect(await idFor(id)).toMatch(/^[\w-]{36}$/);
  });

  test('a browser with 8 KB of cookies is served', async () => {
    const server = await hub({ transport });
    expect((await raw(server, 'GET', '/health', { headers: { Cookie: 'x'.repeat(8000) } })).status).toBe(200);
  });

  test('by default only local names and origins get in', async () => {
    const server = await hub({ transport });
    const create = (headers) => raw(server, 'POST', '/api/documents', { headers });
    for (const name of ['example.test', 'localhost.example.test', '127.0.0.1.example.test']) {
      for (const headers of [{ Host: name }, { Origin: `http://${name}` }, { Origin: 'null' }]) {
        expect(await create(headers)).toMatchObject({
          status: 403,
          headers: { 'x-content-type-options': 'nosniff' },
        });
      }
    }
    expect((await server.json('GET', '/api/documents')).data).toEqual([]);
    for (const headers of [{ Host: 'localhost:1' }, { Host: '[::1]' }, { Origin: 'http://localhost:5173' }]) {
      expect((await create(headers)).status).toBe(201);
    }
    expect(await server.json('GET', '/health')).toEqual({
      status: 'ok',
      transport,
      database: 'ok',
      redis: 'off',
    });
  });
});

test('a listed origin passes its preflight and may read errors and ETags, and no other may', async () => {
  const Origin = 'https://app.example.test';
  const server = await hub({ allowedOrigins: [Origin], allowAnonymous: true });
  const asks = { 'Access-Control-Request-Method': 'PUT', 'Access-Control-Request-Headers': 'if-match' };
  expect(await raw(server, 'OPTIONS', STATE, { headers: { Origin, ...asks } })).toMatchObject({
    status: 204,
    headers: {
      'access-control-allow-origin': Origin,
      'access-control-allow-methods': expect.stringContaining('PUT'),
      'access-control-allow-headers': 'if-match',
    },
  });
  const readable = {
    'access-control-allow-origin': Origin,
    'access-control-expose-headers': expect.stringContaining('ETag'),
    vary: expect.stringContaining('Origin'),
  };
  const read = (headers) => raw(server, 'GET', STATE, { headers });
  expect(await read({ Origin })).toMatchObject({ status: 404, headers: readable });
  await server.put('a', writing('x'));
  expect(await read({ Origin })).toMatchObject({ status: 200, headers: readable });
  expect((await read({ Origin: 'https://hub.example.test', Host: 'hub.example.test' })).status).toBe(200);
  await refused(
    server.put('a', writing('y'), { Origin: 'http://localhost:5173' }),
    403,
    'FORBIDDEN',
    'ALLOWED_ORIGINS',
  );
});

test('without its database the hub is alive but not ready, and says when to retry', async () => {
  const database = await proxied(await newDatabase());
  const { json, request } = await hub({ databaseUrl: database.url, shutdownTimeoutMs: 100 });
  expect(await json('GET', '/ready')).toEqual({ ready: true });
  await database.close();
  await expect.poll(async () => (await request('GET', '/ready')).status).toBe(503);
  const health = await request('GET', '/health');
  expect([health.status, await health.json()]).toMatchObject([200, { status: 'degraded', database: 'down' }]);
  const answer = await request('GET', '/api/documents');
  expect(answer.headers.get('retry-after')).toBe('1');
  await refused(answer, 503, 'SERVICE_UNAVAILABLE');
});

test('an unforeseen failure is a 500 that gives nothing away', async () => {
  const { request, sql } = await hub();
  await sql('alter table weft.documents rename title to other');
  await refused(request('GET', '/api/documents'), 500, 'INTERNAL_ERROR', 'Its log has the cause');
});

test('OpenAPI describes the routes, and /docs loads everything from the hub', async () => {
  const { json, request } = await hub();
  const { paths, components } = await json('GET', '/api/openapi.json');
  expect(
    Object.fromEntries(Object.entries(paths).map(([path, methods]) => [path, Object.keys(methods)])),
  ).toMatchObject({
    '/api/documents': ['get', 'post'],
    '/api/documents/{id}': ['get', 'patch', 'delete'],
    '/api/documents/{id}/restore': ['post'],
    '/api/documents/{id}/state': ['get', 'put'],
    '/api/documents/{id}/presence': ['get'],
    '/health': ['get'],
    '/ready': ['get'],
  });
  expect(components.schemas.Document.required).toEqual(
    Object.keys((await json('POST', '/api/documents')).data),
  );
  const page = await (await request('GET', '/docs')).text();
  expect(page).not.toContain('//');
  const assets = page.match(/\/docs\/[\w.-]+/g);
  expect(assets).toHaveLength(3);
  const [styles, library, start] = await Promise.all(
    assets.map(async (path) => (await request('GET', path)).text()),
  );
  for (const text of [styles, library]) expect(text.length).toBeGreaterThan(100_000);
  expect(start).toContain("url: '/api/openapi.json'");
});
