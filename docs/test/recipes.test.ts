import { freePort } from '@weft/testbed/servers/ports';
import { expect, test } from 'vitest';
import { browser } from '../../services/hub/test/support/browser.ts';
import { hub } from '../../services/hub/test/support/hub.ts';
import { reader, sectionsOf } from './reader.ts';

const open = browser();
const SECTIONS = sectionsOf('docs/recipes.md');
const EDITORS = ['Tiptap', 'CodeMirror', 'Lexical', 'BlockNote', 'Quill'];

const editorIn = (page) => page.locator('[contenteditable=true]').first();
/** Some editors put the names of cursors among the text, with invisible characters around them. */
const textIn = async (page) => (await editorIn(page).textContent()).replace(/Guest|\u2060|\ufeff/g, '');

/** Runs in the page. Gives the pixels from the end of the word "Hello" to the name on the other user's cursor. */
function distanceToCursor() {
  const elementWith = (text) => document.evaluate(`//body//*[text()="${text}"]`, document).iterateNext();
  const range = document.createRange();
  range.selectNode([...elementWith('Hello').childNodes].find((node) => node.data === 'Hello'));
  const word = range.getBoundingClientRect();
  const label = elementWith('Guest').getBoundingClientRect();
  return Math.max(Math.abs(label.left - word.right), word.top - label.bottom, label.top - word.bottom);
}

test('every recipe is among those that are tested', () => {
  expect(Object.keys(SECTIONS).filter((name) => SECTIONS[name].includes('as `main.jsx`'))).toEqual(EDITORS);
});

test.each(EDITORS)('the recipe for %s syncs text and cursors, and REST reads and edits it', async (name) => {
  const server = await hub();
  const address = `127.0.0.1:${await freePort()}`;
  const you = reader(SECTIONS['Try a recipe'] + SECTIONS[name], {
    '127.0.0.1:8080': new URL(server.url).host,
    '127.0.0.1:8000': address,
  });
  await you.run(you.commands('npm init'));
  you.install();
  you.saveFiles();
  await you.start(you.commands('npx esbuild'), /Local:/);

  // Each page has a profile of its own, so edits can only cross through the hub.
  const pages = await Promise.all([open('about:blank'), open('about:blank')]);
  const [left, right] = pages;
  const errors = [];
  for (const page of pages) {
    page.on('pageerror', (error) => errors.push(error.message));
    page.on('response', (response) => response.status() >= 400 && errors.push(response.url()));
    await page.goto(`http://${address}`);
  }

  await editorIn(left).click();
  await left.keyboard.insertText('Hello');
  await expect.poll(() => textIn(right)).toBe('Hello');
  await expect.poll(() => right.evaluate(distanceToCursor)).toBeLessThan(8);

  await editorIn(right).getByText('Hello').click();
  await right.keyboard.press('End');
  await right.keyboard.insertText(' there');
  await expect.poll(() => textIn(left)).toBe('Hello there');

  const curl = you.commands('curl');
  expect((await you.run(curl)).trim()).toBe('Hello there');
  const edits = [{ find: 'Hello', replace: 'Goodbye' }];
  const url = /'(.+)&format/.exec(curl)[1];
  expect((await fetch(url, { method: 'PATCH', body: JSON.stringify({ edits }) })).status).toBe(204);
  for (const page of pages) await expect.poll(() => textIn(page)).toBe('Goodbye there');
  expect(errors).toEqual([]);
});
