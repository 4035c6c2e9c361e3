import { decodeCredits, encodeCredits, minuteOf, timeOf } from '@weft/protocol';
import { describe, expect, test } from 'vitest';
import * as Y from 'yjs';
import { authors, compacted, revert, write } from '../support/authorship.ts';
import { connect, editor, edits, socket, writing } from '../support/clients.ts';
import { refused } from '../support/http.ts';
import { hub } from '../support/hub.ts';
import { plant, poison } from '../support/poison.ts';
import { NEVER } from '../support/saving.ts';
import { as, SECRET } from '../support/tokens.ts';

const PATH = '/api/documents/a';

async function team(options) {
  const server = await hub({ jwtSecret: SECRET, snapshotIntervalMs: 100, ...options });
  const [ada, bob, admin] = await Promise.all([
    as(server),
    as(server, { sub: 'bob' }),
    as(server, { sub: 'root', role: 'admin' }),
  ]);
  return { server, ada, bob, admin };
}

const saveVersion = async (user) => (await user.json('POST', `${PATH}/versions`)).data.id;

test('socket edits, offline edits and REST writes count for the verified user, whatever its presence says', async () => {
  const { server, ada, bob, admin } = await team();
  const start = timeOf(minuteOf(Date.now()));
  const typist = await editor(ada, 'a');
  typist.awareness.setLocalStateField('user', { name: 'bob' });
  typist.type('live ');
  await expect.poll(() => ada.text('a')).toBe('live ');
  const offline = await bob.doc('a');
  offline.getText('text').insert(5, 'offline ');
  connect(bob, 'a', { doc: offline });
  await typist.sees('live offline ');
  await admin.request('PATCH', `${PATH}/content?root=text`, { body: { edits: [{ append: 'patch ' }] } });
  const backend = await ada.doc('a');
  backend.getText('text').insert(19, 'put');
  await (await as(server, { sub: 'script\0"' })).put('a', Y.encodeStateAsUpdate(backend));

  const expected = [
    ['live ', 'ada'],
    ['offline ', 'bob'],
    ['patch ', 'root'],
    ['put', 'script\0"'],
  ];
  expect(await authors(await as(server, { role: 'viewer' }))).toEqual(expected);
  const { data } = await ada.json('GET', `${PATH}/authors?root=text`);
  for (const { at } of data)
    expect([at >= start, Date.parse(at) <= Date.now(), at.slice(-8)]).toEqual([true, true, ':00.000Z']);
  await compacted(server);
  expect(await authors(ada)).toEqual(expected);
});

test("another's edits in a sync count for the owner of their client id, but in an update for the sender", async () => {
  const { ada, bob } = await team();
  const [first, second, third] = edits('one ', 'two ', 'three');
  await ada.put('a', first);
  const relay = await socket(bob, 'a');
  relay.send('step2', Y.mergeUpdates([first, second]));
  relay.send('update', third);
  await expect
    .poll(() => authors(ada))
    .toEqual([
      ['one two ', 'ada'],
      ['three', 'bob'],
    ]);
});

test("with no access control, the user is the name in the writer's presence, or null", async () => {
  const server = await hub({ load: () => writing('loaded ') });
  const named = await editor(server, 'a');
  named.awareness.setLocalStateField('user', { name: 'Guest' });
  named.type('named');
  const nameless = await editor(server, 'a');
  await nameless.sees('loaded named');
  nameless.type(' nameless');
  await expect
    .poll(() => authors(server))
    .toEqual([
      ['loaded ', null],
      ['named', 'Guest'],
      [' nameless', null],
    ]);
  expect((await server.json('GET', `${PATH}/authors?root=text`)).data[0].at).toBeNull();
});

test('changes run from a version to another or to now, and name who deleted', async () => {
  const { ada, bob } = await team();
  await write(ada, 'one two');
  const first = await saveVersion(ada);
  await write(bob, 'one');
  const second = await saveVersion(ada);
  await write(bob, 'one!');
  const changes = async (query) =>
    (await ada.json('GET', `${PATH}/changes?root=text&${query}`)).data.map(({ op, text, user }) => [
      op,
      text,
      user,
    ]);
  expect(await changes(`from=0&to=${first}`)).toEqual([['insert', 'one two', 'ada']]);
  expect(await changes(`from=${first}&to=${second}`)).toEqual([
    ['keep', 'one', 'ada'],
    ['delete', ' two', 'bob'],
  ]);
  expect(await changes(`from=${second}`)).toEqual([
    ['keep', 'one', 'ada'],
    ['insert', '!', 'bob'],
  ]);
  await refused(ada.request('GET', `${PATH}/changes?root=text&from=9`), 404, 'NOT_FOUND', 'version');
  await refused(
    ada.request('GET', `${PATH}/changes?root=text&from=2&to=1`),
    422,
    'VALIDATION_ERROR',
    '"to" must not',
  );
  await refused(
    ada.request('GET', `${PATH}/changes?root=text`),
    422,
    'VALIDATION_ERROR',
    '"from" is missing',
  );
});

describe('a revert', () => {
  test.each([
    ['in the tail', { snapshotIntervalMs: NEVER }, () => {}],
    ['compacted', {}, compacted],
    ['kept by KEEP_DELETED', { keepDeleted: true }, compacted],
  ])(
    'is previewed, seen live, harmless twice, and undone by its version, with the deletion %s',
    async (_, options, compact) => {
      const { server, ada, bob, admin } = await team(options);
      const typist = await editor(ada, 'a');
      const text = typist.doc.getText('text');
      text.applyDelta([{ insert: 'keep ' }, { insert: 'this', attributes: { bold: true } }]);
      const vandal = await editor(bob, 'a');
      await vandal.sees('keep this');
      vandal.doc.getText('text').delete(5, 4);
      vandal.type('spam');
      await typist.sees('keep spam');
      text.insert(7, '!', {});
      await vandal.sees('keep sp!am');
      await compact(server);

      const { data: preview } = await admin.json('POST', `${PATH}/revert/preview`, { user: 'bob' });
      expect(
        preview.text
          .filter(({ op }) => op !== 'delete')
          .map(({ text }) => text)
          .join('')
          .replace('!', ''),
      ).toBe('keep this');
      expect(await ada.text('a')).toBe('keep sp!am');
      const versionId = await revert(admin, { user: 'bob' });
      await expect.poll(() => typist.text().replace('!', '')).toBe('keep this');
      expect(text.toDelta()).toContainEqual({ insert: 'this', attributes: { bold: true } });
      expect(await authors(ada)).toEqual([[typist.text(), 'ada']]);
      await compact(server);
      expect(await revert(bob, { user: 'bob' })).toBeNull();
      await admin.request('POST', `${PATH}/versions/${versionId}/restore`);
      await typist.sees('keep sp!am');
    },
  );

  test('brings back a nested block whose words and whose frame were dropped by different compactions', async () => {
    const { server, ada, bob, admin } = await team();
    const put = (user, body) =>
      user.request('PUT', `${PATH}/content?root=default`, {
        body,
        headers: { 'Content-Type': 'text/markdown' },
      });
    const original = 'Intro\n\n- one **two** three\n- four\n';
    for (const [user, body] of [
      [ada, 'Intro\n\n- one old **two** three\n- four\n'],
      [ada, original],
      [bob, 'Intro\n\n- one three\n- four\n'],
      [bob, 'Intro\n'],
    ]) {
      await put(user, body);
      await compacted(server);
    }
    await revert(admin, { user: 'bob' });
    expect(await (await ada.request('GET', `${PATH}/content?root=default&format=markdown`)).text()).toBe(
      original,
    );
  });

  test('takes only the edits of its time, or after its version', async () => {
    const { ada } = await team();
    await write(ada, 'one');
    const from = await saveVersion(ada);
    await write(ada, 'one two');
    const away = (minutes) => new Date(Date.now() + minutes * 60_000).toISOString();
    expect(await revert(ada, { user: 'ada', since: away(2) })).toBeNull();
    expect(await revert(ada, { user: 'ada', until: away(-10) })).toBeNull();
    await revert(ada, { user: 'ada', from });
    expect(await ada.text('a')).toBe('one');
    await revert(ada, { user: 'ada', since: away(-10), until: away(0) });
    expect(await ada.text('a')).toBe('');
  });

  test('is refused to those who may not, in a locked document, and for a bad body', async () => {
    const { server, ada, bob, admin } = await team();
    await write(ada, 'mine');
    const viewer = await as(server, { role: 'viewer' });
    for (const path of [`${PATH}/revert`, `${PATH}/revert/preview`]) {
      const post = (user, body) => user.request('POST', path, { body });
      await refused(post(bob, { user: 'ada' }), 403, 'FORBIDDEN', 'admin');
      await refused(post(viewer, { user: 'ada' }), 403, 'FORBIDDEN');
      await refused(post(admin, {}), 422, 'VALIDATION_ERROR', 'user');
      await refused(post(admin, { user: 'ada', since: 'yesterday' }), 422, 'VALIDATION_ERROR', 'since');
      await refused(post(admin, { user: 'ada', from: 7 }), 404, 'NOT_FOUND', 'version');
    }
    await admin.json('PATCH', PATH, { locked: true });
    await refused(admin.request('POST', `${PATH}/revert`, { body: { user: 'ada' } }), 423, 'DOCUMENT_LOCKED');
    expect([await ada.text('a'), (await ada.json('GET', `${PATH}/versions`)).data]).toEqual(['mine', []]);
  });

  test('past HISTORY_DAYS does nothing, and says from when it would work', async () => {
    const { server, ada } = await team();
    await write(ada, 'old');
    const from = await saveVersion(ada);
    await server.close();
    const [{ data }] = await server.sql('select data from weft.authorship');
    const aged = decodeCredits(data).map((credit) => ({ ...credit, minute: credit.minute - 31 * 24 * 60 }));
    await server.sql('update weft.authorship set data = $1', [encodeCredits(aged)]);

    await server.sql("update weft.versions set created_at = created_at - interval '31 days'");

    const later = (await team({ databaseUrl: server.databaseUrl })).ada;
    await write(later, 'old new');
    const { error } = await later.json('POST', `${PATH}/revert`, { user: 'ada' });
    expect([error.code, error.message, await later.text('a')]).toEqual([
      'CONFLICT',
      expect.stringContaining('HISTORY_DAYS'),
      'old new',
    ]);
    await revert(later, { user: 'ada', since: error.details.earliest });
    expect(await later.text('a')).toBe('old');
    await write(later, 'old newer');
    await revert(later, { user: 'ada', from });
    expect(await later.text('a')).toBe('old');
  });

  test('with HISTORY_DAYS=0 is refused, and no deleted content is kept', async () => {
    const { server, ada, admin } = await team({ historyDays: 0 });
    for (const text of ['one two', 'one']) await write(ada, text);
    await refused(
      admin.request('POST', `${PATH}/revert`, { body: { user: 'ada' } }),
      409,
      'CONFLICT',
      'HISTORY_DAYS is 0',
    );
    await server.close();
    expect(await server.sql('select from weft.snapshots')).toHaveLength(1);
    expect(await server.sql('select from weft.deleted_content')).toEqual([]);
  });

  test('works after a compaction that had to set a bad update aside', async () => {
    const { server, ada, bob } = await team({ snapshotIntervalMs: NEVER });
    await write(ada, 'one two');
    await write(bob, 'one');
    await plant(server, 'a', poison());
    await server.close();
    expect(await server.sql('select from weft.set_aside_updates')).not.toEqual([]);
    const { admin } = await team({ databaseUrl: server.databaseUrl });
    await revert(admin, { user: 'bob' });
    expect(await admin.text('a')).toBe('one two');
  });
});
