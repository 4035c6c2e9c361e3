import fc from 'fast-check';

/** The words that a reader sees in random Markdown. No driver's documents may use them. */
export const NEW_WORDS = ['quokka', 'numbat', 'dingo', 'wombat', 'bilby', 'żółw'];

const word = fc.constantFrom(...NEW_WORDS);
const some = (item, maxLength = 3) => fc.array(item, { minLength: 1, maxLength });

const SPANS = [
  (text) => text,
  (text) => `**${text}**`,
  (text) => `*${text}*`,
  (text) => `~~${text}~~`,
  (text) => `\`${text}\``,
  (text) => `***${text}***`,
  (text) => `**\`${text}\`**`,
  (text) => `[${text}](https://example.com/a)`,
  (text) => `[**${text}**](https://example.com/b "Title")`,
  (text) => `[\`${text}\`](/c)`,
  (text) => `${text} 🙂 \\* 1 < 2`,
  (text) => `${text} ![Picture](https://example.com/p.png)`,
];
const span = fc
  .tuple(fc.oneof(fc.constant(SPANS[0]), fc.constantFrom(...SPANS)), word)
  .map(([wrap, text]) => wrap(text));
const line = some(span).map((spans) => spans.join(' '));

const prefixed = (first, rest, text) => first + text.replaceAll('\n', `\n${rest}`);
const row = (cells) => `| ${cells.join(' | ')} |`;

const leaf = fc.oneof(
  { weight: 3, arbitrary: line },
  fc.tuple(line, line).map((lines) => lines.join('\\\n')),
  fc.tuple(fc.integer({ min: 1, max: 6 }), line).map(([level, text]) => `${'#'.repeat(level)} ${text}`),
  fc
    .tuple(fc.constantFrom('', 'js', 'elvish'), some(word))
    .map(([info, lines]) => `\`\`\`${info}\n${lines.join('\n')}\n\`\`\``),
  fc.constantFrom(
    '***',
    '![Picture](https://example.com/q.png "Title")',
    '[![Badge](/b.svg)](/ci)',
    '```\n```',
  ),
  fc
    .tuple(fc.constantFrom('---', ':-:', '--:'), some(fc.tuple(line, fc.oneof(line, fc.constant('')))))
    .map(([align, [head, ...body]]) => [head, ['---', align], ...body].map(row).join('\n')),
  word.chain((text) => fc.constantFrom(`$$\n${text}^2\n$$`, `<div>\n${text}\n</div>`)),
);

function block(depth: number): fc.Arbitrary<string> {
  if (depth === 0) return leaf;
  const inner = some(block(depth - 1), 2).map((blocks) => blocks.join('\n\n'));
  const item = fc.oneof(
    line,
    fc.tuple(line, inner).map((parts) => parts.join('\n\n')),
  );
  const list = (markers, items) =>
    fc
      .tuple(fc.constantFrom(...markers), some(items))
      .map(([marker, texts]) =>
        texts.map((text) => prefixed(marker, marker.endsWith('. ') ? '   ' : '  ', text)).join('\n'),
      );
  return fc.oneof(
    { weight: 4, arbitrary: leaf },
    inner.map((text) => prefixed('> ', '> ', text)),
    list(['- ', '1. ', '7. '], fc.oneof({ weight: 3, arbitrary: item }, inner)),
    list(['- [ ] ', '- [x] '], item),
  );
}

/** One or more blocks, with every kind of block and mark, nested in each other. */
export const randomMarkdown = some(block(2)).map((blocks) => blocks.join('\n\n'));

/** Every kind of block and mark once. */
export const ALL_MARKDOWN = `# quokka *numbat*

dingo **wombat** ~~bilby~~ \`żółw\` [quokka](https://example.com/a)\\
numbat

- dingo
  1. wombat
  2. bilby

* [x] żółw
* [ ] quokka

> numbat
>
> - dingo

\`\`\`js
wombat
bilby
\`\`\`

---

![Picture](https://example.com/p.png)

| żółw | quokka |
| --- | :-: |
| **numbat** | dingo |

wombat
`;
