import { expect, test } from 'vitest';
import { browser } from '../../hub/test/support/browser.ts';
import { root } from '../../hub/test/support/content.ts';
import { hub, proxied } from '../../hub/test/support/hub.ts';
import { as, SECRET, sign } from '../../hub/test/support/tokens.ts';
import { accessible, button, enter, field, reads, says } from './support.ts';

const visit = browser();

test('a newcomer creates, finds, renames, deletes and restores documents, on a list page of under 120 KB', async () => {
  const server = await hub({ snapshotIntervalMs: 20 });
  const odd = 'a/b 100%25 <img src=x>';
  await root(server, odd, 'default').put('markdown', 'A needle');
  const page = await visit(server.url);
  await says(page, odd);
  const loaded = await page.evaluate(() =>
    performance.getEntries().filter(({ encodedBodySize }) => encodedBodySize),
  );
  expect(loaded.filter(({ name }) => !name.startsWith(server.url))).toEqual([]);
  const sizes = new Map(loaded.map(({ name, encodedBodySize }) => [name, encodedBodySize]));
  expect([...sizes.values()].reduce((sum, size) => sum + size)).toBeLessThan(120_000);
  await accessible(page);

  await page.getByRole('button', { name: 'New document' }).click();
  await enter(field(page, 'Title'), 'Plan');
  await reads(() => page.title(), 'Plan · Weft');
  await page.goBack();
  await button(page, 'Rename Plan').click();
  await enter(field(page, 'Title'), 'Agenda');
  await button(page, 'Delete Agenda').click();
  const titles = () => page.locator('li strong').allTextContents();
  await reads(titles, [odd]);
  await button(page, 'Undo').click();
  await reads(titles, ['Agenda', odd]);

  await expect.poll(async () => (await server.json('GET', '/api/search?q=needle')).data).toHaveLength(1);
  await page.getByRole('searchbox').fill('need');
  await reads(titles, [odd]);
  await page.getByText(odd).click();
  await page.reload();
  await field(page, 'Text').getByText('A needle').waitFor();
  await page.goto(`${server.url}/documents/absent`);
  await says(page, 'The document does not exist. Check the link.');
});

test('the app comes with a content security policy, and WEB_APP=false turns it off', async () => {
  const [on, off] = [await hub(), await hub({ webApp: false })];
  expect((await on.request('GET', '/documents/a')).headers.get('content-security-policy')).toContain(
    "default-src 'self';",
  );
  expect([(await off.request('GET', '/documents/a')).status, (await off.request('GET', '/')).url]).toEqual([
    404,
    `${off.url}/docs`,
  ]);
});

test('a user signs in by pasting, and when the token expires, signs in again with the edits kept', async () => {
  const server = await hub({ jwtSecret: SECRET });
  const admin = await as(server, { role: 'admin' });
  await admin.json('POST', '/api/documents', { id: 'notes' });
  const page = await visit(`${server.url}/documents/notes`);
  await enter(field(page, 'Token'), 'nonsense');
  await says(page, /not accepted/);
  await accessible(page);
  await enter(field(page, 'Token'), ` "${await sign({ name: 'Ada L' })}" `);
  await field(page, 'Text').waitFor();

  // The page is asked for its token on reconnecting, and by then that has expired.
  const expired = await sign({ exp: 1 });
  await page.evaluate(
    (token) =>
      localStorage.setItem(
        'weft:account',
        JSON.stringify({ ...JSON.parse(localStorage['weft:account']), token }),
      ),
    expired,
  );
  await says(page, 'Saved');
  await page.context().setOffline(true);
  await says(page, 'Offline');
  await page.context().setOffline(false);
  await says(page, /sign-in has expired/);
  await field(page, 'Text').fill('Meanwhile');
  await says(page, 'Offline, kept on this device');
  await enter(field(page, 'Token'), await sign());
  await says(page, 'Saved');
  expect(await root(admin, 'notes', 'default').get('text')).toBe('Meanwhile');
});

test("a viewer who signs in by a link gets a read-only page, and the next user nothing of the viewer's cache", async () => {
  const server = await hub({ jwtSecret: SECRET });
  await root(await as(server), 'notes', 'default').put('markdown', 'Secret');
  await (await as(server, { workspace: 'w' })).json('POST', '/api/documents', { id: 'notes' });
  const link = await proxied(server.url);
  const address = `${link.url}/documents/notes`;
  const page = await visit(`${address}#token=${await sign({ sub: 'bob', role: 'viewer' })}`);
  await Promise.all([says(page, 'Secret'), says(page, 'Read-only')]);
  const editable = await field(page, 'Text').getAttribute('contenteditable');
  expect([page.url(), editable, await button(page, 'Bold').count()]).toEqual([address, 'false', 0]);

  await page.goto(`${address}#token=${await sign({ sub: 'bob', workspace: 'w' })}`);
  await Promise.all([says(page, 'Saved'), button(page, 'Bold').waitFor()]);
  const databases = () => page.evaluate(async () => (await indexedDB.databases()).length);
  await reads(databases, 2);
  expect(await field(page, 'Text').textContent()).toBe('');
  page.on('dialog', (dialog) => dialog.accept());
  await button(page, 'Sign out').click();
  await field(page, 'Token').waitFor();
  await reads(databases, 1);
});
