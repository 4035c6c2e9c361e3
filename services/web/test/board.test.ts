import { expect, test } from 'vitest';
import * as Y from 'yjs';
import { browser } from '../../hub/test/support/browser.ts';
import { editor } from '../../hub/test/support/clients.ts';
import { arrange, positionAt, seed } from '../src/board/model.ts';
import { accessible, button, drag, enter, field, reads, says, together } from './support.ts';

const visit = browser();
const cardsOf = (page) =>
  page.$$eval('.column', (columns) =>
    columns.map((column) => [...column.querySelectorAll('.text')].map((card) => card.textContent)),
  );
const card = (page, name) => button(page, name);

test('cards are added, edited, dragged by pointer, keyboard and touch, and never copied or lost', async () => {
  const { ada, bob, left } = await together(visit, 'board', { hasTouch: true });
  const both = (expected) => Promise.all([ada, bob].map((page) => reads(() => cardsOf(page), expected)));
  await both([[], [], []]);
  for (const text of ['One', 'Two']) await enter(field(ada, 'Add a card to To do'), text);
  await both([['One', 'Two'], [], []]);

  await drag(ada, card(ada, 'One'), [320, 0]);
  await both([['Two'], ['One'], []]);
  await card(bob, 'Two').press('Space');
  await says(bob, /You have lifted/);
  await bob.keyboard.press('ArrowRight');
  await says(bob, /You have moved/);
  await bob.keyboard.press('Space');
  await both([[], ['Two', 'One'], []]);

  const devtools = await bob.context().newCDPSession(bob);
  const { x, y } = await card(bob, 'Two').boundingBox();
  const touch = (type, across) =>
    devtools.send('Input.dispatchTouchEvent', {
      type,
      touchPoints: across ? [{ x: x + across, y: y + 10 }] : [],
    });
  await touch('touchStart', 20);
  await bob.locator('.lifted').waitFor();
  for (const across of [100, 200, 340]) await touch('touchMove', across);
  await says(bob, /You have moved/);
  await touch('touchEnd');
  await both([[], ['One'], ['Two']]);

  for (const page of [ada, bob]) await page.context().setOffline(true);
  for (const page of [ada, bob]) await says(page, 'Offline');
  await Promise.all([drag(ada, card(ada, 'One'), [-320, 0]), drag(bob, card(bob, 'One'), [320, 0])]);
  for (const page of [ada, bob]) await says(page, 'Offline, kept on this device');
  for (const page of [ada, bob]) await page.context().setOffline(false);
  await reads(async () => JSON.stringify(await cardsOf(ada)) === JSON.stringify(await cardsOf(bob)), true);
  expect((await cardsOf(ada)).flat().sort()).toEqual(['One', 'Two']);

  await ada.locator('.card', { hasText: 'Two' }).getByLabel('Edit card').click();
  await enter(field(ada, 'Card text'), '<i>Three</i>');
  await bob.locator('.card', { hasText: '<i>Three</i>' }).getByLabel('Delete card').click();
  await reads(async () => (await cardsOf(ada)).flat(), ['One']);

  const { doc } = await editor(left, 'ours');
  await button(ada, 'Edit card').click();
  await field(ada, 'Card text').fill('Half typed');
  const [moved] = doc.getMap('cards').values();
  moved.set('place', { column: 'start-1', position: 'a0' });
  await both([[], ['Half typed'], []]);

  doc.getMap('cards').set('bad', { text: { a: 1 }, place: { column: 7, position: '!' } });
  doc.getMap('columns').set('bad', null);
  await Promise.all([says(ada, 'This card cannot be shown.'), says(ada, 'Half typed')]);
  await button(ada, 'Column').click();
  await button(bob, 'Delete New column').waitFor();
  await accessible(ada);
});

test('two who seed a board apart get one set of columns, and a card outlives its column', () => {
  const [ada, bob] = [new Y.Doc(), new Y.Doc()];
  for (const doc of [ada, bob]) seed(doc);
  ada.getMap('columns').delete('start-1');
  for (const id of ['a', 'b'])
    bob.getMap('cards').set(id, { text: id, place: { column: 'start-1', position: 'a0' } });
  Y.applyUpdate(ada, Y.encodeStateAsUpdate(bob));
  const columns = arrange(ada.getMap('columns').toJSON(), ada.getMap('cards').toJSON());
  expect(columns.map(({ text, cards }) => [text, cards.length])).toEqual([
    ['To do', 2],
    ['Done', 0],
  ]);
  expect(positionAt(columns[0].cards, 1) > 'a0').toBe(true);
});
