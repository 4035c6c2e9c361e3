import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { WeftRest } from 'y-weft-client';
import { browser } from '../../hub/test/support/browser.ts';
import { hub, proxied } from '../../hub/test/support/hub.ts';
import { SECRET, sign } from '../../hub/test/support/tokens.ts';
import { accessible, button, field, keptOffline, reads, says, typeOffline, unsentNotes } from './support.ts';

const visit = browser();

/** Ada has opened each document, and has then typed in each while offline. The link is still cut. */
async function editedOffline(ids) {
  const server = await hub({ jwtSecret: SECRET });
  const admin = new WeftRest(server.url, { token: await sign({ sub: 'root', role: 'admin' }) });
  for (const id of ids) await admin.putRoot(id, 'default', 'markdown', 'Shared');
  const link = await proxied(server.url);
  const page = await visit(`${link.url}/#token=${await sign()}`);
  async function open(id) {
    await page.getByRole('link', { name: 'Weft' }).click();
    await page.locator('.documents').getByText(id, { exact: true }).click();
    await field(page, 'Text').getByText('Shared').waitFor();
  }
  for (const id of ids) await open(id);
  await keptOffline(page);
  link.cut();
  for (const id of ids) {
    await open(id);
    await typeOffline(page, ' offline');
  }
  await page.getByRole('link', { name: 'Weft' }).click();
  return { admin, link, page, textOf: (id) => admin.getRoot(id, 'default', 'text') };
}

const action = (page, id, name) => button(page.getByRole('group', { name: `Edits to ${id}` }), name);
/** Coming back to the page ends the pause before the next attempt. */
const comeBack = (page) => page.evaluate("dispatchEvent(new Event('focus'))");

test('refused edits are listed with the reason, and are sent later or saved as a new document', async () => {
  const { admin, link, page, textOf } = await editedOffline(['locked', 'deleted', 'purged']);
  await admin.update('locked', { locked: true });
  await admin.delete('deleted');
  await admin.delete('purged', { purge: true });
  await admin.create({ id: 'purged' });
  await page.reload();
  link.heal();
  await page.getByRole('link', { name: '3 not saved' }).waitFor();
  await Promise.all([says(page, /The document is locked/), says(page, /has been deleted/)]);
  await says(page, /no longer exists/);
  await accessible(page);

  await action(page, 'purged', 'Save as new').click();
  await field(page, 'Text').getByText('Shared offline').waitFor();
  expect(await field(page, 'Title').inputValue()).toBe('purged (my copy)');
  await page.getByRole('link', { name: '2 not saved' }).waitFor();
  expect((await admin.get('purged')).version).toBe(0);

  await admin.update('locked', { locked: false });
  await admin.restore('deleted');
  await reads(() => comeBack(page).then(() => unsentNotes(page)), []);
  expect([await textOf('locked'), await textOf('deleted')]).toEqual(['Shared offline', 'Shared offline']);
});

test('edits that were discarded are not sent on unlock, even by the tab that made them', async () => {
  const { admin, link, page, textOf } = await editedOffline(['notes']);
  await admin.update('notes', { locked: true });
  link.heal();
  page.on('dialog', (dialog) => dialog.accept());
  await action(page, 'notes', 'Discard').click();
  await reads(() => unsentNotes(page), []);
  await admin.update('notes', { locked: false });
  await page.locator('.documents').getByText('notes').click();
  await says(page, 'Saved');
  expect([await field(page, 'Text').textContent(), await textOf('notes')]).toEqual(['Shared', 'Shared']);
});

test("one user's edits are not sent as another's, and a user who became a viewer can download them", async () => {
  const { admin, link, page, textOf } = await editedOffline(['notes']);
  async function signIn(claims) {
    await page.goto('about:blank');
    link.heal();
    await page.goto(`${link.url}/#token=${await sign(claims)}`);
  }
  await signIn({ sub: 'bob' });
  await page.locator('.documents').getByText('notes').click();
  await says(page, 'Saved');
  expect([await field(page, 'Text').textContent(), await textOf('notes')]).toEqual(['Shared', 'Shared']);

  await signIn({ role: 'viewer' });
  await says(page, 'You may no longer edit this document.');
  expect(await action(page, 'notes', 'Save as new').count()).toBe(0);
  const [download] = await Promise.all([
    page.waitForEvent('download'),
    action(page, 'notes', 'Download').click(),
  ]);
  expect(await text(await download.createReadStream())).toContain('<p>Shared offline</p>');
  const questions = [];
  page.once('dialog', (dialog) => questions.push(dialog.message()) && dialog.dismiss());
  await button(page, 'Sign out').click();
  expect(questions).toEqual([expect.stringContaining('“notes” are not saved yet')]);

  await signIn({});
  await reads(() => textOf('notes'), 'Shared offline');
  expect((await admin.authors('notes', 'default')).at(-1)).toMatchObject({ text: ' offline', user: 'ada' });
});

test.each(['its own page', 'the list'])(
  'when a login cookie changes to another user, edits are not sent from %s',
  async (where) => {
    const authenticate = ({ token, headers }) => ({
      sub: token || headers.cookie.split('=')[1],
      role: 'editor',
    });
    const server = await hub({ authenticate });
    const rest = new WeftRest(server.url, { token: 'root' });
    await rest.putRoot('notes', 'default', 'markdown', 'Shared');
    const link = await proxied(server.url);
    const page = await visit('about:blank');
    const logIn = (value) => page.context().addCookies([{ name: 'user', value, url: link.url }]);
    await logIn('ada');
    await page.goto(`${link.url}/documents/notes`);
    await field(page, 'Text').getByText('Shared').waitFor();
    await keptOffline(page);
    link.cut();
    await typeOffline(page, ' offline');
    if (where === 'the list') await page.goto(link.url);
    await says(page, 'ada');

    await logIn('bob');
    link.heal();
    await says(page, 'bob');
    expect(await rest.getRoot('notes', 'default', 'text')).toBe('Shared');
    await logIn('ada');
    await page.reload();
    await reads(
      async () => (await rest.authors('notes', 'default')).map(({ user }) => user),
      ['root', 'ada'],
    );
  },
);

test("a closed tab's offline edits are sent, though another tab has saved its own to the same document", async () => {
  const server = await hub();
  const rest = new WeftRest(server.url);
  await rest.putRoot('notes', 'default', 'markdown', 'Shared');
  const link = await proxied(server.url);
  const first = await visit(`${link.url}/documents/notes`);
  const second = await first.context().newPage();
  await second.goto(first.url());
  for (const page of [first, second]) await field(page, 'Text').getByText('Shared').waitFor();

  link.cut();
  await typeOffline(first, ' one');
  await first.close();
  await typeOffline(second, ' two');
  link.heal();
  await says(second, /^Shared( one two| two one)$/);
  await reads(() => unsentNotes(second), []);
  expect(await rest.getRoot('notes', 'default', 'text')).toMatch(/^Shared( one two| two one)$/);
});
