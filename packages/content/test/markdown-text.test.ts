import { Parser } from 'commonmark';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseMarkdown } from '../src/markdown/parse.ts';
import { isSource, sourceBlock } from '../src/markdown/source.ts';
import { writeMarkdown } from '../src/markdown/write.ts';
import { blockText } from '../src/node.ts';
import { render } from './support/commonmark.ts';

// What people type into an editor stays text when it is read as Markdown, and stays inside its block.

const RUNS = { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 1000) };

const text = (words, ...marks) => ({ type: 'text', text: words, marks });
const node = (type, ...content) => ({ type, content });
const paragraph = (...content) => node('paragraph', ...content);
const link = (href, title = null) => ({ type: 'link', attrs: { href, title } });
const list = (type, words) => node(type, node('listItem', paragraph(text(words))));

const HARMLESS = /^(<\/?(b|i|u|s|em|strong|code|kbd|sub|sup|mark|small|ins|del)>|<br ?\/?>|<!--[^<>]*-->)$/i;

/** The HTML, links and images that the reference parser finds, but for harmless tags. */
function liveParts(markdown) {
  const found = [];
  const walker = new Parser().parse(markdown).walker();
  for (let step = walker.next(); step; step = walker.next()) {
    const { type, literal, destination } = step.node;
    if (type === 'html_block' || (type === 'html_inline' && !HARMLESS.test(literal))) found.push(literal);
    if (step.entering && (type === 'link' || type === 'image')) found.push(destination);
  }
  return found;
}

test.each([
  '<script>alert(1)</script>',
  '<img src=x onerror=alert(1)>',
  '<b onmouseover=alert(1)>',
  '$<img src=x onerror=alert(1)>$',
  "$<img a='$ b ' onerror=alert(1)>",
  '$$<script>alert(1)</script>$$',
  '$$\n<script>alert(1)</script>\n$$',
  '$a\n<div onclick\n=alert(1)>$',
  '\\(x^<script>\\)',
  '[[<script>]]',
  '[[a]](javascript:alert(1))',
  '{{ <script> }}',
  '{% ![a](https://example.com/pixel) %}',
  '$<javascript:alert(1)>$',
  '<b>\n<script>alert(1)</script>',
  'a\n<!-- b --> <script>alert(1)</script>',
  'a <!--> <script>alert(1)</script> -->',
  '[^1]: <script>',
  '[a]: https://example.com',
  'https://example.com/<script>',
  '+++\na = 1\n+++',
  '---\na: 1\n---',
  '\\begin{align}\nx\n\\end{align}',
])('typed %j stays one paragraph of that text', (typed) => {
  const markdown = writeMarkdown([paragraph(text(typed))]);
  expect(liveParts(markdown)).toEqual([]);
  expect(parseMarkdown(markdown)).toEqual([paragraph(text(typed))]);
});

test('a span cannot open the code or the link that stands next to it', () => {
  const script = '<script>alert(1)</script>';
  const code = { type: 'code' };
  expect(liveParts(writeMarkdown([paragraph(text('$`$ '), text(script, code))]))).toEqual([]);
  expect(liveParts(writeMarkdown([paragraph(text(`a\n\nb ${script}`, code))]))).toEqual([]);
  expect(liveParts(writeMarkdown([paragraph(text('$]$', link('/a', script)))]))).toEqual(['/a']);
});

test('a link to a script is written as its text', () => {
  expect(writeMarkdown([paragraph(text('a', link('javascript:alert(1)')))])).toBe('a\n');
});

test('dollar signs are escaped only where they would make a formula that the text does not have', () => {
  expect(writeMarkdown([paragraph(text('$5 and $6'))])).toBe('$5 and $6\n');
  expect(writeMarkdown([paragraph(text('$a '), text('b', { type: 'bold' }), text(' c$'))])).toBe(
    '\\$a **b** c\\$\n',
  );
});

test('a typed task marker does not make a task of a plain item', () => {
  const blocks = [list('bulletList', '[x] a')];
  expect(parseMarkdown(writeMarkdown(blocks))).toEqual(blocks);
});

test('a rule at the top is not taken for front matter', () => {
  const blocks = [{ type: 'horizontalRule' }, paragraph(text('Note: a')), { type: 'horizontalRule' }];
  expect(parseMarkdown(writeMarkdown(blocks))).toEqual(blocks);
});

const fragment = fc.constantFrom(
  ...'$ $$ \\ \\( \\) \\[ \\] [ ] [[ ]] ( ) ! ^ : < > ` * _ ~ # = & ; | - + . {{ }} {% %} a x 1 é "'.split(
    ' ',
  ),
  ...[
    ' ',
    ' ',
    '\n',
    '\n',
    'a',
    '<b>',
    '<br>',
    '<script>',
    '<img src=x>',
    '<!--',
    '-->',
    'https://a.b/',
    '&amp;',
  ],
  ...['$a$', '[^1]', '[[a]]', '[x]', '\\begin{a}', '\\end{a}', '```', '    '],
);
const typed = fc.array(fragment, { minLength: 1, maxLength: 8 }).map((parts) => parts.join(''));
const marks = fc.oneof(
  { weight: 3, arbitrary: fc.constant([]) },
  fc.subarray([
    { type: 'bold' },
    { type: 'italic' },
    { type: 'strike' },
    { type: 'code' },
    link('/real', '<script>$'),
  ]),
);
const inline = fc
  .array(
    fc
      .tuple(fc.nat(5), typed, marks)
      .map(([chance, words, own]) => [...(chance === 5 ? [{ type: 'hardBreak' }] : []), text(words, ...own)]),
    { minLength: 1, maxLength: 3 },
  )
  .map((parts) => parts.flat());
const PLACES = [
  (content) => paragraph(...content),
  (content) => ({ type: 'heading', attrs: { level: 2 }, content }),
  (content) => ({ type: 'heading', attrs: { level: 3 }, content }),
  (content) => node('blockquote', paragraph(...content)),
  (content) => node('bulletList', node('listItem', paragraph(...content))),
  (content) => node('orderedList', node('listItem', paragraph(...content))),
  (content) => node('taskList', node('taskItem', paragraph(...content))),
  (content) => node('table', node('tableRow', node('tableHeader', paragraph(...content)))),
];
const typedBlock = fc.tuple(fc.constantFrom(...PLACES), inline).map(([place, content]) => place(content));
const hasSource = (block) => isSource(block) || Boolean(block.content?.some(hasSource));

test(`whatever is typed comes back as the same blocks and text, with no HTML or link (seed ${RUNS.seed})`, () => {
  const summary = (blocks) => blocks.map((block) => [block.type, blockText([block]).replace(/\s|<br>/g, '')]);
  const property = fc.property(typedBlock, typedBlock, (first, second) => {
    const blocks = [first, paragraph(text('between')), second];
    const markdown = writeMarkdown(blocks);
    expect(
      liveParts(markdown).filter((part) => part !== '/real'),
      markdown,
    ).toEqual([]);
    const parsed = parseMarkdown(markdown);
    expect(parsed.some(hasSource), markdown).toBe(false);
    expect(summary(parsed), markdown).toEqual(summary(blocks));
  });
  fc.assert(property, RUNS);
});

describe('a source block', () => {
  test.each([
    '```js\nnever closed',
    '<!-- never closed',
    '<script>',
    '$$\nx',
    '\\[\nx',
    '$$\n<!--\n$$',
    '---\ntitle: not at the top\n---',
  ])('that would reach past its end, %j, is written as code and read back as itself', (source) => {
    const blocks = [
      paragraph(text('a')),
      sourceBlock(source),
      paragraph(text('b')),
      sourceBlock('$$\ny\n$$'),
    ];
    const markdown = writeMarkdown(blocks);
    expect(markdown).toContain(`\`markdown-source\n${source}\n\``);
    expect(parseMarkdown(markdown)).toEqual(blocks);
  });

  test.each([
    ['bulletList', '- b'],
    ['orderedList', '1. b'],
    ['bulletList', '  <div>'],
    ['bulletList', '\n\n    b'],
  ])('does not join a %s next to it when it is %j', (type, source) => {
    const parsed = parseMarkdown(writeMarkdown([list(type, 'a'), sourceBlock(source), list(type, 'c')]));
    expect(parsed).toMatchObject([list(type, 'a'), {}, list(type, 'c')]);
  });

  test('does not make a link of text in another block', () => {
    const markdown = writeMarkdown([paragraph(text('[Home] and [other]')), sourceBlock('[home]: /a')]);
    expect(render(markdown)).toBe('<p>[Home] and [other]</p>\n');
  });

  test('in a cell, or a mark of its name, is text', () => {
    const cell = node('table', node('tableRow', node('tableCell', sourceBlock('<script> | a'))));
    const marked = paragraph(text('<script>', { type: 'unparsed' }, { type: 'markdown-source' }));
    expect(liveParts(writeMarkdown([cell, marked]))).toEqual([]);
  });

  test(`leaves its neighbours as they are, whatever it holds (seed ${RUNS.seed})`, () => {
    const neighbour = fc.constantFrom(...PLACES).map((place) => place([text('neighbour')]));
    const property = fc.property(neighbour, typed, neighbour, (before, source, after) => {
      fc.pre(source.trim() !== '');
      const markdown = writeMarkdown([before, sourceBlock(source), after]);
      const parsed = parseMarkdown(markdown);
      const alone = (block) => parseMarkdown(writeMarkdown([block]))[0];
      expect([parsed[0], parsed.at(-1)], markdown).toEqual([alone(before), alone(after)]);
    });
    fc.assert(property, { ...RUNS, numRuns: RUNS.numRuns / 2 });
  });
});
