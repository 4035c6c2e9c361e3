import { expect, test } from 'vitest';
import { WeftRest } from 'y-weft-client';
import { browser } from '../../hub/test/support/browser.ts';
import { hub, proxied } from '../../hub/test/support/hub.ts';
import { accessible, enter, field, keptOffline, reads, typeOffline, unsentNotes } from './support.ts';

const visit = browser();

test('offline edits are marked in the list and sent from there, after a reload, under the name that made them', async () => {
  const server = await hub();
  const rest = new WeftRest(server.url);
  for (const id of ['edited', 'read']) await rest.putRoot(id, 'default', 'markdown', 'Shared');
  const link = await proxied(server.url);
  const page = await visit(link.url);
  const row = (id) => page.getByRole('listitem').filter({ has: page.getByText(id, { exact: true }) });
  const toList = () => page.getByRole('link', { name: 'Weft' }).click();
  await enter(field(page, 'Your name'), 'Ada');
  for (const id of ['read', 'edited']) {
    await toList();
    await row(id).getByRole('link').click();
    await field(page, 'Text').getByText('Shared').waitFor();
  }
  await keptOffline(page);

  link.cut();
  await typeOffline(page, ' offline');
  await toList();
  await row('read').getByRole('link').click();
  await field(page, 'Text').getByText('Shared').waitFor();
  await toList();
  await page.reload();
  await row('edited').getByText('Edits waiting to be sent').waitFor();
  expect(await unsentNotes(page)).toEqual(['edited']);
  await accessible(page);
  await enter(field(page, 'Your name'), 'Bob');

  link.heal();
  await reads(() => rest.getRoot('edited', 'default', 'text'), 'Shared offline');
  await reads(() => page.getByText(/waiting to be sent|cannot be reached/).count(), 0);
  expect((await rest.authors('edited', 'default')).at(-1)).toMatchObject({ text: ' offline', user: 'Ada' });
  expect(await unsentNotes(page)).toEqual([]);
});
