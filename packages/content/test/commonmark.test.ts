import { tests } from 'commonmark-spec';
import { expect, test } from 'vitest';
import { isSource, sourceOf } from '../src/markdown/source.ts';
import { read } from '../src/read.ts';
import { render, roundTrip, written } from './support/commonmark.ts';

// Each example of the CommonMark specification is written into an empty Tiptap root and read back as Markdown.
// It keeps its meaning if the reference parser renders the same HTML from both.

/** The judge's only normalisation: spaces before a tag at the start of a line. Code has its `<` escaped. */
const meaning = (markdown) => render(markdown).replace(/^ +(?=<)/gm, '');

const examples = tests.map(({ number, markdown: shown }) => {
  const markdown = shown.replaceAll('→', '\t');
  const doc = written(markdown);
  const output = read(doc, 'default', 'markdown');
  const sources = sourcesIn(JSON.parse(read(doc, 'default', 'json')) ?? {});
  return { number, output, sources, kept: meaning(output) === meaning(markdown) };
});

function sourcesIn(node) {
  return isSource(node) ? [sourceOf(node)] : (node.content?.flatMap(sourcesIn) ?? []);
}

const LOST = {
  'editors do not store whether a list is loose': [109, 300, 306, 311, 313, 314, 315, 320, 321, 326],
  'emphasis inside the same emphasis is stored once': [
    369, 373, 389, 407, 408, 409, 417, 418, 419, 425, 426, 427, 432, 461, 463, 464, 465, 466, 468,
  ],
  'in Tiptap an image is a block': [579, 587],
  'a tag with no values that nothing closes is taken for text': [201, 613],
  'an HTML block that never ends is written as code': [173],
};

test('all but the listed examples keep their meaning', () => {
  const lost = examples.filter(({ kept }) => !kept).map(({ number }) => number);
  expect(lost).toEqual(
    Object.values(LOST)
      .flat()
      .sort((a, b) => a - b),
  );
  expect([examples.length - lost.length, examples.length]).toEqual([618, 652]);
});

test('source blocks are used for what has no node, and seldom otherwise', () => {
  const reasonFor = (source) => {
    if (/<[a-z/!?]/i.test(source)) return 'html';
    if (/^\[[\s\S]*?\]:/.test(source)) return 'definition';
    return source.includes('![') ? 'image' : 'fallback';
  };
  const counts = {};
  for (const { sources } of examples.filter(({ kept }) => kept)) {
    const reason = sources.length > 0 ? reasonFor(sources[0]) : 'nodes';
    counts[reason] = (counts[reason] ?? 0) + 1;
  }
  expect(counts).toEqual({ nodes: 532, image: 2, html: 68, definition: 13, fallback: 3 });
});

test('what comes out goes in and out again unchanged', () => {
  expect(examples.filter(({ output }) => roundTrip(output) !== output)).toEqual([]);
});
