import { HocuspocusProvider, HocuspocusProviderWebsocket } from '@hocuspocus/provider';
import { splitKey, Type } from '@weft/protocol';
import { tempFolder } from '@weft/testbed/servers/child';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import WebSocket from 'ws';
import { browser } from '../../../services/hub/test/support/browser.ts';
import { startExample } from './running-example.ts';

const open = browser();
let app = null;
beforeAll(async () => {
  app = await startExample();
});
afterAll(() => app?.remove());

/** A browser of its own. `received` has the frames of its sockets, and `closes` counts those that ended. */
async function signIn(account) {
  const page = Object.assign(await open(app.url), { received: [], closes: 0 });
  page.on('websocket', (socket) => {
    socket.on('framereceived', ({ payload }) => page.received.push(payload));
    socket.on('close', () => page.closes++);
  });
  await page.getByRole('button', { name: account }).click();
  await page.getByRole('heading', { name: 'Your pages' }).waitFor();
  return page;
}

async function edit(account, id) {
  const page = await signIn(account);
  await page.goto(`${app.url}/pages/${encodeURIComponent(id)}`);
  await page.locator('.tiptap').waitFor();
  return page;
}

/** A provider with no editor, in the session of that browser. */
async function connect(page, id) {
  const [{ name, value }] = await page.context().cookies();
  const websocketProvider = new HocuspocusProviderWebsocket({
    url: `${app.url.replace('http', 'ws')}/collab/ws`,
    WebSocketPolyfill: class extends WebSocket {
      constructor(url) {
        super(url, { headers: { cookie: `${name}=${value}` } });
      }
    },
  });
  const provider = new HocuspocusProvider({ name: id, websocketProvider });
  onTestFinished(() => {
    provider.destroy();
    websocketProvider.destroy();
  });
  provider.attach();
  await expect.poll(() => provider.synced).toBe(true);
  return provider;
}

const textIn = (page) => page.locator('.tiptap').evaluate(({ editor }) => editor.getText());
const statusIn = (page) => page.getByRole('status').textContent();

async function type(page, text) {
  await page.locator('.tiptap').evaluate(({ editor }) => {
    editor.commands.setTextSelection(editor.state.doc.content.size - 1);
    editor.view.focus();
  });
  await page.keyboard.type(text);
}

async function share(owner, account, label) {
  const form = owner.getByRole('form', { name: account });
  await form.getByRole('button', { name: label }).click();
  await form.getByRole('button', { name: label, pressed: true }).waitFor();
  await owner.locator('.tiptap').waitFor();
}

/** Makes the app's queries fail, and gives the function that mends them. */
function breakDatabase(change, undo) {
  let broken = true;
  const mend = () => {
    if (broken) app.database.exec(undo);
    broken = false;
  };
  app.database.exec(change);
  onTestFinished(mend);
  return mend;
}

test("a first open shows the table's content once, and edits go back to the table", async () => {
  const pages = await Promise.all([signIn('owner'), signIn('writer')]);
  const [owner, writer] = pages;
  await Promise.all(pages.map((page) => page.getByRole('link', { name: 'Plan' }).click()));
  for (const page of pages) expect(await textIn(page)).toBe('Ship on Friday.');

  await type(writer, ' Really.');
  await expect.poll(() => textIn(owner)).toBe('Ship on Friday. Really.');
  expect(await owner.locator('.collaboration-carets__label').textContent()).toBe('writer');
  await expect.poll(() => app.row('plan')).toEqual({ text: 'Ship on Friday. Really.', editor: 'writer' });
  await owner.getByText(/Saved to the app's table at .*, last edited by writer/).waitFor();

  await type(owner, ' Yes.');
  await expect.poll(() => app.row('plan')).toEqual({ text: 'Ship on Friday. Really. Yes.', editor: 'owner' });
  await writer.reload();
  expect(await textIn(writer)).toBe('Ship on Friday. Really. Yes.');
});

test('a demoted writer becomes read-only and has its edits refused, and a removed one is sent away', async () => {
  app.addPage('rights', 'Start.');
  const [owner, writer] = await Promise.all([edit('owner', 'rights'), edit('writer', 'rights')]);
  expect(await statusIn(writer)).toBe('Editing');

  await share(owner, 'writer', 'Can read');
  await expect.poll(() => statusIn(writer)).toBe('Read-only');
  expect(await writer.locator('.tiptap').getAttribute('contenteditable')).toBe('false');
  expect(writer.closes).toBe(0);

  writer.received.length = 0;
  await writer.locator('.tiptap').evaluate(({ editor }) => editor.commands.insertContent('Forced. '));
  const isRefusal = (frame) => Buffer.of(Type.status, 0).equals(splitKey(frame)[1]);
  await expect.poll(() => writer.received.some(isRefusal)).toBe(true);
  await type(owner, ' End.');
  await expect.poll(() => app.row('rights')).toEqual({ text: 'Start. End.', editor: 'owner' });

  await share(owner, 'writer', 'No access');
  await expect.poll(() => statusIn(writer)).toBe('You no longer have access to this page.');
});

test('a client cannot forge the "saved" message', async () => {
  app.addPage('forgery', 'Start.');
  const owner = await edit('owner', 'forgery');
  const forger = await connect(owner, 'forgery');

  // Messages are handled in order, so a forged one would arrive before the one about this edit.
  forger.sendStateless(JSON.stringify({ type: 'saved', editor: 'forger', at: new Date() }));
  forger.document.getXmlFragment('default').get(0).get(0).insert(0, 'Edited. ');
  await owner.getByText('last edited by owner').waitFor();
  const messages = owner.received.map((frame) => Buffer.from(frame).toString());
  expect(messages.filter((text) => text.includes('"forger"'))).toEqual([]);
});

test('a page that is emptied is saved as an empty document', async () => {
  app.addPage('emptied', 'Start.');
  const page = (await connect(await signIn('writer'), 'emptied')).document.getXmlFragment('default');
  page.delete(0, page.length);
  await expect.poll(() => app.row('emptied')).toEqual({ text: '', editor: 'writer' });
});

test("an account reaches only its own pages, in the app and in the hub's REST API", async () => {
  const title = '<img src=x> & "more"';
  app.addPage('a "b"&c', 'Odd.', title);
  const writer = await edit('writer', 'a "b"&c');
  expect(await writer.locator('h1').textContent()).toBe(title);
  expect(await textIn(writer)).toBe('Odd.');

  const { request } = writer.context();
  const statusOf = async (path, options) => (await request.fetch(app.url + path, options)).status();
  const documents = '/collab/api/documents';
  expect(await statusOf(`${documents}/ideas/content`)).toBe(200);
  for (const path of ['/pages/budget', '/pages/budget/row']) expect(await statusOf(path)).toBe(404);
  for (const path of [documents, `${documents}/budget/content`]) expect(await statusOf(path)).toBe(401);
  expect(await statusOf(`${documents}/ideas`, { method: 'DELETE' })).toBe(403);
  expect(await statusOf(`${documents}/ideas/messages`, { method: 'POST', data: 'saved' })).toBe(403);
  const form = { account: 'reader', access: 'edit' };
  expect(await statusOf('/pages/ideas/rights', { method: 'POST', form })).toBe(403);
  expect((await fetch(`${app.url}${documents}/ideas/content`)).status).toBe(401);

  await request.post(`${app.url}/sign-out`);
  await expect.poll(() => statusIn(writer)).toBe('You no longer have access to this page.');
});

describe('while the app is down', () => {
  test.each([
    ['authenticate', 'alter table sessions rename to away', 'alter table away rename to sessions'],
    ['load', 'alter table pages rename content to away', 'alter table pages rename away to content'],
  ])('and %s throws, a new page is not shown empty, and appears afterwards', async (id, change, undo) => {
    app.addPage(id, 'Never loaded.');
    const reader = await signIn('reader');
    // The database fails after the app has sent the HTML, and before the socket opens.
    let mend = null;
    await reader.route('**/editor.js', (route) => {
      mend = breakDatabase(change, undo);
      return route.continue();
    });
    await reader.goto(`${app.url}/pages/${id}`);
    await expect.poll(() => reader.closes).toBeGreaterThan(0);
    expect(await reader.locator('.tiptap').count()).toBe(0);
    expect(await statusIn(reader)).toBe('Loading…');

    mend();
    expect(await textIn(reader)).toBe('Never loaded.');
    expect(await statusIn(reader)).toBe('Read-only');
  });

  test('open editors go on, and their edits reach the table afterwards', async () => {
    app.addPage('outage', 'Start.');
    const [owner, writer] = await Promise.all([edit('owner', 'outage'), edit('writer', 'outage')]);
    const mend = breakDatabase('alter table pages rename to gone', 'alter table gone rename to pages');
    await type(writer, ' Meanwhile.');
    await expect.poll(() => textIn(owner)).toBe('Start. Meanwhile.');
    // The hub logs that `onEvent` threw.
    await expect.poll(app.output).toContain('no such table: pages');
    expect((await owner.context().request.get(app.url)).status()).toBe(503);

    mend();
    await expect.poll(() => app.row('outage')).toEqual({ text: 'Start. Meanwhile.', editor: 'writer' });
    expect([owner.closes, writer.closes]).toEqual([0, 0]);
  });

  test('because it was killed, nothing that was typed is lost', async () => {
    app.addPage('killed', 'Start.');
    const [owner, writer] = await Promise.all([edit('owner', 'killed'), edit('writer', 'killed')]);
    await type(owner, ' Before.');
    await expect.poll(() => textIn(writer)).toBe('Start. Before.');
    await app.stop('SIGKILL');
    await expect.poll(() => statusIn(writer)).toMatch(/^Offline/);
    await type(writer, ' During.');

    await app.restart();
    const text = 'Start. Before. During.';
    await expect.poll(() => app.row('killed').text).toBe(text);
    await expect.poll(() => textIn(owner)).toBe(text);
    expect(await textIn(writer)).toBe(text);
    expect(await statusIn(writer)).toBe('Editing');
  });
});

test('an event that comes late does not overwrite a later one, and one that comes twice does no harm', async () => {
  const folder = tempFolder('example');
  onTestFinished(folder.remove);
  vi.stubEnv('DATA_DIR', folder.path);
  const { findPage, readContent, saveContent } = await import('../database.ts').finally(vi.unstubAllEnvs);
  const early = { content: { text: 'early' }, editor: 'writer', at: '2025-01-01T10:00:00.000Z' };
  const late = { content: { text: 'late' }, editor: 'owner', at: '2025-01-01T10:00:00.001Z' };
  expect([late, late, early].map((edit) => saveContent('plan', edit))).toEqual([true, true, false]);
  expect([readContent('plan'), findPage('plan', 'reader').lastEditor]).toEqual([late.content, 'owner']);
});
