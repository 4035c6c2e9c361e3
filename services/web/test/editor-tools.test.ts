import { expect, test } from 'vitest';
import { browser } from '../../hub/test/support/browser.ts';
import { caretInto, editing, inText, PHONE, paste, select } from './editor-support.ts';
import { accessible, button, field, keptOffline, reads, says } from './support.ts';

const visit = browser();

test('tables gain and lose rows and columns, and scroll sideways on a phone', async () => {
  const { ada, bob } = await editing(visit, '| A | B |\n| - | - |\n| one | two |', { bob: PHONE });
  const cells = (page) =>
    inText(page, 'tr').evaluateAll((rows) =>
      rows.map((row) => [...row.cells].map((cell) => cell.textContent || '.').join(' ')),
    );
  await caretInto(inText(ada, 'td').first());
  await accessible(ada);
  const [bar, table] = [ada.getByRole('toolbar', { name: 'Table' }), inText(ada, 'table')];
  const isBarAbove = async () => {
    const { y, height } = await bar.boundingBox();
    return y + height <= (await table.boundingBox()).y;
  };
  await reads(isBarAbove, true);
  for (const label of ['row above', 'row below', 'column to the left', 'column to the right'])
    await button(ada, `Add ${label}`).click();
  await reads(() => cells(bob), ['. A . B', '. . . .', '. one . two', '. . . .']);

  const two = inText(bob, 'td').getByText('two');
  await caretInto(two, 'tap');
  expect((await two.boundingBox()).width).toBeGreaterThan(100);
  expect(await inText(bob, '.tableWrapper').evaluate(({ scrollLeft }) => scrollLeft)).toBeGreaterThan(0);
  expect(await bob.evaluate('document.documentElement.scrollWidth')).toBe(375);
  await button(bob, 'Delete column').tap();
  await reads(() => cells(ada), ['. A .', '. . .', '. one .', '. . .']);
  await caretInto(inText(bob, 'td').getByText('one'), 'tap');
  await button(bob, 'Delete row').tap();
  await reads(() => cells(ada), ['. A .', '. . .', '. . .']);
  await button(bob, 'Delete table').tap();
  await reads(() => cells(ada), []);

  await button(ada, 'Table').click();
  await reads(() => cells(bob), ['. . .', '. . .', '. . .']);
  await reads(() => ada.evaluate('document.activeElement.ariaLabel'), 'Text');
  for (const key of ['Alt+F10', 'Enter']) await ada.keyboard.press(key);
  await ada.keyboard.type('back');
  await reads(() => cells(bob), ['. . .', 'back . .', '. . .', '. . .']);
  for (let column = 0; column < 3; column++) await button(ada, 'Delete column').click();
  await reads(() => cells(bob), []);
});

test('pasted Markdown becomes formatting, also offline, and other pastes stay as they are', async () => {
  const { ada, bob, stored } = await editing(visit, '');
  const html = (page) =>
    page.evaluate(() => document.querySelector('.tiptap').editor.getHTML().replaceAll('<p></p>', ''));
  async function gives(expected, parts, { keys, typed = '' } = {}) {
    await field(ada, 'Text').focus();
    await ada.evaluate(() => void document.querySelector('.tiptap').editor.commands.clearContent());
    await ada.keyboard.type(typed);
    await paste(ada, typeof parts === 'string' ? { 'text/plain': parts } : parts, keys);
    await reads(() => html(bob), expected);
  }

  await gives('<p>A <strong>bold</strong> word</p>', '**bold** word', { typed: 'A ' });
  await ada.keyboard.press('Control+z');
  await reads(() => html(bob), '<p>A </p>');
  const link = (href, text) =>
    `<a target="_blank" rel="noopener noreferrer nofollow" href="${href}">${text}</a>`;
  await gives(
    `<p>${link('/b', 'a.com')} <code>c.com</code> ${link('https://d.com', 'd.com')}</p>`,
    '[a.com](/b) `c.com` d.com',
  );
  const docs = link('https://example.com/docs', 'README.md');
  await gives(`<p>${docs}</p>`, { 'text/html': docs });
  await gives('<p>2 * 3 * 4 in my_file_name</p><p>1. is first</p>', '2 * 3 * 4 in my_file_name\n1. is first');
  await gives('<p># Not **this**</p>', '# Not **this**', { keys: 'Control+Shift+v' });
  await gives('<pre><code># a\n\n**b**</code></pre>', '# a\n\n**b**', { typed: '``` ' });
  const rich = '<h2>Rich</h2><p><em>not</em> **this**</p>';
  const pixel = await ada.evaluate(() => document.createElement('canvas').toDataURL());
  await gives(rich, { 'text/html': rich, 'text/plain': '# Plain', 'image/png': pixel });

  await keptOffline(ada);
  await ada.context().setOffline(true);
  await ada.reload();
  await says(ada, 'Rich');
  await field(ada, 'Text').press('Control+a');
  const markdown =
    '---\ntitle: A\n---\n\n# Plan\n\n- [x] `done`\n- [ ] [to do](/a)\n\n| A |\n| - |\n| 1 |\n\n```js\nlet a;\n```\n';
  await paste(ada, { 'text/plain': markdown.replaceAll('\n', '\r\n') });
  await inText(ada, 'h1').waitFor();
  await ada.context().setOffline(false);
  await inText(bob, 'table').waitFor();
  await reads(stored, markdown);
});

test('the saved mark, the toolbar and the caret stay in sight in a long document', async () => {
  const { ada, bob } = await editing(visit, `${'Line\n\n'.repeat(100)}End`, { bob: PHONE });
  const isInSight = (element) => {
    const { x, y, width, height } = element.getBoundingClientRect();
    return element.contains(document.elementFromPoint(x + width / 2, y + height / 2));
  };
  for (const page of [ada, bob]) {
    await page.evaluate('scrollTo(0, 2000)');
    for (const part of [page.getByText('Saved', { exact: true }), button(page, 'Bold')])
      await reads(() => part.evaluate(isInSight), true);
  }
  await select(ada, 121);
  await ada.keyboard.type('Here');
  await reads(() => ada.getByText('HereLine').evaluate(isInSight), true);
});
