import { expect, test } from 'vitest';
import { writeHtml } from '../src/html.ts';
import { sourceBlock } from '../src/markdown/source.ts';
import { read } from '../src/read.ts';
import { written } from './support/commonmark.ts';

const htmlOf = (markdown) => read(written(markdown), 'default', 'html');
const text = (words) => ({ type: 'text', text: words });
const node = (type, ...content) => ({ type, content });

test.each([
  '<script>alert(1)</script>',
  'a <img src=x onerror=alert(1)> b',
  'a <kbd>b</kbd> <!-- c -->',
  '| a |\n| - |\n| <iframe src=x></iframe> |',
  '> - $$\n>   <script>\n>   $$',
  '```"><script>\na\n```',
])('HTML in %j is escaped', (markdown) => {
  const html = htmlOf(markdown);
  expect(html).toContain('&#60;');
  expect(html.replace(/<\/?(p|pre|code|blockquote|ul|li)( class="[^"<>]*")?>/g, '')).not.toContain('<');
});

test('a heading that is kept as source for its badge is still a heading with an image', () => {
  expect(htmlOf('# Loom [![Build](/b.svg)](/ci)')).toBe(
    '<h1>Loom <a href="/ci" rel="noopener noreferrer nofollow"><img src="/b.svg" alt="Build"></a></h1>',
  );
});

test('links in a source block are as safe as any', () => {
  expect(writeHtml([sourceBlock('[a](steam://run) ![b](file:///c)')])).toBe('<p>a <img alt="b"></p>');
});

test('a source block that cannot be parsed shows as code', () => {
  expect(writeHtml([sourceBlock('>'.repeat(200))])).toMatch(
    /^<pre><code class="language-markdown-source">&#62;/,
  );
});

test("a code block's class has only its language", () => {
  expect(htmlOf('```js title="a"\nb\n```')).toBe('<pre><code class="language-js">b</code></pre>');
});

test("an editor's own nodes show their text or label, and blocks stay apart", () => {
  const mention = { type: 'mention', label: '@<Grace>' };
  const callout = node(
    'callout',
    node('title', text('One '), mention),
    node('body', node('span', text('Two'))),
    mention,
  );
  expect(
    writeHtml([callout, text('Three'), node('paragraph', node('span', text('Four')), text('teen'))]),
  ).toBe('<p>One @&#60;Grace&#62;</p><p>Two</p><p>@&#60;Grace&#62;</p><p>Three</p><p>Fourteen</p>');
});
