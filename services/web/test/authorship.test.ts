import { decodeCredits, encodeCredits } from '@weft/protocol';
import { beforeAll, expect, test } from 'vitest';
import { WeftRest } from 'y-weft-client';
import * as Y from 'yjs';
import { createHub } from '../../hub/src/index.ts';
import { browser } from '../../hub/test/support/browser.ts';
import { editor } from '../../hub/test/support/clients.ts';
import { hub, newDatabase } from '../../hub/test/support/hub.ts';
import { as, SECRET } from '../../hub/test/support/tokens.ts';
import { accessible, button, enter, field, reads, says } from './support.ts';

const visit = browser();
const SCRIPT = '<b>script</b>';

/** Most tests share one hub, under a base path, and each has its own document. */
const server = { url: '' };
beforeAll(async () => {
  const databaseUrl = await newDatabase();
  const shared = await createHub({
    port: 0,
    logLevel: 'silent',
    databaseUrl,
    jwtSecret: SECRET,
    basePath: '/collab',
  });
  server.url = `${new URL((await shared.listen()).url).origin}/collab`;
  return () => shared.close();
});

async function userOf(server, sub, role = 'editor') {
  const reached = await as(server, { sub, role });
  return {
    ...reached,
    rest: new WeftRest(server.url, { token: () => reached.token }),
    open: (id, options) => visit(`${server.url}/documents/${id}#token=${reached.token}`, options),
  };
}

const texts = (page, selector) => page.locator(selector).allTextContents();
const showAuthors = (page) => page.getByRole('switch', { name: 'Authors' }).click();
const undoable = (page) =>
  page
    .getByRole('button', { name: /^Undo changes by/ })
    .evaluateAll((all) => all.map((each) => each.ariaLabel.slice(16)));

/** Each author's coloured text, joined. */
const coloured = (page) =>
  page.evaluate(() => {
    const byAuthor = {};
    for (const { dataset, textContent } of document.querySelectorAll('.tiptap [data-author]'))
      byAuthor[dataset.author] = (byAuthor[dataset.author] ?? '') + textContent;
    return byAuthor;
  });

test('text is coloured by author in every kind of block, and the page writes nothing', async () => {
  const [writer, script, viewer] = await Promise.all([
    userOf(server, 'writer'),
    userOf(server, SCRIPT),
    userOf(server, 'reader', 'viewer'),
  ]);
  const markdown =
    '# Plan 🌍\n\n![map](/map.png)\n\n- [ ] one\\\n  two\n\n```\na\n\nb\n```\n\n| c | |\n|-|-|\n| | d |\n\nLast **word**';
  await writer.rest.putRoot('plan', 'default', 'markdown', markdown);
  await script.rest.editRoot('plan', 'default', [{ find: 'Last', replace: 'Last <spam' }]);
  const { etag } = await writer.rest.getState('plan');

  const [phone, page] = await Promise.all([viewer.open('plan', { hasTouch: true }), writer.open('plan')]);
  for (const each of [phone, page]) await showAuthors(each);
  await reads(async () => (await coloured(page)).writer?.replaceAll(' ', ''), 'Plan🌍onetwoabcdLastword');
  expect((await coloured(page))[SCRIPT].trim()).toBe('<spam');
  expect(await texts(page, '.legend bdi')).toEqual(['writer', SCRIPT]);
  const underlines = await page
    .locator('.legend bdi')
    .evaluateAll((all) => all.map((each) => getComputedStyle(each).textDecorationStyle));
  expect(new Set(underlines).size).toBe(2);

  await page.getByText('<spam').hover();
  await reads(() => texts(page, '.byline bdi'), [SCRIPT]);
  const { at } = (await writer.rest.authors('plan', 'default')).find(({ user }) => user === SCRIPT);
  expect(await page.locator('.byline time').getAttribute('datetime')).toBe(at);
  await field(phone, 'Text').getByText('word').tap();
  await reads(() => texts(phone, '.byline bdi'), ['writer']);
  expect([await undoable(page), await undoable(phone)]).toEqual([['writer'], []]);

  await showAuthors(page);
  await reads(() => coloured(page), {});
  await says(page, 'Saved');
  expect((await writer.rest.getState('plan')).etag).toBe(etag);
});

test('while two people type in one line, no character ever has the wrong author, and the hub is seldom asked', async () => {
  const [letters, digits] = await Promise.all([userOf(server, 'letters'), userOf(server, 'digits')]);
  await digits.rest.putRoot('line', 'default', 'markdown', '0000');
  const [page, { doc }] = await Promise.all([letters.open('line'), editor(digits, 'line')]);
  let requests = 0;
  page.on('request', (request) => (requests += request.url().includes('/authors')));
  await showAuthors(page);
  await reads(() => coloured(page), { digits: '0000' });
  await page.evaluate(() => {
    window.painted = new Set();
    (function look() {
      for (const { dataset, textContent } of document.querySelectorAll('[data-author]'))
        for (const character of textContent) window.painted.add(`${dataset.author} ${character}`);
      requestAnimationFrame(look);
    })();
  });

  const line = doc.getXmlFragment('default').get(0).get(0);
  await field(page, 'Text').focus();
  for (const key of ['Home', 'ArrowRight', 'ArrowRight']) await page.keyboard.press(key);
  const startedAt = Date.now();
  for (let turn = 0; turn < 30; turn++) {
    line.insert(turn % 2 ? 0 : line.length, '1');
    await page.keyboard.type('a', { delay: 40 });
  }
  await reads(async () => Object.values(await coloured(page)).map(({ length }) => length), [34, 30]);
  expect(await page.evaluate(() => [...window.painted].sort())).toEqual([
    'digits 0',
    'digits 1',
    'letters a',
  ]);
  expect(requests).toBeLessThanOrEqual(2 + (Date.now() - startedAt) / 1500);
});

test('an answer that is overtaken by an edit with the same text does not name the old author', async () => {
  const [first, second] = await Promise.all([userOf(server, 'first'), userOf(server, 'second')]);
  await first.rest.putRoot('same', 'default', 'markdown', 'kept again');
  const [page, { doc }] = await Promise.all([
    first.open('same', { serviceWorkers: 'block' }),
    editor(second, 'same'),
  ]);
  const held = [];
  await page.route('**/authors?*', async (route) => held.push([route, await route.fetch()]));
  const release = ([route, response]) => route.fulfill({ response });
  await showAuthors(page);
  await reads(() => held.length, 1);

  const line = doc.getXmlFragment('default').get(0).get(0);
  doc.transact(() => {
    line.delete(5, 5);
    line.insert(5, 'again', { bold: {} });
  });
  await page.locator('.tiptap strong').waitFor();
  await release(held[0]);
  await reads(() => coloured(page), { first: 'kept ' });
  await reads(() => held.length, 2);
  await release(held[1]);
  await reads(() => coloured(page), { first: 'kept ', second: 'again' });
});

test('an admin sees what a script did, undoes only that, goes back, and deletes a version', async () => {
  const [admin, script] = await Promise.all([userOf(server, 'admin', 'admin'), userOf(server, SCRIPT)]);
  const long = `${'Unchanged words. '.repeat(30)}Hidden. ${'Unchanged words. '.repeat(30)}`;
  await admin.rest.putRoot('damaged', 'default', 'markdown', `Precious\n\n${long}\n\nEnd`);
  await script.rest.editRoot('damaged', 'default', [{ find: 'Hidden.', replace: 'Hidden. Older.' }]);
  await admin.rest.saveVersion('damaged', '<i>Good</i>');
  await script.rest.editRoot('damaged', 'default', [{ find: 'Precious', replace: 'XXX' }]);
  await admin.rest.editRoot('damaged', 'default', [{ find: 'End', replace: 'End 2' }]);
  const page = await admin.open('damaged');
  const shows = (pattern) => expect.poll(() => field(page, 'Text').textContent()).toMatch(pattern);

  await button(page, 'History').click();
  await reads(
    () => texts(page, '.text-changes :is(del, ins, bdi)').then((all) => all.sort()),
    [' 2', SCRIPT, 'Precious', 'XXX', 'admin'].sort(),
  );
  expect(await page.locator('.fold').count()).toBe(1);
  expect((await texts(page, '.text-changes'))[0]).not.toContain('Hidden');
  await page.getByRole('button', { name: /^Show \d+ unchanged/ }).click();
  expect((await texts(page, '.text-changes'))[0]).toContain('Hidden');
  await accessible(page);

  await button(page, `Undo changes by ${SCRIPT}`).click();
  expect(await page.getByLabel('How far back').inputValue()).toBe('Since “<i>Good</i>”');
  await reads(
    () => Promise.all(['del', 'ins'].map((tag) => texts(page, `.text-changes ${tag}`))),
    [['XXX'], ['Precious']],
  );
  await accessible(page);
  await shows(/^XXX/);
  await button(page, 'Undo these changes').click();
  await shows(/^PreciousUnchanged.*Older.*End 2$/);

  await button(page, 'Open the saved version').click();
  await field(page, 'Text of this version').getByText('XXX').waitFor();
  await button(page, 'Restore this version').click();
  await shows(/^XXX.*End 2$/);

  await button(page, 'History').click();
  await page.getByRole('button', { name: /^<i>Good/ }).click();
  await says(page, 'Compared with the empty document');
  await page.locator('ins', { hasText: 'Precious' }).waitFor();
  page.on('dialog', (dialog) => dialog.accept());
  await button(page, 'Delete this version').click();
  await page.getByRole('button', { name: /^<i>Good/ }).waitFor({ state: 'detached' });
  expect((await admin.rest.versions('damaged')).data.map(({ name }) => name)).not.toContain('<i>Good</i>');
});

test('an editor may undo only their own changes to any root, and reads why the hub refuses', async () => {
  const [admin, writer] = await Promise.all([userOf(server, 'admin', 'admin'), userOf(server, 'writer')]);
  const doc = new Y.Doc();
  const sizes = doc.getMap('settings').set('sizes', new Y.Map([['page', 10]]));
  const motto = doc.getMap('settings').set('motto', new Y.Text('Ship'));
  await admin.rest.putState('app', Y.encodeStateAsUpdate(doc));
  await admin.rest.saveVersion('app', 'Start');
  sizes.set('page', 20);
  await writer.rest.putState('app', Y.encodeStateAsUpdate(doc));
  motto.insert(4, ' it');
  doc.getText('notes').insert(0, 'A note');
  await admin.rest.putState('app', Y.encodeStateAsUpdate(doc));
  const page = await writer.open('app');

  await button(page, 'History').click();
  await reads(
    () => texts(page, '.root-changes :is(h3, strong, del, ins)'),
    ['notes', 'A note', 'settings', 'motto', ' it', 'sizes › page', '10', '20'],
  );
  expect(await undoable(page)).toEqual(['writer']);
  await page
    .getByRole('dialog')
    .getByRole('button', { name: /^Start/ })
    .click();
  await button(page, 'Content').waitFor();
  expect(await button(page, 'Delete this version').count()).toBe(0);

  await page.getByRole('button', { name: /^Now/ }).click();
  await button(page, 'Undo changes by writer').click();
  await reads(() => texts(page, '.value-changes :is(del, ins)'), ['20', '10']);
  await admin.rest.update('app', { locked: true });
  await button(page, 'Undo these changes').click();
  await page
    .getByRole('dialog')
    .getByRole('alert')
    .getByText(/locked/)
    .waitFor();
  expect((await admin.rest.getContent('app')).settings.sizes).toEqual({ page: 20 });
});

test("with no access control, edits of a board and of a dashboard are credited to the visitor's name", async () => {
  const { url } = await hub();
  const rest = new WeftRest(url);
  for (const type of ['board', 'dashboard']) await rest.create({ id: type, type });
  const page = await visit(`${url}/documents/board`);
  await enter(field(page, 'Your name'), 'Planner');
  await enter(page.getByPlaceholder('Add a card').first(), 'Ship it');
  await says(page, 'Saved');
  await button(page, 'History').click();
  const cards = page.getByRole('region', { name: 'Changes in cards' });
  await reads(
    () => texts(cards, 'strong, bdi'),
    ['“Ship it” › place', 'Planner', '“Ship it” › text', 'Planner'],
  );
  expect(await texts(cards, 'ins')).toEqual(['To do, position a0', 'Ship it']);

  await page.goto(`${url}/documents/dashboard`);
  await says(page, 'Saved');
  // The edit then arrives in a sync, at about the same time as the name.
  await page.getByRole('button', { name: /metric/i }).waitFor();
  await page.context().setOffline(true);
  await says(page, 'Offline');
  await page.getByRole('button', { name: /metric/i }).click();
  await page.context().setOffline(false);
  await says(page, 'Saved');
  expect([...new Set((await rest.authors('dashboard', 'widgets')).map(({ user }) => user))]).toEqual([
    'Planner',
  ]);
});

test('changes past HISTORY_DAYS are refused in words, and the later ones can still be undone', async () => {
  const before = await hub({ jwtSecret: SECRET });
  await (await userOf(before, 'writer')).rest.putRoot('old', 'default', 'markdown', 'Old');
  await (await userOf(before, 'admin', 'admin')).rest.deleteHistory('old');
  await before.close();
  const [{ data }] = await before.sql('select data from weft.authorship');
  const aged = decodeCredits(data).map((credit) => ({ ...credit, minute: credit.minute - 31 * 24 * 60 }));
  await before.sql('update weft.authorship set data = $1', [encodeCredits(aged)]);
  const writer = await userOf(await hub({ jwtSecret: SECRET, databaseUrl: before.databaseUrl }), 'writer');
  await writer.rest.editRoot('old', 'default', [{ find: 'Old', replace: 'Old and new' }]);

  const page = await writer.open('old');
  await showAuthors(page);
  await button(page, 'Undo changes by writer').click();
  await page.getByLabel('How far back').selectOption('All of their changes');
  await says(page, /^Changes from before .* can no longer be undone/);
  expect(await button(page, 'Undo these changes').isDisabled()).toBe(true);
  await button(page, 'Start from then').click();
  await button(page, 'Undo these changes').click();
  await reads(() => coloured(page), { writer: 'Old' });
});
