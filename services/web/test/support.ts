import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { expect } from 'vitest';
import { pair } from '../../hub/test/support/cluster.ts';

const AXE = readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8');

export const button = (page, name) => page.getByRole('button', { name, exact: true });
export const field = (page, name) => page.getByRole('textbox', { name, exact: true });
export const says = (page, words) =>
  page
    .getByText(words, { exact: typeof words === 'string' })
    .first()
    .waitFor();
export const reads = (read, expected) => expect.poll(read, { interval: 50 }).toEqual(expected);

export async function enter(input, text) {
  await input.fill(text);
  await input.press('Enter');
}

/** A new document, open in two browsers, each on a node of its own. */
export async function together(visit, type, options) {
  const { left, right } = await pair();
  await left.json('POST', '/api/documents', { id: 'ours', type, title: 'Ours' });
  const [ada, bob] = await Promise.all(
    [left, right].map(({ url }, index) => visit(`${url}/documents/ours`, index ? options : {})),
  );
  for (const page of [ada, bob]) await says(page, 'Saved');
  return { ada, bob, left, right };
}

export async function drag(page, from, [across, down]) {
  const { x, y, width, height } = await from.boundingBox();
  await page.mouse.move(x + width / 2, y + height / 2);
  await page.mouse.down();
  await page.mouse.move(x + width / 2 + across, y + height / 2 + down, { steps: 12 });
  // The libraries take in moves once a frame.
  await page.evaluate(() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done))));
  await page.mouse.up();
}

/** No serious finding of axe, light and wide or dark on a phone, where nothing may stick out either. */
export async function accessible(page) {
  await page.evaluate(AXE);
  for (const [colorScheme, width] of [
    ['dark', 375],
    ['light', 1280],
  ]) {
    await Promise.all([page.emulateMedia({ colorScheme }), page.setViewportSize({ width, height: 720 })]);
    await reads(() => page.evaluate('document.documentElement.scrollWidth'), width);
    const { violations } = await page.evaluate("axe.run({ resultTypes: ['violations'], preload: false })");
    const serious = violations.filter(({ impact }) => ['serious', 'critical'].includes(impact));
    expect(serious.map(({ id, nodes }) => `${id}: ${nodes[0].html}`)).toEqual([]);
  }
}

/** Waits until the page, and all that it has loaded, can be loaded again with no hub. */
export async function keptOffline(page) {
  const cached = async () => {
    const { scope } = await navigator.serviceWorker.ready;
    const assets = performance.getEntriesByType('resource').filter(({ name }) => name.includes('/assets/'));
    return (
      await Promise.all(
        [{ name: scope }, ...assets].map(({ name }) => caches.match(name, { ignoreVary: true })),
      )
    ).every(Boolean);
  };
  await reads(() => page.evaluate(cached), true);
}

/** Types at the end of the text once the page knows that it is offline, and waits until IndexedDB has the edit. */
export async function typeOffline(page, text) {
  await says(page, /^Offline/);
  await field(page, 'Text').focus();
  await page.keyboard.press('Control+End');
  await page.keyboard.type(text);
  await says(page, 'Offline, kept on this device');
  // A later transaction waits for the earlier ones.
  await page.evaluate(async () => {
    const answer = (request) =>
      new Promise((done) => request.addEventListener('success', () => done(request.result)));
    for (const { name } of await indexedDB.databases()) {
      const database = await answer(indexedDB.open(name));
      await answer(database.transaction('updates').objectStore('updates').count());
      database.close();
    }
  });
}

/** The id of the document of each note that says that edits are unsent. */
export const unsentNotes = (page) =>
  page.evaluate(() =>
    Object.keys(localStorage)
      .filter((key) => key.includes(':unsent:'))
      .map((key) => JSON.parse(localStorage[key]).id),
  );
