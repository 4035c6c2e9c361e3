import { spawn } from 'node:child_process';
import { appendFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import sqlite from 'node-sqlite3-wasm';
import { expect, onTestFinished, test, vi } from 'vitest';
import { exportTo, importFrom } from '../../src/cli/transfer.ts';
import { packageFile } from '../../src/package-files.ts';
import { readSettings } from '../../src/settings.ts';
import { editor, writing } from '../support/clients.ts';
import { fails, weft } from '../support/command.ts';
import { root } from '../support/content.ts';
import { hub, newDatabase, newDataDir, newFolder, sql } from '../support/hub.ts';
import { blockCreating } from '../support/obstacle.ts';
import { as, SECRET } from '../support/tokens.ts';

function folderOf(files) {
  const folder = newFolder();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** Answers as `weft` does, but runs the command in this process, where coverage is counted. */
async function here(command, path, databaseUrl, flags) {
  const spies = ['log', 'error'].map((name) => vi.spyOn(console, name).mockImplementation(() => {}));
  try {
    await command(readSettings({ databaseUrl }), path, { workspace: 'default', ...flags });
    const [stdout, stderr] = spies.map(({ mock }) => mock.calls.join('\n'));
    return { code: process.exitCode ?? 0, stdout, stderr };
  } finally {
    process.exitCode = undefined;
    for (const spy of spies) spy.mockRestore();
  }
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
  expect(await here(importFrom, index, await newDatabase())).toEqual({
    code: 1,
    stdout: expect.stringContaining('Imported 4 of 8'),
    stderr: expect.stringMatching(
      /line 5: .*newer Weft.*\n.*line 6: .*"state".*\n.*line 7: .*0\.yjs.*\n.*line 8/,
    ),
  });
});

test('an export beside a running hub has the edits that no snapshot holds yet, in the workspace and root they were put in', async () => {
  const source = await hub({ jwtSecret: SECRET, snapshotIntervalMs: 3_600_000 });
  const ada = await as(source, { workspace: 'w' });
  await here(importFrom, folderOf({ 'notes.txt': 'imported' }), source.databaseUrl, {
    workspace: 'w',
    root: 'body',
  });
  await ada.put('notes', writing('typed'));
  const [folder, target] = [newFolder(), await hub({ jwtSecret: SECRET })];
  expect(await here(exportTo, folder, source.databaseUrl)).toMatchObject({ code: 0, stderr: '' });
  await here(importFrom, folder, target.databaseUrl);
  const moved = await (await as(target, { workspace: 'w' })).json('GET', '/api/documents/notes/content');
  expect(moved.data).toEqual({ body: 'imported', text: 'typed' });
});

test('an import that changes a document with content saves a version first, and no other import does', async () => {
  const server = await hub();
  for (const id of ['merged', 'seeded']) await server.put(id, writing('typed'));
  await server.json('POST', '/api/documents', { id: 'empty' });
  const files = { 'merged.yjs': writing('more'), 'seeded.md': '# More', 'empty.md': 'a', 'new.md': 'a' };
  const folder = folderOf(files);
  for (const _ of ['first', 'again'])
    expect((await here(importFrom, folder, server.databaseUrl)).code).toBe(0);
  const get = async (path) => (await server.json('GET', `/api/documents/${path}`)).data;
  for (const id of ['merged', 'seeded']) {
    expect(await get(`${id}/versions`)).toMatchObject([{ name: 'Before an import' }]);
    expect(await get(`${id}/versions/1/content`)).toEqual({ text: 'typed' });
  }
  expect([await get('empty/versions'), await get('new/versions')]).toEqual([[], []]);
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
  const run = (path) => here(importFrom, path, server.databaseUrl);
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
  const second = await weft(['import', folder, '--charset', 'windows-1252'], {
    DATABASE_URL: server.databaseUrl,
  });
  expect(skipped(second)).toEqual(['cut.yjs', 'notes.txt', 'photo.png']);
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
  const result = await here(importFrom, file, server.databaseUrl).finally(() => database.close());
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
  await fails(weft(['import', folderOf({ 'weft-documents.jsonl.unfinished': '' })]), 'is incomplete');
});

test('a file whose content is refused creates no document', async () => {
  const databaseUrl = await newDatabase();
  const folder = folderOf({ 'large.txt': 'a'.repeat(3000), 'large.yjs': writing('a'.repeat(3000)) });
  const { code } = await weft(['import', folder], { DATABASE_URL: databaseUrl, MAX_DOCUMENT_BYTES: '2000' });
  expect([code, await sql(databaseUrl, 'select id from weft.documents')]).toEqual([1, []]);
});

test('an import that is killed half way is finished by running it again', async () => {
  const [source, target, folder] = [await hub(), await hub(), newFolder()];
  const ids = ['notes', 'notes#sub:a', 'notes#sub:b'];
  for (const id of ids) await source.put(id, writing(id));
  await source.json('PATCH', '/api/documents/notes', { locked: true });
  await here(exportTo, folder, source.databaseUrl);

  const obstacle = await blockCreating(target, 'notes#sub:b');
  const doomed = spawn(process.execPath, [packageFile('dist', 'cli.js'), 'import', folder], {
    cwd: folder,
    env: { DATABASE_URL: target.databaseUrl },
  });
  onTestFinished(() => void doomed.kill('SIGKILL'));
  await obstacle.reached();
  doomed.kill('SIGKILL');
  await obstacle.remove();

  expect((await here(importFrom, folder, target.databaseUrl)).code).toBe(0);
  for (const id of ids) {
    expect([await target.text(id), await target.metadata(id)]).toMatchObject([id, { locked: true }]);
  }
});
