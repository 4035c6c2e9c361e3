import { Editor } from '@tiptap/core';
import { Fragment, Slice } from '@tiptap/pm/model';
import { Selection } from '@tiptap/pm/state';
import { tests as commonmark } from 'commonmark-spec';
import { expect, test } from 'vitest';
import * as Y from 'yjs';
import { useDom } from '../../../packages/content/test/support/dom.ts';
import { ALL_MARKDOWN } from '../../../packages/content/test/support/random-markdown.ts';
import { binding } from '../src/editor/binding.ts';
import { CONTENT } from '../src/editor/extensions.ts';
import { editorMisfit } from '../src/editor/fit.ts';
import { imagesIn } from '../src/editor/images/add.ts';
import { imageLimits } from '../src/editor/images/limits.ts';
import { insertSlice } from '../src/editor/insert.ts';
import { completeAddress } from '../src/editor/links/address.ts';
import { looksLikeMarkdown } from '../src/editor/paste/looks-like-markdown.ts';
import { markdownSlice } from '../src/editor/paste/markdown.ts';

useDom();

function open(...extensions) {
  const editor = new Editor({ extensions: [...CONTENT, ...extensions] });
  const insert = (slice) => editor.view.dispatch(insertSlice(editor.state.tr, slice));
  return {
    editor,
    paste: (markdown) => insert(markdownSlice(markdown, editor.state)),
    addImage: (src) => insert(new Slice(Fragment.from(editor.schema.node('image', { src })), 0, 0)),
    images: () => imagesIn(editor.state.doc.content).length,
    [Symbol.dispose]: () => editor.destroy(),
  };
}

test.each([
  '# Title',
  '\ufeff# Title\r\n\r\nText',
  '## Title\nText',
  '- one\n- two',
  '1. one\n\n2. two',
  '- [ ] task',
  '> quoted',
  '- one;\n- two;',
  '---\ntitle: A\n---\n{% include a.html %}',
  '$$\na = b\n$$',
  'So[^1]\n\n[^1]: Ibid.',
  'a | b\n--|--\n1 | 2',
  'See [this](https://example.com).',
  '![](/a.png)',
  'Run `npm test` first',
  'It is **très** good, or *not*',
  '```js\nconst a = 1;\nconst b = 2;\n```',
])('%j is Markdown', (text) => expect(looksLikeMarkdown(text)).toBe(true));

test.each([
  'Dear Ada,\nthanks.\n\n- Bob',
  '2 * 3 * 4 = 24, and 2*3*4 too',
  '1984. That was the year.',
  '#1 of the #tags',
  '# config\nserver:\n  port: 8080',
  '# install\nnpm ci\nnpm start',
  'https://example.com/_a_/b*c*',
  'Call __init__ in my_file_name',
  'rm *.js *.ts',
  'handlers[0](event)',
  'it`s Bob`s',
  '# Add them\nimport os\ntotal = a + b\nprint(total)',
  '#!/bin/sh\n# Build\nmake',
  '/**\n * One\n * Two\n */\nfunction a() {\n}',
])('%j is not Markdown', (text) => expect(looksLikeMarkdown(text)).toBe(false));

test.each([
  [' example.com/a b ', 'https://example.com/a b'],
  ['example.com:8080/a', 'https://example.com:8080/a'],
  ['http://example.com', 'http://example.com'],
  ['ada@example.com', 'mailto:ada@example.com'],
  ['tel:123', 'tel:123'],
  ['/documents/a', '/documents/a'],
  ...[
    '',
    'two words',
    'https://',
    'JavaScript:alert(1)',
    'java\nscript:alert(1)',
    'data:text/html,a',
    'file:///a',
  ].map((typed) => [typed, undefined]),
])('the typed address %j means %j', (typed, meant) => expect(completeAddress(typed)).toBe(meant));

test.each([
  ['<p>Say</p>', ' **this** ', '<p>Say <strong>this</strong> </p>'],
  [
    '<ul><li><p>a</p></li><li><p></p></li></ul>',
    '- b\n- c',
    '<ul><li><p>a</p></li><li><p>b</p></li><li><p>c</p></li></ul>',
  ],
  ['<p>Text</p>', '# Title', '<p>Text</p><h1>Title</h1><p></p>'],
])('at the end of %s, pasting %j gives %s', (start, markdown, expected) => {
  using ours = open();
  const { editor } = ours;
  editor.commands.setContent(start);
  editor.view.dispatch(editor.state.tr.setSelection(Selection.atEnd(editor.state.doc)));
  ours.paste(markdown);
  expect(editor.getHTML()).toBe(expected);
});

test('each example of CommonMark, when pasted, gives a document that other editors can open', () => {
  const doc = new Y.Doc();
  using ours = open(binding(doc));
  const misfits = commonmark.filter(({ markdown }) => {
    ours.editor.commands.clearContent();
    ours.paste(markdown.replaceAll('→', '\t'));
    return editorMisfit(doc);
  });
  expect([commonmark.length, misfits]).toEqual([652, []]);
});

test('wherever an image is added, no text is lost, and the next key lands right after the image', () => {
  using ours = open();
  const { editor } = ours;
  ours.paste(ALL_MARKDOWN);
  const start = editor.state;
  const places = [];
  start.doc.descendants(({ isTextblock, nodeSize }, at) => {
    if (isTextblock) places.push(at + 1, at + Math.floor(nodeSize / 2), at + nodeSize - 1);
  });
  expect(places.length).toBeGreaterThan(30);
  for (const place of places) {
    editor.view.updateState(start);
    editor.commands.setTextSelection(place);
    ours.addImage('/new.png');
    editor.view.dispatch(editor.state.tr.insertText('§'));
    const { doc } = editor.state;
    const text = doc.textBetween(0, doc.content.size, '', ({ attrs }) =>
      attrs.src === '/new.png' ? '▣' : '',
    );
    const [before, after] = [
      start.doc.textBetween(0, place),
      start.doc.textBetween(place, start.doc.content.size),
    ];
    expect(text).toBe(`${before}▣§${after}`);
  }
});

test('an image that would take the document past 20 MB of images is refused, with a message', () => {
  const messages = [];
  using ours = open(imageLimits((message) => messages.push(message)));
  const src = 'data:image/png;base64,'.padEnd(500_000, 'A');
  ours.editor.commands.setContent(Array(39).fill({ type: 'image', attrs: { src } }));
  ours.editor.commands.insertContentAt(39, { type: 'paragraph' });
  ours.addImage(src);
  expect([ours.images(), messages]).toEqual([40, []]);
  ours.addImage(src);
  expect([ours.images(), messages]).toEqual([40, [expect.stringContaining('20 MB in all')]]);
});
