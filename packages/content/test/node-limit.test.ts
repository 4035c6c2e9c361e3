import { expect, test } from 'vitest';
import * as Y from 'yjs';
import { checkNodes } from '../src/node-limit.ts';
import { read } from '../src/read.ts';
import { replace } from '../src/write.ts';

const count = ({ content = [] }) => content.reduce((sum, node) => sum + 1 + count(node), 0);
const rows = (row) => `${row}\n`.repeat(100);

test.each([
  ['paragraphs', rows('One line\nand another, with 2 * 3 and snake_case.\n')],
  ['headings', rows('# Title')],
  ['a table', `| a | b |\n| - | :-: |\n${rows('| 1 | 2 |')}`],
  ['a table with no outer pipes, in a quote', `> a | b\n> --- | ---\n${rows('> 1 | 2')}`],
  ['lists', rows('- one') + rows('1. two')],
  ['marks on one line', 'a **b** c _d_ e `f` g [h](i) j ~~k~~ '.repeat(100)],
  ['code that looks like a table', rows(`\`\`\`\n| a |\n| - |\n${rows('| *1* |')}\`\`\``)],
])('the nodes of %s are counted to within a tenth, in Markdown and in JSON', (_, markdown) => {
  const doc = new Y.Doc();
  replace(doc, { root: 'default', form: 'markdown', text: markdown, maxNesting: 256 });
  const json = read(doc, 'default', 'json');
  const nodes = count(JSON.parse(json));
  for (const [form, text] of Object.entries({ markdown, json })) {
    expect(() => checkNodes(text, form, nodes * 1.1), form).not.toThrow();
    expect(() => checkNodes(text, form, nodes * 0.9), form).toThrow('nodes');
  }
});

test('brackets in a JSON string, and plain text, are no nodes', () => {
  expect(() => checkNodes(JSON.stringify({ 'a\\': '"[{'.repeat(9) }), 'json', 1)).not.toThrow();
  expect(() => checkNodes('[[],{}]', 'json', 2)).toThrow('over 2 nodes');
  expect(() => checkNodes(rows('- a'), 'text', 1)).not.toThrow();
});
