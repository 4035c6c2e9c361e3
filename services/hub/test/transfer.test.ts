import { appendFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import sqlite from 'node-sqlite3-wasm';
import { expect, test } from 'vitest';
import { editor, writing } from './support/clients.ts';
import { fails, weft } from './support/command.ts';
import { root } from './support/content.ts';
import { hub, newDatabase, newDataDir, newFolder } from './support/hub.ts';
import { as, SECRET } from './support/tokens.ts';

function folderOf(files) {
  const folder = newFolder();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

test('an export of the embedded database goes whole into Postgres, and a second import changes nothing', async () => {
  const [dataDir, folder] = [newDataDir(), newFolder()];
  const source = await hub({ dataDir, jwtSecret: SECRET });
  const odd = '../A:b\\é';
  const claims = { sub: 'ada\0', role: 'admin', workspace: 'w' };
  const admin = await as(source, claims);
  const at = (id, rest = '') => `/api/documents/${encodeURIComponent(id)}${rest}`;
  await admin.json('POST', '/api/documents', { id: odd, title: 'Title\0\n', type: 'board' });
  for (const id of [odd, 'deleted', 'deleted#sub:a', 'purged']) await admin.put(id, writing(`in ${id}`));
  await admin.json('POST', at(odd, '/versions'), { name: 'First' });
  await root(admin, odd).put('text', 'later');
  await admin.json('PATCH', at(odd), { locked: true });
  await admin.request('DELETE', at('deleted'));
  await admin.request('DELETE', at('purged', '?purge=true'));
  const picture = async (caller) => ({
    list: (await caller.json('GET', '/api/documents')).data.map(({ size, ...rest }) => rest),
    parts: await Promise.all(
      ['/content', '/versions', '/versions/1/content'].map((rest) => caller.json('GET', at(odd, rest))),
    ),
    gone: await Promise.all(
      ['deleted', 'purged'].map(async (id) => (await caller.put(id, writing('a'))).status),
    ),
  });
  const before = await picture(admin);
  await source.close();

  expect(await weft(['export', folder, '--data-dir', dataDir])).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('Exported 4 of 4'),
  });
  const target = await hub({ jwtSecret: SECRET });
  const moved = await as(target, claims);
  for (let round = 0; round < 2; round++) {
    expect(await weft(['import', folder], { DATABASE_URL: target.databaseUrl })).toMatchObject({
      code: 0,
      stderr: '',
    });
    expect(await picture(moved)).toEqual(before);
  }
  await moved.request('POST', at('deleted', '/restore'));
  expect(await moved.text('deleted#sub:a')).toBe('in deleted#sub:a');
  await expect
    .poll(async () => (await moved.json('GET', '/api/search?q=later')).data)
    .toMatchObject([{ id: odd }]);

  const index = join(folder, 'weft-documents.jsonl');
  const record = JSON.parse(readFileSync(index, 'utf8').split('\n')[0]);
  const bad = [{ format: 2 }, { state: '../../secret' }, { state: 'content/00/0.yjs' }].map((change) =>
    JSON.stringify({ ...record, ...change }),
  );
  appendFileSync(index, `${bad.join('\r\n')}\n{"cut`);
  expect(await weft(['import', index], { DATABASE_URL: await newDatabase() })).toEqual({
    code: 1,
    stdout: expect.stringContaining('Imported 4 of 8'),
    stderr: expect.stringMatching(
      /line 5: .*newer Weft.*\n.*line 6: state.*\n.*line 7: .*0\.yjs.*\n.*line 8/,
    ),
  });
});

test('a folder of updates, Markdown and text is imported beside a running hub; bad files are named, and edits stay', async () => {
  const server = await hub();
  const live = await editor(server, 'live');
  const folder = folderOf({
    'live.yjs': writing('update'),
    'team/Plan.MD': Buffer.from('\ufeff# Plan\r\n', 'utf16le'),
    'notes.txt': 'one\r\ntwo',
    'latin.txt': Buffer.from('Caf\xe9', 'latin1'),
    'cut.yjs': writing('update').subarray(0, 9),
    'photo.png': Buffer.from([0x89, 0x50]),
    '.DS_Store': 'litter',
  });
  const run = (...args) => weft(['import', ...args], { DATABASE_URL: server.databaseUrl });
  const skipped = ({ stderr }) =>
    [...stderr.matchAll(/^Skipped .*\/(\S+): /gm)].map(([, name]) => name).sort();
  const first = await run(folder);
  expect([first.code, skipped(first)]).toEqual([1, ['cut.yjs', 'latin.txt', 'photo.png']]);
  await live.sees('update');
  expect([await root(server, 'team/Plan', 'default').get('html'), await server.text('notes')]).toEqual([
    '<h1>Plan</h1>',
    'one\ntwo',
  ]);

  await root(server, 'notes').put('text', 'edited since');
  expect(skipped(await run(folder, '--charset', 'windows-1252'))).toEqual([
    'cut.yjs',
    'notes.txt',
    'photo.png',
  ]);
  expect(await Promise.all(['live', 'notes', 'latin'].map(server.text))).toEqual([
    'update',
    'edited since',
    'Café',
  ]);
  expect((await server.json('GET', '/api/documents')).data).toHaveLength(4);
  await server.request('DELETE', '/api/documents/live');
  expect(await run(join(folder, 'live.yjs'))).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('deleted'),
  });
});

test("Hocuspocus's SQLite file is imported, with what is still in its write-ahead log", async () => {
  const file = join(newFolder(), 'db.sqlite');
  const database = new sqlite.Database(file);
  database.exec('pragma locking_mode = exclusive; pragma journal_mode = wal');
  database.exec('create table documents (name varchar(255) not null, data blob not null, unique (name))');
  for (const row of [
    ['a/b', writing('moved')],
    ['broken', Uint8Array.of(9)],
  ])
    database.run('insert into documents values (?, ?)', row);
  const server = await hub();
  const result = await weft(['import', file], { DATABASE_URL: server.databaseUrl }).finally(() =>
    database.close(),
  );
  expect([result.code, result.stderr, await server.text('a/b')]).toEqual([
    1,
    expect.stringContaining('"broken"'),
    'moved',
  ]);
});

test('a mistaken path is named before anything is written', async () => {
  await fails(weft(['import', 'absent']), 'There is no absent');
  await fails(weft(['export', 'out']), 'There is no database');
  await fails(weft(['export', folderOf({ a: '' })], { DATABASE_URL: await newDatabase() }), 'not empty');
  await fails(weft(['import', folderOf({ 'weft-documents.jsonl.unfinished': '' })]), 'cut short');
});
