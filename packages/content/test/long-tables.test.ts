import fc from 'fast-check';
import { expect, test } from 'vitest';
import { mergeAroundUnchangedRows } from '../src/long-tables.ts';
import { parseMarkdown } from '../src/markdown/parse.ts';
import { writeMarkdown } from '../src/markdown/write.ts';
import { mergeBlocks } from '../src/merge/blocks.ts';

const merge = (stored, markdown) =>
  mergeBlocks(stored, parseMarkdown(markdown), (block) => parseMarkdown(writeMarkdown([block])));

const table = (name, repeatsAfter) =>
  `| ${name} | B |\n| - | - |\n${Array.from({ length: 60 }, (_, at) => `| ${at % repeatsAfter} | *x* |\n`).join('')}`;
const MARKDOWN = `${table('First', 60)}\nBetween\n\n${table('Second', 7)}`;

test('only the changed row of a long table is merged, and the others stay themselves', () => {
  const stored = parseMarkdown(MARKDOWN);
  const sizes = [];
  const merged = mergeAroundUnchangedRows(stored, MARKDOWN.replace('| 30 |', '| new |'), (blocks, text) => {
    sizes.push(blocks.map(({ content }) => content.length));
    return merge(blocks, text);
  });
  expect(sizes).toEqual([[4, 1, 2]]);
  expect(merged[2]).toBe(stored[2]);
  expect(merged[0].content.flatMap((row, at) => (row === stored[0].content[at] ? [] : at))).toEqual([31]);
});

test('whatever lines are changed, the result reads as it does when the tables are merged whole', () => {
  const line = fc.constantFrom(
    '',
    '```',
    '| 3 | *x* |',
    '| a | b | c |',
    '| - | - | - |',
    '| :- | -: |',
    '> a',
  );
  const place = fc.oneof(fc.nat(130), fc.constantFrom(0, 1, 65, 66));
  const splices = fc.array(fc.tuple(place, fc.nat(3), fc.array(line, { maxLength: 2 })), { maxLength: 3 });
  const stored = parseMarkdown(MARKDOWN);
  const property = fc.property(splices, (changes) => {
    const lines = MARKDOWN.split('\n');
    for (const [at, count, added] of changes) lines.splice(at, count, ...added);
    const wanted = lines.join('\n');
    expect(writeMarkdown(mergeAroundUnchangedRows(stored, wanted, merge))).toBe(
      writeMarkdown(merge(stored, wanted)),
    );
  });
  fc.assert(property, { numRuns: Number(process.env.RUNS ?? 25), seed: Number(process.env.SEED ?? 1) });
});
