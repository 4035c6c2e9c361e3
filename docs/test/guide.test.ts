import { cpSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort } from '@weft/testbed/servers/ports';
import { startPostgres } from '@weft/testbed/servers/postgres';
import { expect, inject, onTestFinished, test } from 'vitest';
import { browser } from '../../services/hub/test/support/browser.ts';
import { newFolder, sql } from '../../services/hub/test/support/hub.ts';
import { reader, sectionsOf } from './reader.ts';

const open = browser();
const GUIDE = Object.values(sectionsOf('docs/guide.md')).join('\n');
const READY = /The app is at/;

/** The parts of steps 1 to 4 that make the folder which is later copied to the server. */
async function writeApp(you) {
  await you.run(you.commands('npm init'));
  you.install();
  you.saveFiles();
  await you.run(you.commands('npx esbuild'));
}

const passwordsIn = (output) =>
  Object.fromEntries([...output.matchAll(/password of (\w+) is (\w+)/g)].map((match) => match.slice(1)));

async function logIn(url, name, password) {
  const page = await open(url, { ignoreHTTPSErrors: true });
  await page.getByLabel('Name').fill(name);
  await page.getByLabel('Password').fill(password);
  await page.getByRole('button', { name: 'Log in' }).click();
  await page.getByText(`Connected as ${name}`).waitFor();
  return page;
}

const textIn = (page) => page.locator('.tiptap').evaluate(({ editor }) => editor.getText());

async function type(page, text) {
  await page.locator('.tiptap[contenteditable=true]').evaluate(({ editor }) => {
    editor.commands.setTextSelection(editor.state.doc.content.size - 1);
    editor.view.focus();
  });
  await page.keyboard.insertText(text);
}

test("the guide's app has login, tokens and cursors, and survives a restart", async () => {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  // The hub asks for a new token 15 s before the old one expires.
  const you = reader(GUIDE, { 3000: port, "'15m'": "'20s'" });
  await writeApp(you);
  await you.run(you.commands('> .gitignore'));
  const passwords = passwordsIn(await you.run(you.commands('reader viewer')));
  // An empty database takes seconds to make, and much less to copy.
  cpSync(join(inject('dataDir'), 'postgres'), join(you.folder, 'weft-data/postgres'), { recursive: true });
  const app = await you.start(you.commands('server.js'), READY);

  // The first editor creates the document, which a viewer cannot.
  const owner = await logIn(url, 'owner', passwords.owner);
  const [writer, viewer] = await Promise.all(
    ['writer', 'reader'].map((name) => logIn(url, name, passwords[name])),
  );
  const renewal = owner.waitForResponse('**/token/welcome');
  await type(owner, 'Hello');
  for (const page of [writer, viewer]) await expect.poll(() => textIn(page)).toBe('Hello');
  await writer.locator('.collaboration-carets__label', { hasText: 'owner' }).waitFor();
  expect(await viewer.locator('.tiptap').getAttribute('contenteditable')).toBe('false');

  // A token gives its user's role for one document, and strangers get nothing.
  const askFor = (page, id) => page.request.post(`${url}/token/${id}`);
  const { token } = await (await askFor(viewer, 'welcome')).json();
  const statusOf = async (method, path, body) =>
    (await fetch(url + path, { method, body, headers: { Authorization: `Bearer ${token}` } })).status;
  expect(await statusOf('GET', '/collab/api/documents/welcome')).toBe(200);
  expect(await statusOf('GET', '/collab/api/documents/plan')).toBe(403);
  expect(await statusOf('PATCH', '/collab/api/documents/welcome', '{"title": "Mine"}')).toBe(403);
  expect((await askFor(owner, '*')).status()).toBe(400);
  expect(await statusOf('POST', '/token/welcome')).toBe(401);
  expect(await statusOf('POST', '/login', new URLSearchParams('name=owner&password=guess'))).toBe(401);
  expect(await statusOf('POST', '/login', new URLSearchParams('name=nobody'))).toBe(401);
  expect((await fetch(`${url}/collab/api/documents/welcome/content`)).status).toBe(401);

  await viewer.goto(`${url}/?document=plan`);
  await viewer.getByText('You cannot open this document: DOCUMENT_NOT_FOUND').waitFor();
  await viewer.getByRole('button', { name: 'Log out' }).click();
  await viewer.getByLabel('Password').waitFor();
  expect((await askFor(viewer, 'welcome')).status()).toBe(401);
  expect((await renewal).status()).toBe(200);

  expect(await app.stop('SIGINT')).toBe(0);
  await writer.getByText('Offline').waitFor();
  await type(writer, ' again');
  await you.start(you.commands('server.js'), READY);
  // The provider waits up to 30 s between its attempts.
  await expect.poll(() => textIn(owner), { timeout: 90_000 }).toBe('Hello again');

  expect(await you.run(you.commands('npx weft token'))).toBe('Hello again\n\n## From a script\n');
  await owner.getByRole('heading', { name: 'From a script' }).waitFor();

  await owner.goto(`${url}/?document=plan`);
  await owner.getByText('Connected as owner').waitFor();
  expect(await textIn(owner)).toBe('');
}, 300_000);

test("the guide's deployment serves the app over HTTPS, and keeps its edits in Postgres", async () => {
  const postgres = await startPostgres([`unix_socket_directories=${tmpdir()}`]);
  onTestFinished(() => postgres.remove());
  const [port, site] = [await freePort(), `localhost:${await freePort()}`];
  const caddyData = newFolder();
  const you = reader(
    GUIDE,
    {
      3000: port,
      'notes.example.com': site,
      '/var/run/postgresql': tmpdir(),
      '/usr/bin/node': process.execPath,
      // The test makes no system user.
      'runuser -u postgres -- ': 'PGUSER=postgres ',
      'runuser -u notes -- ': '',
      'install -o notes': 'install',
    },
    {
      PGHOST: tmpdir(),
      PGPORT: new URL(postgres.url).port,
      XDG_DATA_HOME: caddyData,
      XDG_CONFIG_HOME: caddyData,
      CURL_CA_BUNDLE: join(caddyData, 'caddy/pki/authorities/local/root.crt'),
    },
  );
  await writeApp(you);
  await you.run(
    you
      .commands('createdb')
      .match(/^PGUSER=.*$/gm)
      .join('\n'),
  );
  const passwords = passwordsIn(await you.run(you.commands('DATABASE_URL')));
  expect(statSync(join(you.folder, '.env')).mode & 0o777).toBe(0o600);

  const [, command] = /^ExecStart=(.*)$/m.exec(you.file('/etc/systemd/system/notes.service'));
  const app = await you.start(command, READY);
  // For localhost, Caddy signs the certificate itself. These options keep it on loopback, and out of the system's trust store.
  const options = 'admin off\nskip_install_trust\ndefault_bind 127.0.0.1\nauto_https disable_redirects';
  writeFileSync(join(you.folder, 'Caddyfile'), `{\n${options}\n}\n${you.file('/etc/caddy/Caddyfile')}`);
  await you.start('caddy run', /certificate obtained successfully/);
  await expect.poll(() => you.run(you.commands('/health'))).toContain('"status":"ok"');

  const [left, right] = await Promise.all(
    [1, 2].map(() => logIn(`https://${site}`, 'owner', passwords.owner)),
  );
  expect((await left.context().cookies()).map(({ secure }) => secure)).toEqual([true, true]);
  await type(left, 'Deployed');
  await expect.poll(() => textIn(right)).toBe('Deployed');

  // With the browsers gone, only Postgres can have the edit.
  await app.stop('SIGKILL');
  await Promise.all([left.close(), right.close()]);
  await you.start(command, READY);
  expect(await textIn(await logIn(`https://${site}`, 'owner', passwords.owner))).toBe('Deployed');
  const database = postgres.url.replace(/\w+$/, 'notes');
  expect(await sql(database, 'select id from weft.documents')).toEqual([{ id: 'welcome' }]);
});
