import { describe, expect, test } from 'vitest';
import { connect, editor, socket } from './support/clients.ts';
import { hub, proxied, TRANSPORTS } from './support/hub.ts';

async function named(server, name, options) {
  const client = await editor(server, 'notes', options);
  client.awareness.setLocalState({ name });
  return client;
}

const states = (bare) =>
  bare.of('presence').flatMap(({ entries }) => entries.map(({ client, json }) => [client, JSON.parse(json)]));

describe.each(TRANSPORTS)('on %s', (transport) => {
  const start = (options) => hub({ transport, ...options });

  test('editors and REST see who is there, and a cursor goes with its link', async () => {
    const server = await start();
    const link = await proxied(server.url);
    const ada = await named(server, 'ada');
    const bob = await named({ ws: `${link.url.replace('http', 'ws')}/ws` }, 'bob');
    await expect.poll(() => [ada.names(), bob.names()]).toEqual(Array(2).fill(['ada', 'bob']));
    expect((await server.json('GET', '/api/documents/notes/presence')).data).toMatchObject([
      { client_id: ada.doc.clientID, state: { name: 'ada' } },
      { client_id: bob.doc.clientID, state: { name: 'bob' } },
    ]);
    link.cut();
    // Sooner than the 30 s after which the client would drop it by itself.
    await expect.poll(ada.names, { timeout: 10_000 }).toEqual(['ada']);
  });

  test('a client that reconnects sees the others again, and they it, without waiting for a renewal', async () => {
    const server = await start();
    const [ada, bob] = [await named(server, 'ada'), await named(server, 'bob')];
    await expect.poll(ada.names).toEqual(['ada', 'bob']);
    ada.provider.ws.terminate();
    await expect.poll(bob.names).toEqual(['bob']);
    await expect
      .poll(() => [ada.names(), bob.names()], { timeout: 10_000 })
      .toEqual(Array(2).fill(['ada', 'bob']));
  });

  test('a client is still seen when its old socket closes after it has reconnected', async () => {
    const server = await start();
    const bob = await named(server, 'bob');
    const ada = connect(server, 'notes', { connect: false });
    ada.awareness.setLocalState({ name: 'ada' });
    const old = await socket(server, 'notes');
    old.announce(ada.doc.clientID, ada.awareness.meta.get(ada.doc.clientID).clock, { name: 'ada' });
    await expect.poll(bob.names).toEqual(['ada', 'bob']);
    ada.provider.connect();
    await ada.synced();
    const clock = bob.awareness.meta.get(ada.doc.clientID).clock;
    old.ws.terminate();
    await expect
      .poll(() => bob.awareness.meta.get(ada.doc.clientID).clock > clock && bob.names(), { timeout: 10_000 })
      .toEqual(['ada', 'bob']);
  });

  test('among 50 stock clients, one move of a cursor is 50 frames', async () => {
    const server = await start({ keepaliveMs: 25_000 });
    const crowd = await Promise.all(Array.from({ length: 50 }, () => editor(server, 'notes')));
    const copies = [];
    for (const { provider } of crowd) {
      provider.ws.on('message', (frame) => Buffer.from(frame).includes('moved') && copies.push(frame));
    }
    for (const name of ['moved', 'done']) {
      crowd[0].awareness.setLocalState({ name });
      await expect.poll(() => crowd.every((client) => client.names().includes(name))).toBe(true);
    }
    expect(copies).toHaveLength(50);
  });

  test("nobody can remove or overwrite another's state, and trying is not punished", async () => {
    const server = await start();
    const [owner, other] = [await socket(server, 'notes'), await socket(server, 'notes')];
    owner.announce(1, 5, { name: 'owner' });
    await owner.sync();
    other.announce(2, 1, { name: 'other' });
    other.announce(1, 9, null);
    other.announce(1, 9, { name: 'forged' });
    await other.sync();
    expect(
      (await server.json('GET', '/api/documents/notes/presence')).data.map(({ state }) => state.name),
    ).toEqual(['owner', 'other']);
  });

  test('a late echo does not bring back a client that left', async () => {
    const server = await start();
    const [owner, other] = [await socket(server, 'notes'), await socket(server, 'notes')];
    await other.sync();
    owner.announce(1, 5, { name: 'owner' });
    await expect.poll(() => states(other)).toHaveLength(1);
    owner.ws.close();
    await expect.poll(() => states(other).at(-1)).toEqual([1, null]);
    other.announce(1, 5, { name: 'owner' });
    await other.sync();
    expect((await server.json('GET', '/api/documents/notes/presence')).data).toEqual([]);
  });

  test('a query is answered with everyone', async () => {
    const bare = await socket(await start(), 'notes');
    await bare.sync();
    bare.announce(1, 1, { name: 'me' });
    await expect.poll(() => states(bare)).toHaveLength(1);
    bare.ws.send(Buffer.of(3));
    await expect.poll(() => states(bare)).toEqual(Array(2).fill([1, { name: 'me' }]));
  });

  test('a state over 64 KiB, and endless client ids, are refused with 4413', async () => {
    const server = await start();
    const [large, many] = [await socket(server, 'notes'), await socket(server, 'notes')];
    large.announce(1, 1, { name: 'x'.repeat(65 * 1024) });
    for (let client = 2; client < 100; client++) many.announce(client, 1, {});
    expect([await large.closed, await many.closed]).toEqual(Array(2).fill([4413, 'OPERATION_REJECTED']));
  });
});

test('a link that dies without a word is closed, on both transports', async () => {
  const closedBy = async (transport) => {
    const server = await hub({ transport });
    const link = await proxied(server.url);
    await (await socket({ ws: `${link.url.replace('http', 'ws')}/ws` }, 'notes')).sync();
    const alive = await socket(server, 'notes');
    await alive.sync();
    link.freeze();
    await expect
      .poll(() => server.metric('ws_active_connections'), { timeout: 60_000, interval: 500 })
      .toBe(1);
    await alive.sync();
  };
  await Promise.all(TRANSPORTS.map(closedBy));
});
