import { expect, test } from 'vitest';
import { WeftRest } from 'y-weft-client';
import { browser } from '../../hub/test/support/browser.ts';
import { hub } from '../../hub/test/support/hub.ts';
import { SECRET, sign } from '../../hub/test/support/tokens.ts';
import { accessible, button, enter, field, reads, says } from './support.ts';

const visit = browser();

async function team() {
  const server = await hub({ jwtSecret: SECRET });
  const tokens = { ada: await sign(), admin: await sign({ sub: 'root', role: 'admin' }) };
  const [ada, admin] = [tokens.ada, tokens.admin].map((token) => new WeftRest(server.url, { token }));
  return { server, tokens, ada, admin };
}

const actions = (page) => () =>
  page.locator('.documents button').evaluateAll((all) => all.map(({ ariaLabel }) => ariaLabel).sort());

test('the list and the bin offer each user only what the hub allows', async () => {
  const { server, tokens, ada, admin } = await team();
  for (const id of ['Mine', 'Locked']) await ada.create({ id });
  for (const id of ['Theirs', 'Old']) await admin.create({ id });
  await admin.update('Locked', { locked: true });
  await admin.delete('Old');

  const page = await visit(`${server.url}/#token=${tokens.ada}`);
  await reads(actions(page), ['Delete Mine', 'Rename Mine', 'Rename Theirs']);
  await page.getByRole('searchbox').fill('Mine');
  await reads(actions(page), ['Delete Mine', 'Rename Mine']);
  await button(page, 'Delete Mine').click();
  await says(page, 'Moved “Mine” to the bin.');
  await page.getByRole('link', { name: 'Bin' }).click();
  await page.reload();
  await reads(actions(page), ['Restore Mine']);
  await button(page, 'Restore Mine').click();
  await says(page, 'The bin is empty.');
  expect(await ada.get('Mine')).toMatchObject({ title: 'Mine' });

  await page.goto(`${server.url}/?bin#token=${tokens.admin}`);
  await reads(actions(page), ['Erase Old for good', 'Restore Old']);
  await accessible(page);
  page.on('dialog', (dialog) => dialog.accept());
  await button(page, 'Erase Old for good').click();
  await says(page, 'The bin is empty.');
  await expect(admin.restore('Old')).rejects.toMatchObject({ code: 'DOCUMENT_DELETED' });
});

test('History names the version that it shows, and a lock and an unlock show with no key pressed', async () => {
  const { server, tokens, ada, admin } = await team();
  await ada.putRoot('notes', 'default', 'markdown', 'Earlier');
  await ada.saveVersion('notes', 'Old name');
  await ada.putRoot('notes', 'default', 'markdown', 'Present');
  const page = await visit(`${server.url}/documents/notes#token=${tokens.ada}`);

  await button(page, 'History').click();
  await page.getByRole('button', { name: /^Old name/ }).click();
  await enter(field(page, 'Version name'), 'Draft');
  await page.getByRole('button', { name: /^Draft/ }).waitFor();
  await page.getByRole('button', { name: /^Now/ }).click();
  await enter(field(page, 'Version name'), 'Final');
  await page.getByRole('button', { name: /^Final/ }).waitFor();
  const versions = (await ada.versions('notes')).data.map(async ({ id: version, name }) => [
    name,
    await ada.getRoot({ id: 'notes', version }, 'default', 'text'),
  ]);
  expect(await Promise.all(versions)).toEqual([
    ['Final', 'Present'],
    ['Draft', 'Earlier'],
  ]);
  await button(page, 'Close').click();

  async function state() {
    await page.mouse.click(1, 400);
    return [
      await page.getByText('This document is locked').count(),
      await field(page, 'Text').getAttribute('contenteditable'),
    ];
  }
  await admin.update('notes', { locked: true });
  await reads(state, [1, 'false']);
  await admin.update('notes', { locked: false });
  await reads(state, [0, 'true']);
});
