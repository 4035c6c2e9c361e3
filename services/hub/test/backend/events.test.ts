import * as v4 from 'hocuspocus-provider-4';
import { describe, expect, test, vi } from 'vitest';
import { FORMS } from '../support/backend.ts';
import { editor, socket, writing } from '../support/clients.ts';
import { pair } from '../support/cluster.ts';
import { socketOf } from '../support/hocuspocus.ts';
import { refused } from '../support/http.ts';
import { hub, hubProcess, newDatabase, newDataDir } from '../support/hub.ts';
import { as, SECRET } from '../support/tokens.ts';

const idleEvents = async (server) =>
  (await server.json('GET', '/api/events')).data
    .filter(({ type }) => type === 'document.idle')
    .map(({ data }) => data);

/** Two hubs on one database, with no Redis. */
async function postgresPair(options) {
  const left = await hub(options);
  return { left, right: await hub({ ...options, databaseUrl: left.databaseUrl }) };
}

/** Resolves once the hub has noticed all departures so far, and made their events. */
async function settled(server, id) {
  const client = await editor(server, id);
  client.type('x');
  await expect.poll(() => server.text(id)).toBe('x');
  client.leave();
  await expect.poll(() => idleEvents(server)).toContainEqual(expect.objectContaining({ document_id: id }));
}

describe('document.idle', () => {
  test.each([
    ['in process, with no Redis', FORMS['in process'], postgresPair],
    ['over HTTP, with Redis', FORMS['over HTTP'], pair],
  ])('comes when the last client on any hub leaves, and names the last editor: %s', async (_, form, hubs) => {
    const heard = [];
    const onEvent = ({ type, data }) =>
      data.document_id === 'a' && heard.push([type, data.users, data.last_user]);
    const { left, right } = await hubs({
      jwtSecret: SECRET,
      eventGatherMs: 3_600_000,
      ...(await form({ onEvent })),
    });
    const ada = await editor(await as(left), 'a');
    const bob = await editor(await as(right, { sub: 'bob' }), 'a');
    const viewer = await editor(await as(left, { sub: 'eve', role: 'viewer' }), 'a');
    ada.type('1');
    await bob.sees('1');
    bob.type('2');
    await viewer.sees('12');
    // Bob's hub counts his edit first, though Ada's was earlier.
    for (const client of [bob, ada]) client.leave();
    const admin = await as(right, { role: 'admin' });
    await settled(admin, 'other');
    expect((await idleEvents(admin)).map(({ document_id }) => document_id)).toEqual(['other']);

    viewer.leave();
    await expect
      .poll(() => heard.toSorted())
      .toEqual([
        ['document.created', ['ada'], undefined],
        ['document.idle', ['ada', 'bob'], 'bob'],
        ['document.updated', ['ada', 'bob'], 'bob'],
      ]);
  });

  test('comes once for each time that a document is edited and left, and not for reading or REST alone', async () => {
    const server = await hub({ dataDir: newDataDir() });
    await server.put('a', writing('by REST'));
    (await editor(server, 'a')).leave();
    await settled(server, 'first');
    for (const count of [1, 2]) {
      const hasty = await socket(server, 'a');
      hasty.send('update', writing('and gone'));
      hasty.ws.close();
      await expect.poll(() => idleEvents(server)).toHaveLength(1 + count);
    }
    (await editor(server, 'a')).leave();
    await settled(server, 'last');
    expect(await idleEvents(server)).toMatchObject(
      ['first', 'a', 'a', 'last'].map((id) => ({ document_id: id, users: [], last_user: null })),
    );
  });

  test('comes after the hub of the last client is killed, or stopped', async () => {
    const databaseUrl = await newDatabase();
    const [killed, stopped, survivor] = await Promise.all([
      hubProcess({ DATABASE_URL: databaseUrl }),
      hub({ databaseUrl }),
      hub({ databaseUrl }),
    ]);
    for (const [server, id] of [
      [killed, 'killed'],
      [stopped, 'stopped'],
      [survivor, 'open'],
    ]) {
      (await editor(server, id)).type('x');
      await expect.poll(async () => (await server.metadata(id)).version).toBe(1);
    }
    await Promise.all([killed.stop('SIGKILL'), stopped.close()]);
    expect(await idleEvents(survivor)).toMatchObject([{ document_id: 'stopped' }]);
    await expect
      .poll(() => idleEvents(survivor), { interval: 500, timeout: 60_000 })
      .toMatchObject([{ document_id: 'stopped' }, { document_id: 'killed' }]);
  });
});

test('onEvent gets an event again after it throws, also after a restart', async () => {
  const failing = vi.fn(() => Promise.reject(new Error('down')));
  const first = await hub({ onEvent: failing });
  await first.request('POST', '/api/documents');
  await expect.poll(() => failing.mock.calls.length).toBeGreaterThan(1);
  await first.close();
  const onEvent = vi.fn();
  await hub({ onEvent, databaseUrl: first.databaseUrl });
  await expect.poll(() => onEvent.mock.calls).toEqual([failing.mock.calls[0]]);
});

describe('stateless messages', () => {
  const post = (caller, body, id = 'a') => caller.request('POST', `/api/documents/${id}/messages`, { body });

  test("the server's reach the document's clients on every hub, unchanged and in order, with no Redis", async () => {
    const { left, right } = await postgresPair({ jwtSecret: SECRET, clientMessages: 'off' });
    const [near, far] = [socketOf(v4, await as(left)), socketOf(v4, await as(right))];
    const foreign = socketOf(v4, await as(right, { workspace: 'w' }))('a');
    const clients = [near('a'), far('a'), far('b'), foreign];
    for (const client of clients) await client.saved();
    const admin = await as(left, { role: 'admin' });
    await refused(post(await as(left), 'forged'), 403, 'FORBIDDEN');
    await refused(post(admin, 'x'.repeat(70_000)), 413, 'TOO_LARGE');
    await refused(post(admin, Uint8Array.of(0xc3)), 422, 'VALIDATION_ERROR', 'UTF-8');
    await refused(post(admin, 'x', 'unknown'), 404, 'NOT_FOUND');
    const messages = ['{"saved": true}', 'é\0😀\r\n', ...'0123456789'];
    for (const message of messages) expect((await post(admin, message)).status).toBe(204);
    await expect.poll(() => clients.map(({ stateless }) => stateless)).toEqual([messages, messages, [], []]);
  });

  test.each([
    ['all', ['viewer', 'editor']],
    ['editors', ['editor']],
    ['off', []],
  ])(
    'with CLIENT_MESSAGES=%s, those of %j are relayed, and syncing goes on',
    async (clientMessages, relayed) => {
      const server = await hub({ jwtSecret: SECRET, clientMessages });
      const listener = socketOf(v4, await as(server))('a');
      await listener.saved();
      for (const role of ['viewer', 'editor']) {
        const client = socketOf(v4, await as(server, { role }))('a');
        await client.saved();
        client.provider.sendStateless(role);
        client.provider.awareness.setLocalStateField('name', role);
        await expect.poll(listener.names).toContain(role);
      }
      expect(listener.stateless).toEqual(relayed);
    },
  );
});
