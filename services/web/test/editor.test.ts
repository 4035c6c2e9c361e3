import { text } from 'node:stream/consumers';
import { freePort } from '@weft/testbed/servers/ports';
import { build, preview } from 'vite';
import { expect, onTestFinished, test } from 'vitest';
import { packageFile } from '../../hub/src/package-files.ts';
import { browser } from '../../hub/test/support/browser.ts';
import { editor } from '../../hub/test/support/clients.ts';
import { root } from '../../hub/test/support/content.ts';
import { hub, hubProcess, newDatabase, newFolder, proxied } from '../../hub/test/support/hub.ts';
import { accessible, button, enter, field, keptOffline, reads, says, together } from './support.ts';

const visit = browser();
const shows = (page, words) => reads(() => page.locator('.tiptap').first().textContent(), words);

async function type(page, words, at = 'Control+End') {
  await page.locator('.tiptap').focus();
  await page.keyboard.press(at);
  await page.keyboard.type(words);
}

test("two people type, see each other's cursors, undo only their own, download Markdown and restore a version", async () => {
  const { ada, bob, left } = await together(visit, 'text');
  await enter(field(ada, 'Your name'), '<b>Ada</b>');
  await type(ada, '# Title');
  await shows(bob, 'Title');
  await bob.locator('h1 .caret[data-name="<b>Ada</b>"]').waitFor({ state: 'attached' });
  await bob.getByRole('listitem', { name: '<b>Ada</b>' }).waitFor();

  // Whatever another client calls its cursor, the editors go on.
  const rogue = await editor(left, 'ours');
  rogue.awareness.setLocalState({
    user: { name: {}, color: 'red;position:fixed' },
    cursor: { anchor: {}, head: 7 },
  });
  await bob.getByRole('listitem', { name: 'Guest' }).waitFor();

  await type(bob, '\n');
  await button(bob, 'Bold').click();
  await reads(() => bob.evaluate('document.activeElement.ariaLabel'), 'Text');
  await bob.keyboard.type('bold');
  await shows(ada, 'Titlebold');
  await accessible(ada);
  const [download] = await Promise.all([
    bob.waitForEvent('download'),
    button(bob, 'Download as Markdown').click(),
  ]);
  expect([download.suggestedFilename(), await text(await download.createReadStream())]).toEqual([
    'Ours.md',
    '# Title\n\n**bold**\n',
  ]);

  await button(bob, 'History').click();
  await enter(field(bob, 'Version name'), 'First');
  await button(bob, 'Content').click();
  await field(bob, 'Text of this version').getByText('bold').waitFor();
  await ada.locator('.tiptap').focus();
  await reads(
    async () =>
      button(ada, 'Undo')
        .click()
        .then(() => ada.locator('.tiptap').textContent()),
    'bold',
  );
  await accessible(bob);
  await button(bob, 'Restore this version').click();
  await shows(ada, 'Titlebold');
});

test('edits made offline survive a reload with no hub, and then merge', async () => {
  const server = await hub();
  const notes = root(server, 'notes', 'default');
  await notes.put('markdown', 'Shared');
  const link = await proxied(server.url);
  const page = await visit(`${link.url}/documents/notes`);
  await shows(page, 'Shared');
  await keptOffline(page);

  link.cut();
  await says(page, 'Offline');
  await type(page, ' offline');
  await says(page, 'Offline, kept on this device');
  await notes.put('markdown', 'Online Shared');
  await page.reload();
  await shows(page, 'Shared offline');
  link.heal();
  await Promise.all([shows(page, 'Online Shared offline'), says(page, 'Saved')]);
  expect(await notes.get('text')).toBe('Online Shared offline');
});

test('a hub that is killed in mid-typing and started again loses nothing', async () => {
  const env = { DATABASE_URL: await newDatabase(), PORT: String(await freePort()) };
  const first = await hubProcess(env);
  await first.json('POST', '/api/documents', { id: 'notes' });
  const [ada, bob] = await Promise.all([0, 1].map(() => visit(`${first.url}/documents/notes`)));
  await type(ada, 'before ');
  await shows(bob, 'before ');
  await Promise.all([ada.keyboard.type('during ', { delay: 20 }), first.stop('SIGKILL')]);
  await says(ada, /^Offline/);
  const second = await hubProcess(env);
  await ada.keyboard.type('after');
  await Promise.all([shows(bob, 'before during after'), says(ada, 'Saved')]);
  expect(await root(second, 'notes', 'default').get('text')).toBe('before during after');
});

test('the example, with the stock provider, shares a room with our editor', async () => {
  const server = await hub();
  await server.json('POST', '/api/documents', { id: 'example' });
  const input = packageFile('examples', 'tiptap.html');
  const config = {
    root: packageFile('examples'),
    logLevel: 'silent',
    build: { outDir: newFolder(), rolldownOptions: { input } },
  };
  await build(config);
  const site = await preview({ ...config, preview: { host: '127.0.0.1', port: 0 } });
  onTestFinished(() => site.close());
  const [stock, ours] = await Promise.all(
    [`${site.resolvedUrls.local[0]}tiptap.html?hub=${server.ws}`, `${server.url}/documents/example`].map(
      (url) => visit(url),
    ),
  );
  await type(ours, 'ours ');
  await shows(stock, 'ours ');
  await type(stock, 'stock');
  await shows(ours, 'ours stock');
});
