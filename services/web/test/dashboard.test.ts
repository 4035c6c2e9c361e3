import { expect, test } from 'vitest';
import { browser } from '../../hub/test/support/browser.ts';
import { editor } from '../../hub/test/support/clients.ts';
import { numberOf } from '../src/dashboard/model.ts';
import { accessible, button, drag, enter, field, reads, says, together } from './support.ts';

const visit = browser();

test('widgets are added, edited, pasted into, dragged, resized and undone, with the other looking on', async () => {
  const { ada, bob, left } = await together(visit, 'dashboard');
  const { doc } = await editor(left, 'ours');
  const boxOf = (kind) =>
    Object.values(doc.getMap('widgets').toJSON()).find((widget) => widget.kind === kind)?.box;
  await enter(field(ada, 'Your name'), 'Ada');
  for (const kind of ['table', 'metric', 'chart']) await button(ada, kind).click();
  await bob.getByRole('img', { name: 'Chart: New chart' }).waitFor();

  await enter(field(ada, 'Value'), '99%');
  await reads(() => field(bob, 'Value').inputValue(), '99%');
  await field(ada, 'Value').click();
  for (const mark of ['.selection', '.pointer']) await bob.locator(mark, { hasText: 'Ada' }).waitFor();

  await field(ada, 'Row 2, column 1').evaluate((input) => {
    const clipboardData = new DataTransfer();
    clipboardData.setData('text/plain', '=A1\t"say ""hi"""\r\n\t1,200\tmore\r\n');
    input.dispatchEvent(new ClipboardEvent('paste', { clipboardData, bubbles: true, cancelable: true }));
  });
  const cells = () =>
    bob.$$eval('tr', (rows) =>
      rows.map((row) => [...row.querySelectorAll('input')].map(({ value }) => value).join('|')),
    );
  await reads(cells, ['Item|Amount||', '=A1|say "hi"||', '|1,200|more|', '|||']);
  await button(ada, 'Undo').click();
  await reads(cells, ['Item|Amount|', 'Tea|12|', '||']);

  const metric = ada.locator('.react-grid-item', { has: field(ada, 'Value') });
  await drag(ada, metric.locator('.react-resizable-handle'), [0, 120]);
  await reads(() => boxOf('metric'), { x: 6, y: 0, w: 3, h: 5 });
  await drag(ada, metric.locator('.grip'), [310, 0]);
  await reads(() => boxOf('metric').x, 9);
  await metric.locator('.grip').press('ArrowLeft');
  await reads(() => boxOf('metric').x, 8);

  doc
    .getMap('widgets')
    .set('bad', { kind: 'constructor', box: { x: Number.NaN, h: 1e9 }, cells: { '1e9,0': {} } });
  await Promise.all([says(bob, 'This widget cannot be shown.'), field(bob, 'Value').waitFor()]);
  await accessible(bob);
});

test('a chart reads numbers as a spreadsheet shows them, and guesses at nothing', () => {
  expect(['1,200.5', '$ 12', '45%', '−3', '1,5', '', 'n/a'].map((text) => numberOf(text, 'en'))).toEqual([
    1200.5,
    12,
    45,
    -3,
    null,
    null,
    null,
  ]);
  expect(['1.200,5 €', '1.5'].map((text) => numberOf(text, 'de'))).toEqual([1200.5, null]);
});
