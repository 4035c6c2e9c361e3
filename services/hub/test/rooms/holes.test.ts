import { expect, test } from 'vitest';
import * as Y from 'yjs';
import { editor, edits, socket, writing } from '../support/clients.ts';
import { refused } from '../support/http.ts';
import { hub, proxied, reach } from '../support/hub.ts';
import { fault, plant, poison } from '../support/poison.ts';
import { CLIENTS } from '../support/providers.ts';
import { NEVER, stores } from '../support/saving.ts';
import { as, SECRET } from '../support/tokens.ts';

const A = '/api/documents/a';
const holes = (server) => server.metric('weft_documents_with_holes');
const damaged = async (server) => (await server.json('GET', '/api/damage')).data;
const bytesOf = async (answer) => Buffer.from(await (await answer).arrayBuffer());

/** Types without the provider noticing, as if the message were lost. */
function typeUnsent({ doc }, text) {
  const listeners = [...doc._observers.get('update')];
  for (const listener of listeners) doc.off('update', listener);
  doc.getText('text').insert(0, text);
  for (const listener of listeners) doc.on('update', listener);
}

test.each(Object.keys(CLIENTS))('a hole is asked for, and %s fills it on the same socket', async (name) => {
  const server = await hub();
  const link = await proxied(server.url);
  const [ada, bob] = [CLIENTS[name](reach(link.url), 'a'), await editor(server, 'a')];
  await expect.poll(ada.synced).toBe(true);
  const text = ada.doc.getText('text');
  // Once this has come through, the first sync is over, and cannot fill the hole.
  text.insert(0, '.');
  await bob.sees('.');
  typeUnsent(ada, 'lost ');
  text.insert(5, 'sent');
  await bob.sees('lost sent.');
  expect([link.traffic.links, await damaged(server)]).toEqual([1, []]);
});

test('past the limit on waiting bytes, a stock client syncs again and loses nothing', async () => {
  const server = await hub({ maxWaitingBytes: 1024 });
  const ada = await editor(server, 'a');
  typeUnsent(ada, 'lost ');
  ada.type('x'.repeat(2000));
  await expect.poll(() => server.text('a')).toBe(`lost ${'x'.repeat(2000)}`);
  expect(ada.closes).toEqual([[1013, 'UPDATE_MISSING']]);
});

test('waiting bytes have their own limit, leave the others their room, and are reported until the hole is filled', async () => {
  const server = await hub({ maxDocumentBytes: 10_000, maxWaitingBytes: 8000, snapshotIntervalMs: NEVER });
  const [first, ...later] = edits('first', ...Array(12).fill('x'.repeat(1000)));
  const sender = await socket(server, 'a');
  for (const update of later) sender.send('update', update);
  expect(await sender.closed).toEqual([1013, 'UPDATE_MISSING']);
  await refused(server.put('a', later.at(-1)), 409, 'CONFLICT', 'depends on an earlier update');
  await expect.poll(() => holes(server)).toBe(1);

  // It is sent the waiting bytes, and has more of them, which it passes on in its answer to step 1.
  const doc = new Y.Doc();
  for (const update of later.slice(-2)) Y.applyUpdate(doc, update);
  const ada = await editor(server, 'a', { doc });
  ada.type('y'.repeat(7000));
  await expect.poll(() => server.text('a')).toBe('y'.repeat(7000));
  expect(ada.closes).toEqual([]);
  ada.leave();

  expect((await server.put('a', first)).status).toBe(204);
  await expect.poll(() => holes(server)).toBe(0);
  expect(await server.text('a')).toContain(`first${'x'.repeat(7000)}`);
});

test("edits that wait for another client's item are found by a compaction, limited, and asked for", async () => {
  const server = await hub({ snapshotIntervalMs: 20, maxWaitingBytes: 1024 });
  const lost = writing('lost ');
  const [, next, large] = edits((doc) => Y.applyUpdate(doc, lost), 'next', 'x'.repeat(2000));
  const sender = await socket(server, 'a');
  sender.send('update', next);
  await expect.poll(() => holes(server)).toBe(1);
  await expect.poll(() => sender.of('step1').length).toBeGreaterThan(1);
  sender.send('update', large);
  expect(await sender.closed).toEqual([1013, 'UPDATE_MISSING']);

  (await socket(server, 'a')).send('step2', Y.mergeUpdates([lost, large]));
  await expect.poll(() => holes(server)).toBe(0);
  expect(await server.text('a')).toBe(`lost next${'x'.repeat(2000)}`);
});

test('what a stock client types after a bad update has reached it is fetched and saved', async () => {
  const server = await hub();
  const ada = await editor(server, 'a');
  await plant(server, 'a', poison());
  await expect.poll(() => ada.doc.store.clients.has(99)).toBe(true);
  await expect.poll(() => server.metric('weft_set_aside_updates_total')).toBe(1);
  ada.type('typed after');
  await expect.poll(() => server.text('a')).toBe('typed after');
});

test('an admin lists, downloads and drops; the drop holds on another hub, against a resend, and after a restart', async () => {
  const { start, sql } = await stores();
  const [left, right] = [
    await start({ snapshotIntervalMs: NEVER }),
    await start({ snapshotIntervalMs: NEVER }),
  ];
  const [first, secret] = edits('first ', 'secret');
  await left.put('a', writing('sound'));
  const reader = await socket(right, 'a', { apply: false });
  await left.put('a', secret);
  await plant(left, 'a', poison());
  await expect
    .poll(() => damaged(right))
    .toMatchObject([{ id: 'a', waiting_bytes: secret.length, set_aside: 1 }]);

  const { waiting, set_aside } = (await left.json('GET', `${A}/damage`)).data;
  const { client } = Y.decodeUpdate(secret).structs[0].id;
  expect(waiting).toEqual({ size: secret.length, missing: [{ client_id: client, clock: 0 }] });
  expect(set_aside).toMatchObject([{ size: fault().length, reason: 'Error: Unexpected case' }]);
  const aside = `${A}/set-aside/${set_aside[0].digest}`;
  expect(await bytesOf(right.request('GET', aside))).toEqual(fault());
  expect(await bytesOf(right.request('GET', `${A}/waiting`))).toEqual(Buffer.from(secret));

  // It is then in the tail of both hubs.
  const [, more] = edits('first ', 'secret too');
  await left.put('a', more);
  for (const path of [aside, `${A}/waiting`]) {
    expect((await left.request('DELETE', path)).status).toBe(204);
    await refused(right.request('GET', path), 404, 'NOT_FOUND', 'no such update');
  }
  const serves = async (server) => (await bytesOf(server.request('GET', `${A}/state`))).includes('secret');
  expect(await serves(left)).toBe(false);
  await expect.poll(() => serves(right)).toBe(false);
  reader.send('step2', secret);
  await reader.sync();
  await plant(left, 'a', poison());
  await Promise.all([left.close(), right.close()]);

  const again = await start();
  await expect.poll(() => serves(again)).toBe(false);
  expect((await again.json('GET', `${A}/damage`)).data).toEqual({ waiting: null, set_aside: [] });
  expect([await damaged(again), await again.text('a')]).toEqual([[], 'sound']);
  expect(await sql("select from weft.set_aside_updates where position('secret' in data) > 0")).toEqual([]);
  await again.put('a', Y.mergeUpdates([first, secret]));
  expect(await again.text('a')).toContain('first secret');
});

test('only admins repair, and only an operator in another workspace', async () => {
  const server = await hub({ jwtSecret: SECRET, snapshotIntervalMs: 20 });
  const [writer, admin, stranger, narrow, operator] = await Promise.all(
    [
      { role: 'editor', workspace: 'one' },
      { role: 'admin', workspace: 'one' },
      { role: 'admin', workspace: 'two' },
      { role: 'admin', workspace: 'one', docs: ['b'] },
      { role: 'operator' },
    ].map((claims) => as(server, claims)),
  );
  await writer.put('a', edits('lost', 'waits')[1]);
  await expect.poll(() => damaged(admin)).toMatchObject([{ workspace_id: 'one', id: 'a' }]);
  expect([await damaged(stranger), await damaged(narrow)]).toEqual([[], []]);
  expect(await damaged(operator)).toEqual(await damaged(admin));
  for (const caller of [writer, stranger, narrow])
    expect((await caller.request('DELETE', `${A}/waiting?workspace=one`)).status).toBe(403);
  await refused(admin.request('GET', `${A}/set-aside/%00`), 404, 'NOT_FOUND', '"digest" must be');
  expect((await operator.request('DELETE', `${A}/waiting?workspace=one`)).status).toBe(204);
  expect(await damaged(admin)).toEqual([]);
});
