import { expect, test } from 'vitest';
import { browser } from '../../hub/test/support/browser.ts';
import { root } from '../../hub/test/support/content.ts';
import { hub } from '../../hub/test/support/hub.ts';
import { as, SECRET, sign } from '../../hub/test/support/tokens.ts';
import { caretInto, editing, inText, PHONE, select } from './editor-support.ts';
import { accessible, button, enter, field, reads, says } from './support.ts';

const visit = browser();

async function opens(page, action) {
  const [opened] = await Promise.all([page.context().waitForEvent('page'), action()]);
  await opened.waitForLoadState();
  const seen = [new URL(opened.url()).pathname, await opened.evaluate('opener')];
  await opened.close();
  return seen;
}
const HEALTH = ['/health', null];
const address = (page) => page.getByRole('toolbar', { name: 'Link' }).getByRole('link');

test('links are added, followed, edited and removed by keyboard, mouse and touch', async () => {
  const { ada, bob, stored } = await editing(visit, 'See', { bob: PHONE });
  await select(ada, 1, -1);
  await ada.keyboard.press('Control+k');
  await enter(field(ada, 'Address'), 'javascript:alert(1)');
  await says(ada, /^Enter a web address/);
  await accessible(ada);
  await enter(field(ada, 'Address'), '/health');
  await ada.keyboard.type(', and ');
  await button(ada, 'Link').click();
  await field(ada, 'Address').fill('example.com');
  await enter(field(ada, 'Text to show'), '<this>');
  await ada.keyboard.type('.');
  await reads(stored, '[See](/health), and [\\<this>](https://example.com).\n');

  const see = (page) => inText(page, 'a').first();
  await select(ada, 1);
  expect(await opens(ada, () => ada.keyboard.press('Alt+Enter'))).toEqual(HEALTH);
  expect(await opens(ada, () => see(ada).click({ modifiers: ['Control'] }))).toEqual(HEALTH);
  await caretInto(see(ada));
  expect(await opens(ada, () => address(ada).click())).toEqual(HEALTH);
  await accessible(ada);

  await caretInto(see(bob), 'tap');
  expect(await opens(bob, () => address(bob).tap())).toEqual(HEALTH);
  await button(bob, 'Edit link').tap();
  await field(bob, 'Address').fill('ada@example.com');
  await button(bob, 'Save').tap();
  await reads(() => see(ada).getAttribute('href'), 'mailto:ada@example.com');
  await button(bob, 'Remove link').tap();
  await reads(() => inText(ada, 'a').count(), 1);

  await select(ada, -3);
  await address(ada).waitFor();
  for (const key of ['Alt+F10', 'Tab', 'Tab', 'Enter']) await ada.keyboard.press(key);
  await reads(() => inText(bob, 'a').count(), 0);
  await reads(stored, 'See, and \\<this>.\n');
});

test('links are followed by a viewer with a click or Enter, and never run a script', async () => {
  const server = await hub({ jwtSecret: SECRET });
  const link = (text, href) => ({
    type: 'paragraph',
    content: [
      { type: 'text', text, marks: [{ type: 'link', attrs: { href, target: '_self', rel: 'opener' } }] },
    ],
  });
  const unsafe = [
    'javascript:alert(1)',
    '\x01 Java\tScript:alert(1)',
    'data:text/html,<script>alert(1)</script>',
  ];
  const image = (href) => ({ type: 'image', attrs: { src: '/none.png', alt: 'Image', href } });
  const content = [
    ...unsafe.map((href) => link('unsafe', href)),
    image(unsafe[0]),
    link('safe', '/health'),
    image('/health'),
  ];
  await root(await as(server), 'notes', 'default').put('json', JSON.stringify({ type: 'doc', content }));
  const page = await visit(`${server.url}/documents/notes#token=${await sign({ role: 'viewer' })}`);
  const anchors = inText(page, 'a');
  const targets = () => anchors.evaluateAll((all) => all.map((each) => each.getAttribute('href')));
  await reads(targets, ['', '', '', '/health', '/health']);

  const opened = [];
  page.context().on('page', (each) => opened.push(each));
  for (const index of unsafe.keys()) await anchors.nth(index).click();
  expect(await opens(page, () => anchors.nth(3).click())).toEqual(HEALTH);
  expect(await opens(page, () => anchors.nth(3).press('Enter'))).toEqual(HEALTH);
  expect(await opens(page, () => anchors.nth(4).click())).toEqual(HEALTH);
  expect(opened).toHaveLength(3);
});
