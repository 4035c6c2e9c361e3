import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { packageFile, VERSION } from '../../src/package-files.ts';
import { SETTINGS } from '../../src/settings.ts';
import { fails, weft } from '../support/command.ts';
import { serve as serveHttp } from '../support/http.ts';
import {
  hub,
  hubProcess,
  newDatabase,
  newDataDir,
  newFolder,
  proxied,
  sql,
  TRANSPORTS,
} from '../support/hub.ts';

test('--version and --help answer, and an unknown flag points to the help', async () => {
  expect(await weft(['--version'])).toEqual({ code: 0, stdout: `${VERSION}\n`, stderr: '' });
  expect(await weft(['--help'])).toMatchObject({ code: 0, stdout: expect.stringMatching(/serve.*migrate/s) });
  expect((await weft(['serve', '--help'])).stdout).toMatch(/--data-dir.*DATA_DIR/s);
  expect(await weft(['serve', '--prot'])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/--prot.*--help/s),
  });
});

test('serve --help lists every setting once, under headings, with the common ones first', async () => {
  const { stdout } = await weft(['serve', '--help']);
  const sections = stdout.split('\n\n').filter((section) => section.includes('\n  --'));
  const flags = sections.map((section) => section.match(/^ {2}--[\w-]+/gm).map((flag) => flag.trim()));
  expect(sections[0]).toMatch(/^Common settings:/);
  expect(flags[0]).toEqual(expect.arrayContaining(['--port', '--database-url', '--jwt-secret']));
  expect(flags[0].length).toBeLessThan(10);
  expect(flags.flat()).toHaveLength(Object.keys(SETTINGS).length);
});

test('serve says that it is starting before the database has answered', async () => {
  const silent = createServer((socket) => socket.on('error', () => {})).listen(0, '127.0.0.1');
  onTestFinished(() => silent.close());
  await once(silent, 'listening');
  const child = spawn(process.execPath, [packageFile('dist', 'cli.js'), 'serve'], {
    cwd: newFolder(),
    env: { DATABASE_URL: `postgres://weft@127.0.0.1:${silent.address().port}/a`, PORT: '0' },
  });
  onTestFinished(() => child.kill('SIGKILL'));
  const [line] = await once(child.stderr, 'data');
  expect(String(line)).toBe(`Starting Weft ${VERSION}...\n`);
});

test('a busy port is reported before anything is written', async () => {
  const folder = newFolder();
  const { port } = new URL(await serveHttp(() => {}));
  await fails(weft(['serve', '--port', port], {}, folder), /^weft: .*already in use/);
  expect(readdirSync(folder)).toEqual([]);
});

test('migrate applies what is missing, once', async () => {
  const DATABASE_URL = await newDatabase();
  expect(await weft(['migrate'], { DATABASE_URL })).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('Applied 001'),
  });
  expect(await sql(DATABASE_URL, 'select from weft.documents')).toEqual([]);
  expect(await weft(['migrate'], { DATABASE_URL })).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^The schema/),
  });
});

test('a flag beats the environment, which beats .env', async () => {
  const folder = newFolder();
  writeFileSync(join(folder, '.env'), 'PORT=file');
  await fails(weft(['serve', '--port', 'flag'], { PORT: 'variable' }, folder), /PORT must be .* not "flag"/);
  await fails(weft(['serve'], { PORT: 'variable' }, folder), 'not "variable"');
  await fails(weft(['serve'], { PORT: '' }, folder), 'not "file"');
});

test('a HOST beyond loopback needs ALLOW_ANONYMOUS, and is refused before anything is written', async () => {
  const folder = newFolder();
  await fails(weft(['serve', '--host', '0.0.0.0'], {}, folder), 'ALLOW_ANONYMOUS=true');
  expect(readdirSync(folder)).toEqual([]);
});

test('a database that cannot be used is named, and its password is not', async () => {
  const gone = await proxied(await newDatabase());
  await gone.close();
  const { host } = new URL(gone.url);
  const serve = (DATABASE_URL) => weft(['serve'], { DATABASE_URL, PORT: '0' });
  await fails(serve(`postgres://weft:hunter2@${host}/a`), `Cannot connect to Postgres at ${host}/a`);
  await fails(serve(`mysql://weft:hunter2@${host}/a`), 'postgres://');
  await fails(serve(`postgres://weft:hunter2#x@${host}/a`), 'Percent-encode');
  await fails(serve(`postgres://localhost:${gone.port}/hunter2@${host}/a`), 'Percent-encode');
});

test.each(TRANSPORTS)(
  'a second hub on the port of one on %s is refused, and the first serves on',
  async (transport) => {
    const first = await hub({ transport });
    const env = { DATABASE_URL: first.databaseUrl, PORT: new URL(first.url).port, TRANSPORT: transport };
    await fails(weft(['serve'], env), /already in use.*PORT/);
    expect(await first.json('GET', '/ready')).toEqual({ ready: true });
  },
);

test('a hub says where it is and where its data is, and keeps a second one out of that folder', async () => {
  const DATA_DIR = newDataDir();
  const first = await hubProcess({ DATA_DIR });
  expect(first.output()).toMatch(new RegExp(`${first.url} \\(transport: u?ws, data: .*${DATA_DIR}`));
  for (const command of ['serve', 'migrate']) {
    await fails(weft([command], { DATA_DIR, PORT: '0' }), `Another Weft process is using ${DATA_DIR}`);
  }
  expect(await first.json('GET', '/ready')).toEqual({ ready: true });
});
