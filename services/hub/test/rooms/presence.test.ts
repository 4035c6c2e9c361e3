import { describe, expect, test } from 'vitest';
import { applyAwarenessUpdate, encodeAwarenessUpdate } from 'y-protocols/awareness';
import { connect, editor, socket } from '../support/clients.ts';
import { pair } from '../support/cluster.ts';
import { hub, proxied, TRANSPORTS } from '../support/hub.ts';
import { as, SECRET } from '../support/tokens.ts';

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

  test('a state past a limit is dropped and counted, and its client goes on saving edits', async () => {
    const server = await start();
    const [ada, bob] = [await named(server, 'ada'), await named(server, 'bob')];
    await expect.poll(bob.names).toEqual(['ada', 'bob']);
    ada.awareness.setLocalState({ name: 'large', selected: 'x'.repeat(90_000) });
    ada.awareness.setLocalState({ name: 'deep', selected: JSON.parse('['.repeat(300) + ']'.repeat(300)) });
    ada.type('still saved');
    await bob.sees('still saved');
    expect(await server.metric('weft_dropped_messages_total{type="presence"}')).toBe(2);
    expect([bob.names(), ada.closes]).toEqual([['ada', 'bob'], []]);
    ada.awareness.setLocalState({ name: 'ada again' });
    await expect.poll(bob.names).toEqual(['ada again', 'bob']);
  });

  test('a connection gets 64 client ids, and further ones are dropped', async () => {
    const server = await start();
    const many = await socket(server, 'notes');
    for (let client = 1; client < 100; client++) many.announce(client, 1, {});
    await many.sync();
    expect((await server.json('GET', '/api/documents/notes/presence')).data).toHaveLength(64);
  });
});

describe.each(['left', 'right'])('a cursor that another user relayed to the left hub', (side) => {
  async function relayed() {
    const hubs = await pair({ jwtSecret: SECRET });
    const asUser = (sub, on = 'left') => as(hubs[on], { sub });
    const [ada, watcher] = [await named(await asUser('ada'), 'ada'), await named(await asUser('eve'), 'eve')];
    const far = await named(await asUser('far', 'right'), 'far');
    const bob = connect(await asUser('bob', side), 'notes', { connect: false });
    bob.awareness.setLocalState({ name: 'bob' });
    applyAwarenessUpdate(ada.awareness, encodeAwarenessUpdate(bob.awareness, [bob.doc.clientID]), 'webrtc');
    await expect
      .poll(() => [watcher.names(), far.names()])
      .toEqual(Array(2).fill(['ada', 'bob', 'eve', 'far']));
    const admin = await asUser('eve');
    const creditedTo = async () =>
      (await admin.json('GET', '/api/documents/notes/presence')).data.find(
        ({ state }) => state.name === 'bob',
      )?.sub;
    return { ada, bob, watcher, creditedTo };
  }

  test(`goes to its owner who connects to the ${side} hub, and outlasts the relayer`, async () => {
    const { ada, bob, watcher, creditedTo } = await relayed();
    bob.provider.connect();
    await expect.poll(creditedTo, { timeout: 10_000 }).toBe('bob');
    ada.leave();
    await expect.poll(watcher.names, { timeout: 10_000 }).toEqual(['bob', 'eve', 'far']);
  });

  test(`goes to its owner who connects to the ${side} hub after the relayer has gone`, async () => {
    const { ada, bob, watcher, creditedTo } = await relayed();
    ada.leave();
    await expect.poll(watcher.names).toEqual(['eve', 'far']);
    bob.provider.connect();
    await expect.poll(watcher.names, { timeout: 10_000 }).toEqual(['bob', 'eve', 'far']);
    expect(await creditedTo()).toBe('bob');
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
