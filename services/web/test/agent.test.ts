import { expect, test } from 'vitest';
import { agent, changesIn } from '../../hub/test/support/agent.ts';
import { browser } from '../../hub/test/support/browser.ts';
import { root } from '../../hub/test/support/content.ts';
import { hub } from '../../hub/test/support/hub.ts';
import { as, SECRET } from '../../hub/test/support/tokens.ts';
import { reads, says } from './support.ts';

const visit = browser();

test("an agent edits the paragraph that a person is typing in, and its revert leaves only the person's text", async () => {
  const server = await hub({ jwtSecret: SECRET });
  const ada = await as(server);
  const bot = await agent(await as(server, { sub: 'bot' }));
  await ada.json('POST', '/api/documents', { id: 'plan' });
  const page = await visit(`${server.url}/documents/plan#token=${ada.token}`);
  await says(page, 'Saved');
  const paragraphs = () => page.locator('.tiptap > p').allTextContents();
  const stored = () => root(ada, 'plan', 'default').get('markdown');
  await page.locator('.tiptap').focus();
  await page.keyboard.type('We ship on Friday.');
  await reads(stored, 'We ship on Friday.\n');

  for (const [typed, find, replace] of [
    [' Tests come', 'Friday', '**Monday**'],
    [' first, and', 'We ship', 'We never ship'],
    [' docs too.', 'Tests ', ''],
  ]) {
    await Promise.all([
      page.keyboard.type(typed, { delay: 15 }),
      bot.call('edit_document', { id: 'plan', edits: [{ find, replace }] }),
    ]);
    await expect.poll(stored).toContain(`${typed.trim()}\n`);
  }
  await reads(paragraphs, ['We never ship on Monday. come first, and docs too.']);
  expect(await page.locator('.tiptap strong').allTextContents()).toEqual(['Monday']);
  const changes = changesIn(await bot.call('list_changes', { id: 'plan', from: 0 }));
  const writtenBy = (name) => changes.flatMap(({ user, text }) => (user === name ? text : [])).join('');
  expect(writtenBy('bot')).toContain('never');
  expect(writtenBy('ada')).toContain('come first, and docs too.');

  await bot.call('revert_changes', { id: 'plan' });

  await reads(paragraphs, ['We ship on Friday. Tests come first, and docs too.']);
  expect(await page.locator('.tiptap strong').count()).toBe(0);
  await page.keyboard.type(' Done.');
  await reads(stored, 'We ship on Friday. Tests come first, and docs too. Done.\n');
});
