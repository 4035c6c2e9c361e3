import { describe, expect, test } from 'vitest';
import * as Y from 'yjs';
import { useDom } from './support/dom.ts';
import { editorSuite, toolsFor } from './support/editor-suite.ts';
import { node, paragraph, text } from './support/prosemirror-documents.ts';
import { storedText } from './support/stored.ts';
import { comment, mention, table, tiptapWith } from './support/tiptap.ts';

useDom();
const tiptap = tiptapWith({ inlineImages: false });
editorSuite(tiptap);

const { get, opens, put } = toolsFor(tiptap);
const blocksOf = (doc) => JSON.parse(get(doc, 'json')).content;
const hashedKeys = (doc) => new Set(storedText(doc, 'default').match(/comment--.{8}/g));

/** The document after a change of its Markdown, which Tiptap must then leave as it is. */
async function edited(doc, from, to) {
  expect(get(doc)).toContain(from);
  const after = put(doc, get(doc).replace(from, to));
  await opens(after);
  return after;
}

describe('what Markdown cannot show', () => {
  test('a mention reads as its label, and stays a mention when the words beside it are formatted', async () => {
    const doc = await tiptap.typed(paragraph('Ask ', mention, ' or ', node('mention', { id: 'grace' })));
    expect([get(doc, 'text'), get(doc), get(doc, 'html')]).toEqual([
      'Ask @Ada or @grace',
      'Ask @Ada or @grace\n',
      '<p>Ask @Ada or @grace</p>',
    ]);
    const [{ content }] = blocksOf(await edited(doc, 'Ask', '**Ask**'));
    expect(content).toMatchObject([
      text('Ask', 'bold'),
      text(' '),
      mention,
      text(' or '),
      { type: 'mention' },
    ]);
  });

  test('a highlight, a colour and an alignment stay when their paragraph becomes a bold heading', async () => {
    const marks = [
      { type: 'highlight', attrs: { color: 'yellow' } },
      { type: 'textStyle', attrs: { color: 'red' } },
    ];
    const doc = await tiptap.typed(node('paragraph', { textAlign: 'right' }, text('Launch day', ...marks)));
    const [heading] = blocksOf(await edited(doc, 'Launch day', '## **Launch day**'));
    expect(heading.attrs).toEqual({ level: 2, textAlign: 'right' });
    expect(heading.content[0].marks).toEqual(expect.arrayContaining([{ type: 'bold' }, ...marks]));
  });

  test('a new row of a table gets the widths of its columns', async () => {
    const doc = await tiptap.typed(
      table([paragraph('A'), paragraph('B')], [paragraph('one'), paragraph('two')]),
    );
    const [{ content: rows }] = blocksOf(await edited(doc, 'two |', 'two |\n| three | four |'));
    expect(rows.map((row) => row.content.map((cell) => cell.attrs.colwidth))).toEqual(
      Array(3).fill([[100], [101]]),
    );
  });

  test('a list that loses its numbers loses their attributes', async () => {
    const item = node('listItem', null, paragraph('Only item'));
    const doc = await tiptap.typed(node('orderedList', { start: 4, type: 'a' }, item));
    expect(blocksOf(await edited(doc, '4. ', '- '))).toEqual([node('bulletList', null, item)]);
  });

  test('marks that overlap keep the keys that the binding gave them', async () => {
    const doc = await tiptap.typed(
      paragraph(text('one ', comment('a')), text('two', comment('a'), comment('b'))),
    );
    expect(hashedKeys(doc).size).toBe(2);
    for (const after of [
      await edited(doc, 'one two', '*one two*'),
      put(doc, get(doc, 'json').replace('one', 'first'), 'json'),
    ]) {
      expect(hashedKeys(after)).toEqual(hashedKeys(doc));
      expect(storedText(after, 'default')).not.toContain('"comment"');
    }
  });
});

describe('images', () => {
  test('an image among words becomes a block between them', async () => {
    const doc = put(new Y.Doc(), 'Before ![A](/a.png) after');
    expect(blocksOf(doc)).toEqual([
      paragraph('Before'),
      node('image', { src: '/a.png', alt: 'A' }),
      paragraph('after'),
    ]);
    await opens(doc);
  });

  test.each(['# Title ![A](/a.png) here', '[![A](/a.png)](/a)', '[![A](/a.png)](/a) [![B](/b.png)](/b)'])(
    '%s has no node, and reads back as it was written',
    async (markdown) => {
      const doc = put(new Y.Doc(), markdown);
      expect([get(doc), (await opens(doc)).trim()]).toEqual([`${markdown}\n`, markdown]);
    },
  );

  test('in a root whose images have a link, as the first release stored them, a new one can have a link too', () => {
    const linked = (name) => node('image', { src: `/${name}.png`, href: `/${name}` });
    const doc = put(new Y.Doc(), JSON.stringify(node('doc', null, linked('a'))), 'json');
    expect(blocksOf(put(doc, `${get(doc)}\n[![](/b.png)](/b)`))).toEqual([linked('a'), linked('b')]);
  });

  test('in a root whose images are inline, new ones are inline', async () => {
    const inline = tiptapWith({ inlineImages: true });
    const doc = await inline.sample();
    const added = '\n![A](/a.png)\n\n# Title ![B](/b.png) here\n';
    const after = put(doc, get(doc) + added);
    expect(get(after)).toBe(get(doc) + added);
    expect(
      blocksOf(after)
        .slice(-2)
        .map(({ type }) => type),
    ).toEqual(['paragraph', 'heading']);
    await toolsFor(inline).opens(after);
  });
});
