import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import WebSocket from 'ws';
import { createHub } from '../src/index.ts';
import { editor, writing } from './support/clients.ts';
import { refused } from './support/http.ts';
import { newDatabase, reach } from './support/hub.ts';

async function embedded(serve) {
  const hub = await createHub({ databaseUrl: await newDatabase(), logLevel: 'silent', port: 0 });
  const server = createServer((request, response) => serve(hub, request, response));
  server.on('upgrade', (request, socket, head) =>
    hub.handleUpgrade(request, socket, head, () => socket.end('HTTP/1.1 418 Mine\r\n\r\n')),
  );
  onTestFinished(async () => {
    await hub.close();
    server.close().closeAllConnections();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { hub, ...reach(`http://127.0.0.1:${server.address().port}`) };
}

const sharing = (hub, request, response) => hub.handleRequest(request, response, () => response.end('mine'));

test('in a user’s server the hub syncs editors and serves REST, and passes on what is not its own', async () => {
  const { Request, Response } = globalThis;
  const site = await embedded(sharing);
  const client = await editor(site, 'a');
  await site.put('a', writing('one'));
  await client.sees('one');
  client.type(' two');
  await expect.poll(() => site.text('a')).toBe('one two');
  for (const path of ['/', '/api/users', '/docs-of-mine', '/docs/guide', '/healthy']) {
    expect(await (await site.request('GET', path)).text(), path).toBe('mine');
  }
  expect((await site.request('GET', '/docs/swagger-ui.css')).headers.get('content-type')).toContain('css');
  const [error] = await once(new WebSocket(`${site.ws}-of-mine`), 'error');
  expect(error.message).toContain('418');
  expect([globalThis.Request, globalThis.Response]).toEqual([Request, Response]);
});

test('closing the hub sends its clients away with 1012, and leaves the user’s server running', async () => {
  const site = await embedded(sharing);
  const client = await editor(site, 'a');
  await site.hub.close();
  await expect.poll(() => client.closes[0]).toEqual([1012, 'SERVICE_UNAVAILABLE']);
  await refused(site.request('GET', '/api/documents'), 503, 'SERVICE_UNAVAILABLE');
  expect(await (await site.request('GET', '/')).text()).toBe('mine');
  await expect(site.hub.listen()).rejects.toThrow('only once');
});

test('without next, the hub answers everything', async () => {
  const site = await embedded((hub, request, response) => hub.handleRequest(request, response));
  await refused(site.request('GET', '/other'), 404, 'NOT_FOUND');
});

test('a body that the user’s own parser has eaten is an error, not an empty body', async () => {
  const site = await embedded(async (hub, request, response) => {
    await buffer(request);
    hub.handleRequest(request, response);
  });
  await refused(
    site.request('POST', '/api/documents', { body: { id: 'a' } }),
    422,
    'VALIDATION_ERROR',
    'body parser',
  );
  expect((await site.json('GET', '/api/documents')).data).toEqual([]);
});

test('hub.fetch reaches any route as an admin or as given claims, with no credentials, base path or rate limit', async () => {
  const options = {
    authenticate: () => null,
    basePath: '/collab',
    maxRequestsPerMinute: 1,
    logLevel: 'silent',
  };
  const hub = await createHub({ databaseUrl: await newDatabase(), ...options });
  onTestFinished(() => hub.close());
  const content = '/api/documents/a/content?root=text';
  const created = await hub.fetch('/api/documents', { method: 'POST', body: '{"id": "a"}' });
  expect([created.status, created.headers.get('location')]).toEqual([201, '/api/documents/a']);
  const stream = {
    method: 'PUT',
    body: new Blob(['Hello']).stream(),
    headers: { 'Content-Type': 'text/plain' },
  };
  expect((await hub.fetch(content, stream, { sub: 'ada', role: 'editor' })).status).toBe(204);
  expect(await (await hub.fetch(`${content}&format=text`)).text()).toBe('Hello');

  expect((await (await hub.fetch('/api/me')).json()).data).toEqual({ role: 'admin', workspace: 'default' });
  await refused(hub.fetch('/metrics'), 403, 'FORBIDDEN');
  await refused(hub.fetch(content, { method: 'PUT', body: 'x' }, { sub: 'ada' }), 403, 'FORBIDDEN');
  await refused(hub.fetch(content, {}, { sub: 'ada', workspace: 'other' }), 404, 'NOT_FOUND');
  for (const claims of [null, {}]) await refused(hub.fetch(content, {}, claims), 401, 'UNAUTHORIZED', 'sub');
  await expect(hub.fetch('api/me')).rejects.toThrow('takes a path');
  await hub.close();
  await refused(hub.fetch(content), 503, 'SERVICE_UNAVAILABLE');
});
