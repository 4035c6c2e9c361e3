import { fields, syncFrame } from '@weft/protocol';
import * as v2 from 'hocuspocus-provider-2';
import * as v3 from 'hocuspocus-provider-3';
import * as v4 from 'hocuspocus-provider-4';
import { describe, expect, test } from 'vitest';
import * as Y from 'yjs';
import { editor, writing } from '../support/clients.ts';
import { pair } from '../support/cluster.ts';
import { socketOf } from '../support/hocuspocus.ts';
import { hub, hubProcess, newDatabase, proxied } from '../support/hub.ts';
import { multiplexed } from '../support/multiplexed.ts';
import { as, SECRET, sign } from '../support/tokens.ts';

describe.each([
  ['2.15', v2],
  ['3.4', v3],
  ['4', v4],
])('the Hocuspocus provider %s', (version, library) => {
  test('is told the right URL if its own has a path after /ws, and creates no document', async () => {
    const open = await hubProcess({ DATABASE_URL: await newDatabase(), LOG_LEVEL: 'info' });
    for (const server of [open, await as(await hub({ jwtSecret: SECRET }))]) {
      for (const name of ['a', 'my-notes']) {
        const { denials } = socketOf(library, { ...server, ws: `${server.ws}/collab` })(name);
        await expect.poll(() => denials[0]).toMatch('must end in /ws');
      }
      expect((await server.json('GET', '/api/documents')).data).toEqual([]);
    }
    await expect.poll(() => open.output()).toMatch('must end in /ws');
  });

  test('shares edits and presence with a y-websocket client on another node, and stateless messages with its kind', async () => {
    const { left, right } = await pair();
    const [ada, far] = [socketOf(library, left)('team/a b'), socketOf(library, right)('team/a b')];
    const bob = await editor(right, 'team/a b');
    ada.type('one ');
    await bob.sees('one ');
    bob.type('two');
    await Promise.all([ada.sees('one two'), far.sees('one two'), ada.saved()]);

    ada.provider.setAwarenessField('name', 'ada');
    bob.awareness.setLocalState({ name: 'bob' });
    await expect.poll(() => [ada.names(), bob.names()]).toEqual(Array(2).fill(['ada', 'bob']));
    ada.provider.sendStateless('héllo');
    await expect.poll(() => [ada.stateless, far.stateless]).toEqual([['héllo'], ['héllo']]);
    ada.provider.destroy();
    await expect.poll(bob.names).toEqual(['bob']);
    expect(bob.closes).toEqual([]);
  });

  test('counts a change as synced only once it is logged, so kill -9 loses none of those', async () => {
    const databaseUrl = await newDatabase();
    const database = await proxied(databaseUrl);
    const server = await hubProcess({ DATABASE_URL: database.url });
    const ada = socketOf(library, server)('notes');
    await ada.saved();
    database.freeze();
    for (const key of 'saved') ada.type(key);
    await expect.poll(() => server.metric('weft_unsaved_age_seconds')).toBeGreaterThan(0.2);
    expect(ada.provider.unsyncedChanges).toBe(5);
    await new Promise((resolve) => {
      ada.provider.on(
        'unsyncedChanges',
        () => ada.provider.unsyncedChanges || resolve(server.stop('SIGKILL')),
      );
      database.heal();
    });
    expect(await (await hub({ databaseUrl })).text('notes')).toBe('saved');
  });

  test('has its own access to each document, and one refusal leaves the others working', async () => {
    const server = await hub({ jwtSecret: SECRET });
    const admin = await as(server, { role: 'admin' });
    for (const id of ['read', 'doomed']) await admin.put(id, writing('stored'));
    const open = socketOf(library, server);
    const [mine, read, doomed] = [
      open('mine', await sign()),
      open('read', await sign({ role: 'viewer' })),
      open('doomed', await sign()),
    ];
    const refused = [open('secret', await sign({ docs: ['mine'] })), open('forged', 'nonsense')];
    await Promise.all([read.sees('stored'), doomed.saved()]);
    await admin.request('DELETE', '/api/documents/doomed');
    await expect
      .poll(() => [...refused, doomed].map(({ denials }) => denials))
      .toEqual([['INSUFFICIENT_PERMISSIONS'], ['AUTHENTICATION_FAILED'], ['DOCUMENT_DELETED']]);

    read.type('!');
    mine.type('works');
    await mine.saved();
    expect([read.provider.authorizedScope, read.provider.unsyncedChanges]).toEqual(['readonly', 1]);
    expect([await admin.text('mine'), await admin.text('read')]).toEqual(['works', 'stored']);
    expect((await admin.json('GET', '/api/connections')).data).toHaveLength(1);
  });

  test('has what a lock refused fetched and confirmed on unlock', async () => {
    const server = await hub();
    const ada = socketOf(library, server)('notes');
    await ada.saved();
    await server.json('PATCH', '/api/documents/notes', { locked: true });
    for (const key of 'abc') ada.type(key);
    await expect.poll(() => server.metric('weft_errors_total{code="DOCUMENT_LOCKED"}')).toBe(3);
    await server.json('PATCH', '/api/documents/notes', { locked: false });
    await ada.saved();
    expect(await server.text('notes')).toBe('abc');
  });

  test('outlives its first token: in place from 3.3 on, and before that by reconnecting', async () => {
    const server = await hub({ jwtSecret: SECRET });
    const operator = await as(server, { role: 'operator' });
    const exp = Math.floor(Date.now() / 1000) + 3;
    let asked = 0;
    const ada = socketOf(library, server)('notes', () => sign(asked++ ? {} : { exp }));
    await expect.poll(() => Date.now() / 1000).toBeGreaterThan(exp + 0.7);
    ada.type('later');
    await expect.poll(() => operator.text('notes')).toBe('later');
    expect(await operator.metric('weft_errors_total{code="TOKEN_EXPIRED"}')).toBe(version === '2.15' ? 1 : 0);
  });
});

describe('a multiplexed socket', () => {
  const STEP1 = Buffer.concat(syncFrame('step1', Y.encodeStateVector(new Y.Doc())));
  const update = (bytes) => Buffer.concat(syncFrame('update', bytes));

  test('keeps what comes before the token, and handles it in order after', async () => {
    const server = await hub({ jwtSecret: SECRET });
    const bare = await multiplexed(server);
    bare.send('notes', update(writing('early')));
    bare.send('notes', fields(2, 0, await sign()));
    await expect.poll(() => bare.of('notes', 'status')).toEqual([{ type: 'status', saved: true }]);
    expect(await (await as(server)).text('notes')).toBe('early');
  });

  test('is closed if too much, or too many documents, wait for tokens', async () => {
    const server = await hub({ jwtSecret: SECRET });
    const [heavy, wide] = [await multiplexed(server), await multiplexed(server)];
    for (let count = 0; count < 9; count++) heavy.send('notes', update(new Uint8Array(2 ** 20)));
    for (let count = 0; count < 101; count++) wide.send(`doc${count}`, STEP1);
    for (const bare of [heavy, wide]) expect(await bare.closed).toEqual([1013, 'RATE_LIMIT_EXCEEDED']);
  });

  test('loses only the document that is past a limit or sends bad bytes, and only weft.v1 is told why', async () => {
    const server = await hub({ maxDocumentsPerConnection: 3, maxPresenceBytes: 100 });
    for (const protocol of ['weft.v1', undefined]) {
      const bare = await multiplexed(server, protocol);
      for (const key of ['good', 'cut', 'loud', 'fourth']) bare.send(key, STEP1);
      bare.send('cut', update(Uint8Array.of(1, 1)));
      bare.send('loud', fields(5, 'a'.repeat(101)));
      await expect
        .poll(() => ['fourth', 'cut'].map((key) => bare.of(key, 'denied')[0]?.text))
        .toEqual(['OPERATION_REJECTED', 'PROTOCOL_ERROR']);
      for (const key of ['good', 'loud']) {
        bare.send(key, update(writing('a')));
        await expect.poll(() => bare.of(key, 'status')).toHaveLength(1);
      }
      expect(bare.of('loud', 'stateless')).toEqual([]);

      const data = {
        error_code: 'PROTOCOL_ERROR',
        message: expect.stringContaining('cut off'),
        details: {},
        recoverable: false,
        timestamp: expect.any(String),
      };
      const told = bare.of('cut', 'system').map(({ text }) => JSON.parse(text));
      expect(told).toEqual(protocol ? [{ type: 'system', event: 'error', data }] : []);
    }
  });
});
