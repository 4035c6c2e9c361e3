import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import fc from 'fast-check';
import { afterAll, beforeAll, expect } from 'vitest';
import * as Y from 'yjs';
import { launchChromium } from '../../../../services/hub/test/support/browser.ts';
import type { Driver } from './driver.ts';

export const op = (insert, attributes = undefined) => ({ insert, ...(attributes && { attributes }) });

let page = null;

/** Quill runs in Chromium, because in happy-dom its tables come apart on edits that a browser takes well. */
export function useQuill(): void {
  let running = null;
  beforeAll(async () => {
    const entryPoints = [fileURLToPath(new URL('quill-page.ts', import.meta.url))];
    const { outputFiles } = await build({ entryPoints, bundle: true, write: false });
    running = await launchChromium();
    page = await running.newPage();
    await page.route('**', (route) => route.fulfill({ contentType: 'text/html', body: '' }));
    await page.goto('http://localhost/');
    await page.addScriptTag({ content: outputFiles[0].text });
  });
  afterAll(() => running?.close());
}

const stateOf = (doc: Y.Doc): string => Buffer.from(Y.encodeStateAsUpdate(doc)).toString('base64');

/**
 * Opens `doc` in Quill, enters `typed`, and lets each of the `later` states arrive. What Quill wrote goes into `doc`.
 * y-quill never writes a whole document back, so what Quill cannot hold shows only as a difference between the two.
 */
export async function runQuill(doc: Y.Doc, { typed = [], later = [] } = {}): Promise<{ text: string }> {
  const input = JSON.stringify({ states: [doc, ...later].map(stateOf), typed });
  const { steps, state, text } = JSON.parse(await page.evaluate((json) => globalThis.runQuill(json), input));
  for (const { shown, stored } of steps) expect(shown, 'Quill holds something else').toEqual(stored);
  Y.applyUpdate(doc, Buffer.from(state, 'base64'));
  return { text };
}

/** Enters the content into Quill, whose binding stores it. */
export async function makeQuill(...typed): Promise<Y.Doc> {
  const doc = new Y.Doc();
  await runQuill(doc, { typed });
  return doc;
}

export const mention = op({ mention: { denotationChar: '@', id: '1', value: 'Ada' } });
export const image = op({ image: 'https://example.com/a.png' }, { alt: 'Picture', width: '40' });
export const video = op({ video: 'https://example.com/v' });
export const line = (words, format = undefined) => [op(words), op('\n', format)];

const SAMPLE = [
  ...line('Launch plan', { header: 1 }),
  ...[
    op('We ship '),
    op('today', { bold: true }),
    op(' with '),
    op('the guide', { link: 'https://example.com/' }),
  ],
  ...[op(', says '), mention, op('\n\n')],
  op('Coloured', { color: '#ff0000', underline: true }),
  ...line(' words', { align: 'center', indent: 1 }),
  ...line('first', { list: 'bullet' }),
  ...line('inner', { list: 'ordered', indent: 1 }),
  ...line('second', { list: 'bullet' }),
  ...line('Quoted', { blockquote: true }),
  ...line('packed', { list: 'checked' }),
  ...line('posted', { list: 'unchecked' }),
  ...line('const answer', { 'code-block': 'javascript' }),
  ...line('  return', { 'code-block': 'javascript' }),
  ...['Name', 'Role', 'Grace', 'Admiral'].flatMap((cell, at) => line(cell, { table: `row-${at >> 1}` })),
  ...[op('Look '), image, op('\n'), video, op('The end')],
];

const some = (each, maxLength = 3) => fc.array(each, { minLength: 1, maxLength });
const words = some(fc.constantFrom('alpha ', 'beta ', 'gamma ', 'größe ', '日本 ', '😀 ', '* ', '# ')).map(
  (all) => all.join(''),
);
const FORMATS = [
  ...[{ bold: true }, { italic: true }, { bold: true, strike: true }, { code: true }, { underline: true }],
  ...[{ link: 'https://example.com/' }, { color: '#ff0000' }, { script: 'sub' }, { size: 'large' }],
];
const inline = some(
  fc.oneof(
    { weight: 3, arbitrary: words.map((text) => op(text)) },
    { weight: 3, arbitrary: fc.tuple(words, fc.constantFrom(...FORMATS)).map((parts) => op(...parts)) },
    fc.constantFrom(mention, image),
  ),
);
const lineWith = (format) =>
  fc.tuple(inline, format).map(([ops, attributes]) => [...ops, op('\n', attributes)]);
const listFormat = fc
  .tuple(fc.constantFrom('bullet', 'ordered', 'checked', 'unchecked'), fc.constantFrom(0, 0, 1, 2))
  .map(([list, indent]) => ({ list, ...(indent && { indent }) }));
const flat = (lists) => lists.flat();
const anyBlock = fc.oneof(
  {
    weight: 3,
    arbitrary: lineWith(fc.constantFrom(undefined, undefined, { align: 'right' }, { indent: 2 })),
  },
  lineWith(fc.constantFrom({ header: 2 }, { header: 3, align: 'center' }, { blockquote: true })),
  { weight: 2, arbitrary: some(lineWith(listFormat), 4).map(flat) },
  some(words.map((text) => line(text, { 'code-block': 'plain' }))).map(flat),
  some(fc.tuple(inline, inline)).map((rows) => [
    ...rows.flatMap((cells, at) => cells.flatMap((ops) => [...ops, op('\n', { table: `row-${at}` })])),
    op('\n'),
  ]),
  fc.constant([op('\n')]),
);

export const quillDriver: Driver = {
  name: 'Quill',
  root: 'quill',
  writes: 'any-or-409',
  sample: () => makeQuill(...SAMPLE),
  // Markdown never removes a video, so these stay Quill documents when a write removes every format.
  documents: fc.tuple(some(anyBlock, 6), fc.nat(6), fc.constantFrom([], [op('last line')])).map(
    ([blocks, at, end]) =>
      () =>
        makeQuill(...blocks.toSpliced(at, 0, [...line('Film'), video]).flat(), ...end),
  ),
  open: runQuill,
};
