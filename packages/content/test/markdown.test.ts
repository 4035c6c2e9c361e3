import { describe, expect, test } from 'vitest';
import { parseMarkdown } from '../src/markdown/parse.ts';
import { isSource } from '../src/markdown/source.ts';
import { writeMarkdown } from '../src/markdown/write.ts';
import { read } from '../src/read.ts';
import { replace } from '../src/write.ts';
import { roundTrip, written } from './support/commonmark.ts';
import { useDom } from './support/dom.ts';
import { toolsFor } from './support/editor-suite.ts';
import { storedText } from './support/stored.ts';
import { tiptapWith } from './support/tiptap.ts';

useDom();
const { opens } = toolsFor(tiptapWith({ inlineImages: false }));

/** Each of these stays in ordinary blocks, which an editor shows as text. */
const AS_TEXT = {
  'soft breaks': 'due:: Monday\nwho:: Grace',
  'inline formulas': 'Let $x_1 * y_2 * z$ and $\\{a \\, b\\}$, with $$\\sum_i a_i$$ and $0<i<n$.',
  'a formula that is wrapped': 'So $a_1 * b +\nc * d_1$ holds.',
  "LaTeX's own delimiters": 'Let \\(x\\) be \\(f(a_1) = \\frac{1}{2}\\).',
  "GitHub's formulas": 'Let $`a * b`$ hold.',
  prices: 'From $5 to **$10**, or $HOME and $PATH.',
  'wiki links': 'See [[Trip_to *Oslo*]], [[Plans/2027#May|next year]] and ![[map.png|300]].',
  'a wiki link in a cell': '| Page |\n| - |\n| [[Plans\\|next year]] |',
  'footnote references': 'It rains.[^weather][^2] Often.^[An inline note]',
  callouts: '> [!TIP]\n> Bring a coat.\n\n> [!faq]- Why?\n> It rains.',
  'tags and highlights': '#travel and #1\n==Pack== a %%secret%% ^ref-7',
  'other kinds of task': '- [x] booked\n- [>] moved\n- plain\n- [ ] open',
  'tasks in an ordered list': '1. [x] booked\n2. [ ] open',
  'brackets that are no link': '[TOC]\n\nAs in [@lee_2019, p. 3] and [1].',
  'harmless tags': 'Press <kbd>Esc</kbd>, x<sup>2</sup>, <u>**now**</u>.<br>Done.',
  'a comment in a heading': '## Setup <!-- omit in toc -->',
  'an image in a cell': '| A |\n| - |\n| ![Done](/done.png) today |',
  'line breaks in a cell': '| A |\n| - |\n| one<br>two |',
  'bare addresses': 'At https://example.org/~kim/_site_/a?b=1&c=2 for R&D.',
  'a rule before a heading': '---\n\n# One\n\n---',
  'a link to a file': '[a](file:///b)',
  subscripts: 'H~2~O',
  'template tags': 'By {{ page.author_name | join: "*" }} {% include a_b.html %}',
  'code with other marks': '**`bold`** and [`linked`](#here)',
  'marks across a line break': '*one\\\ntwo*',
  'a mark around a link': '**See [this](/a) first**',
  'more after the language of a fence': '```py linenums="1" {2,4}\nx\n```',
  'a task list with paragraphs': '- [ ] one\n\n  more\n\n- [x] two',
};

/** Each of these has a source block. */
const AS_SOURCE = {
  'YAML front matter': '---\n# Draft\ntitle: "A *day* out"\ntags:\n  - a\n\n  - b\n---\n\nText.',
  'front matter after a blank line': '---\n\ntitle: A\n...\n\nText.',
  'empty front matter': '---\n---\n\nText.',
  'TOML front matter': '+++\ntitle = "A"\n[params]\n+++\n\nText.',
  footnotes:
    'It rains.[^a]\n\n[^a]: https://example.org/rain\n[^b]: One\nline more.\n\n    A second paragraph.\n\nEnd.',
  'a block formula': '$$\n\\begin{cases}\na_1 \\\\\n- b\n\n=\n\\end{cases}\n$$',
  'a formula with text on its first and last lines': 'So $$\n- a_1\n$$ {#eq-1}',
  "LaTeX's blocks": '\\[\na_1 * b * c\n\\]\n\n\\[ a \\, b \\]\n\n\\begin{align}\na &= b \\\\\n\\end{align}',
  'a formula in a list in a quote': '> - Then\n>\n>   $$\n>   a\n>   $$',
  'a formula that could be HTML': 'If $a<b c=d$ holds.',
  'HTML blocks': '<!-- Not yet -->\n\n<details>\n<summary>Why</summary>\n\nSome **text**\n\n</details>',
  'inline HTML with attributes': 'A <span style="color: red">*red*</span> word.',
  'inline HTML in a task': '- [x] A <a name="b"></a> word',
  'inline HTML in a cell': '| A | B |\n| - | -: |\n| <img src="a.png" width="9"> | `a\\|b` |',
  'HTML with a list under it': '- <div>\n  a\n  </div>\n\n  - b',
  'a badge in a heading': '# Loom [![Build](/build.svg)](/ci) for Deno',
  'a row of badges': '[![A](/a.svg)](/a) [![B](/b.svg)](/b)\n[![C](/c.svg)](/c "Title")',
  'an admonition': '!!! note "Mind"\n    One.\n\n    Two.\n\nAfter.',
  'a comment in the form of a definition': '[//]: # (One)\n[//]: # (Two)\n\nText.',
  'a definition that source refers to': 'See <a name="a"></a> [this].\n\n[this]: /here',
  'a link with no text': 'An anchor [](#here).',
  'a link with a template in its address': '[Home]({{ site.url }}/a)',
  'text that was escaped so as not to be a span': 'Write \\$a\\$ or &lt;b&gt;.',
  "code that has the source's language": '```markdown-source\n<b>a</b>\n```',
};

const hasSource = (node) => isSource(node) || Boolean(node.content?.some(hasSource));

describe.each([
  ['as text', AS_TEXT, false],
  ['as source', AS_SOURCE, true],
])('kept %s', (_, files, usesSource) => {
  test.each(Object.entries(files))('%s', (_, file) => {
    const markdown = `${file}\n`;
    const doc = written(markdown);
    expect(read(doc, 'default', 'markdown')).toBe(markdown);
    expect(hasSource(JSON.parse(read(doc, 'default', 'json')))).toBe(usesSource);
    expect(roundTrip(`\ufeff${markdown.replaceAll('\n', '\r\n')}`)).toBe(markdown);

    const before = storedText(doc, 'default');
    replace(doc, { root: 'default', form: 'markdown', text: markdown, maxNesting: 100 });
    expect(storedText(doc, 'default')).toBe(before);
  });
});

test('in one file of them all, words can be changed, and Tiptap opens it and changes nothing', async () => {
  const { 'YAML front matter': top, ...rest } = AS_SOURCE;
  const files = Object.entries({ ...AS_TEXT, ...rest }).filter(([name]) => !name.includes('front matter'));
  const markdown = `${[top, ...files.map(([, file]) => file)].join('\n\nBetween.\n\n')}\n`;
  const doc = written(markdown);
  await opens(doc);
  const text = markdown.replace(/\b(day|rains|holds|Oslo|red|Deno|booked|One)\b/g, '$1ish');
  replace(doc, { root: 'default', form: 'markdown', text, maxNesting: 100 });
  expect(read(doc, 'default', 'markdown')).toBe(text);
  expect(await opens(doc)).toContain('Osloish');
});

test.each([
  ['tabs', '-\tone\n\t-\ttwo\n\n\nText\n\n\tcode\there', '- one\n  - two\n\nText\n\n```\ncode\there\n```'],
  ['a formula right after a line of text', 'So\n$$\na\n$$\nholds', 'So\n\n$$\na\n$$\n\nholds'],
  ['a reference link', '[a]: /b "C"\n\n[A] and [d][a]', '[A](/b "C") and [d](/b "C")'],
  ['a placeholder that is no HTML', 'A Vec<T> for <your name>', 'A Vec\\<T> for \\<your name>'],
  ['a paragraph of one no-break space', '&nbsp;', '&#xA0;'],
  ['emphasis inside emphasis', '*a *b* c*', '*a b c*'],
  ['an image inside a sentence', 'A ![b](/c) d', 'A\n\n![b](/c)\n\nd'],
  ['a loose list', '- a\n\n- b', '- a\n- b'],
])('%s comes back in another form', (_, markdown, expected) => {
  expect(roundTrip(markdown)).toBe(`${expected}\n`);
});

test('emphasis may hold any number of spans', () => {
  const text = `${'$a$ '.repeat(80_000)}end`;
  const paragraph = { type: 'paragraph', content: [{ type: 'text', text, marks: [{ type: 'bold' }] }] };
  expect(writeMarkdown([paragraph]) === `**${text}**\n`).toBe(true);
});

describe("an editor's own nodes", () => {
  const text = (words) => ({ type: 'text', text: words });
  const node = (type, ...content) => ({ type, content });
  const paragraph = (words) => node('paragraph', text(words));
  const mention = { type: 'mention', label: '@Grace' };
  const row = (...cells) => node('tableRow', ...cells.map((cell) => node('tableCell', cell)));

  test.each([
    [[node('paragraph', text('Ask '), mention), mention], 'Ask @Grace\n\n@Grace'],
    [[node('callout', node('title', text('One'), mention), node('body', text('Two')))], 'One@Grace\n\nTwo'],
    [[node('callout', text('One'), paragraph('Two'), text('Three'))], 'One\n\nTwo\n\nThree'],
    [[node('paragraph', text('One '), node('note', paragraph('Two'), paragraph('Three')))], 'One Two Three'],
    [
      [
        node(
          'table',
          row(node('bulletList', node('listItem', paragraph('One')), node('listItem', paragraph('Two')))),
        ),
      ],
      '| One Two |\n| - |',
    ],
    [
      [{ ...node('footnoteDefinition', paragraph('One'), paragraph('Two')), attrs: { label: 'a' } }],
      '[^a]: One\n\n    Two',
    ],
  ])('show their text, and blocks stay apart (%#)', (blocks, markdown) => {
    expect(writeMarkdown(blocks)).toBe(`${markdown}\n`);
  });

  test('a row that is longer than the header keeps its cells', () => {
    const table = node('table', row(paragraph('A')), row(paragraph('B'), paragraph('C')));
    expect(JSON.stringify(parseMarkdown(writeMarkdown([table])))).toContain('"C"');
  });
});
