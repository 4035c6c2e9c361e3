import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as Y from 'yjs';
import { editor, writing } from '../support/clients.ts';
import { root } from '../support/content.ts';
import { hub, newDataDir } from '../support/hub.ts';
import { as, SECRET } from '../support/tokens.ts';

const QUICK = { snapshotIntervalMs: 20 };
const search = (caller, q, rest = '') =>
  caller.json('GET', `/api/search?${new URLSearchParams({ q })}${rest}`);
const ids = async (caller, q) => (await search(caller, q)).data.map(({ id }) => id);
const finds = (caller, q, expected) =>
  expect.poll(() => ids(caller, q), { message: q, interval: 100 }).toEqual(expected);

test.each(['Postgres', 'the embedded database'])(
  'on %s, search ranks, follows edits, and has versions and events beside it',
  async (kind) => {
    const server = await hub({ ...QUICK, dataDir: kind === 'Postgres' ? undefined : newDataDir() });
    await server.json('POST', '/api/documents', { id: 'titled', title: 'Budget' });
    await root(server, 'rich', 'default').put(
      'markdown',
      `# Plan\n\n${'Filler words. '.repeat(50)}The **bud**get of the Café, 東京都.`,
    );
    await root(server, 'board', 'cards').put('json', { a: { title: 'Order the piano' } });
    const typist = await editor(server, 'typed');
    typist.type('piano of the order');

    await finds(server, 'budget', ['titled', 'rich']);
    await finds(server, '"of the order"', ['typed']);
    for (const q of ['CAFE', 'cafe\u0301 bud', '東京', 'plan -piano']) await finds(server, q, ['rich']);
    await finds(server, 'piano -of', ['board']);
    expect((await search(server, 'café')).data[0]).toMatchObject({
      title: 'rich',
      snippet: expect.stringMatching(/^….*budget of the Café/),
    });
    const { next_cursor } = await search(server, 'budget', '&limit=1');
    expect(await search(server, 'budget', `&cursor=${next_cursor}`)).toMatchObject({
      data: [{ id: 'rich' }],
      next_cursor: null,
    });

    await server.json('POST', '/api/documents/typed/versions');
    typist.doc.getText('text').delete(0, 6);
    await finds(server, 'piano', ['board']);
    await server.request('POST', '/api/documents/typed/versions/1/restore');
    await server.json('PATCH', '/api/documents/typed', { title: 'Renamed' });
    await finds(server, 'renamed piano', ['typed']);
    await finds(server, 'typed', []);
    await server.request('DELETE', '/api/documents/typed');
    await finds(server, 'renamed', []);
    expect((await server.json('GET', '/api/events')).data.at(-1).type).toBe('document.deleted');
  },
);

test('it is limited to what the token may read, and a purge erases the index and the versions', async () => {
  const server = await hub({ ...QUICK, jwtSecret: SECRET });
  const [admin, foreign] = [await as(server, { role: 'admin' }), await as(server, { workspace: 'w' })];
  for (const id of ['a', 'b']) await admin.put(id, writing('secret'));
  await foreign.put('c', writing('secret'));
  await Promise.all([finds(admin, 'secret', ['a', 'b']), finds(foreign, 'secret', ['c'])]);
  expect(await ids(await as(server, { role: 'viewer', docs: ['b'] }), 'secret')).toEqual(['b']);

  await admin.request('POST', '/api/documents/a/versions');
  for (const id of ['a', 'b']) await admin.request('DELETE', `/api/documents/${id}?purge=true`);
  expect(await server.sql('select from weft.search union all select from weft.versions')).toHaveLength(1);
});

test('in a large workspace, a title is found among more matches than are ranked', async () => {
  const server = await hub(QUICK);
  await server.sql(`with made as (insert into weft.documents (workspace_id, id, title, type)
      select 'default', 'doc' || n, '""', 'text' from generate_series(1, 1500) as n returning key)
    insert into weft.search select key, 'common', '', 'common:1' from made`);
  await server.json('POST', '/api/documents', { id: 'titled', title: 'Common' });
  await expect.poll(async () => (await ids(server, 'common')).slice(0, 2)).toEqual(['titled', 'doc1']);
});

test('any typed query is valid, and huge or odd text is saved and found', async () => {
  const server = await hub(QUICK);
  const distinct = Array.from({ length: 400_000 }, (_, index) => index.toString(36)).join(' ');
  const texts = {
    many: `haystack ${distinct}`,
    long: `${'x'.repeat(100_000)} ${'same '.repeat(300_000)}needle`,
    odd: "nul\0here \ud83d it's a:* & b",
  };
  for (const [id, text] of Object.entries(texts)) await server.put(id, writing(text));
  await server.json('PATCH', '/api/documents/odd', { title: 'half\ud83d\0way' });
  for (const [q, id] of [
    ['haystack', 'many'],
    ['needle', 'long'],
    ["nul\0here it's", 'odd'],
    ['half way', 'odd'],
  ])
    await finds(server, q, [id]);

  const typed = fc.oneof(
    fc.string({ unit: fc.constantFrom(...`ab1 -"'&|!():*<>\\%\0é語²`) }),
    fc.string({ unit: 'binary' }),
  );
  for (const q of fc.sample(typed, { seed: 1, numRuns: 200 }))
    expect((await search(server, q)).success, q).toBe(true);
});

test('while the index is locked, saves go on', async () => {
  const server = await hub(QUICK);
  const locking = server.sql('begin; lock weft.search; select pg_sleep(100)').catch(() => {});
  const locker = "from pg_stat_activity where wait_event = 'PgSleep' and datname = current_database()";
  await expect.poll(() => server.sql(`select ${locker}`)).toHaveLength(1);
  for (const revision of [1, 2]) {
    await server.put('notes', writing('word '));
    await expect.poll(() => server.sql('select revision::int from weft.documents')).toEqual([{ revision }]);
  }
  await Promise.all([server.sql(`select pg_cancel_backend(pid) ${locker}`), locking]);
  await finds(server, 'word', ['notes']);
});

test("boards and dashboards are indexed without their ids and layout, and another app's like-named fields are kept", async () => {
  const server = await hub(QUICK);
  const cells = { '0,0': 'Pianos', '0,1': '12' };
  const documents = {
    board: {
      columns: { 'start-0': { title: 'To do', position: 'a0' } },
      cards: { '12-34': { text: 'Tune pianos', place: { column: 'start-0', position: 'a0V' } } },
    },
    dashboard: { widgets: { '56-78': { kind: 'chart', title: 'Sales', box: { x: 0 }, cells } } },
    other: { cards: { a: { text: 'Pianos', place: 'Vienna' } }, widgets: { b: { kind: 'upright' } } },
  };
  // The web app makes each record a Y.Map, and a backend may write a plain object.
  const forms = { map: (record) => new Y.Map(Object.entries(record)), plain: (record) => record };
  for (const [id, roots] of Object.entries(documents)) {
    for (const [form, make] of Object.entries(forms)) {
      const doc = new Y.Doc();
      for (const [name, records] of Object.entries(roots))
        for (const [key, record] of Object.entries(records)) doc.getMap(name).set(key, make(record));
      await server.put(`${id}-${form}`, Y.encodeStateAsUpdate(doc));
    }
  }
  const snippets = async () => (await search(server, 'pianos')).data.map(({ snippet }) => snippet).sort();
  const expected = ['Pianos Vienna upright', 'Sales Pianos 12', 'To do Tune pianos'];
  await expect.poll(snippets).toEqual(expected.flatMap((snippet) => [snippet, snippet]));
  expect(await ids(server, 'start')).toEqual([]);
});
