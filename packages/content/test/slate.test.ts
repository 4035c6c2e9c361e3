import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as Y from 'yjs';
import { editorSuite } from './support/editor-suite.ts';
import { connect, SAMPLE, slate, typed } from './support/slate.ts';
import { copyOf } from './support/stored.ts';
import { expectRefusal, RUNS, remote } from './support/writes.ts';

editorSuite(slate);

test('Slate reads as paragraphs, with its marks and links', () => {
  const root = remote(typed(SAMPLE), 'content');
  expect(root.get('text')).toBe(
    'The plan\nWe ship soon in crimson with these notes for  alone\n\nfirst item\nsecond\nline\n\nLast words',
  );
  expect(root.get('markdown')).toMatch(
    /^The plan\n\nWe ship \*\*soon\*\* in crimson with \[these notes\]\(https:\/\/example.com\/1\)/,
  );
  expect(root.json().content[0]).toEqual({
    type: 'paragraph',
    content: [{ type: 'text', text: 'The plan' }],
  });
});

test.each(['json', 'markdown'])('an open Slate editor sees words change by %s, and nothing else', (form) => {
  const doc = typed(SAMPLE);
  const editor = connect(doc);
  let expected = JSON.stringify(editor.children);
  for (const word of ['The', 'soon', 'crimson', 'notes', 'alone', 'second', 'line']) {
    remote(doc, 'content').change(word, word.toUpperCase(), form);
    expected = expected.replace(word, word.toUpperCase());
    expect(editor.children).toEqual(JSON.parse(expected));
  }
});

test('any other JSON is refused, with what can be written', () => {
  const root = remote(typed(SAMPLE), 'content');
  const { content } = root.json();
  for (const blocks of [[], content.slice(1), [...content, content[0]]])
    expectRefusal(
      () => root.putJson({ type: 'doc', content: blocks }),
      'a Slate document. In this format you can change words',
    );
  expectRefusal(() => root.change('"bold"', '"italic"'), 'Slate');
  expectRefusal(() => root.change('The plan', 'The\\nplan'), 'Slate');
});

test('an open Slate editor follows a restore', async () => {
  // A text that is emptied keeps its marks in the editor, for the next typing. Yjs does not store those.
  const stored = ({ children }) =>
    JSON.parse(JSON.stringify(children, (_, node) => (node?.text === '' ? { text: '' } : node)));
  const property = fc.asyncProperty(slate.documents, slate.documents, async (first, second) => {
    const doc = await first();
    const editor = connect(doc);
    const before = stored(editor);
    const restore = remote(doc, 'content').save();
    Y.applyUpdate(doc, Y.encodeStateAsUpdate(await second()), 'other');
    doc.transact(() => editor.sharedRoot.delete(0, 1), 'other');
    restore();
    expect([stored(editor), stored(connect(copyOf(doc)))]).toEqual([before, before]);
  });
  await fc.assert(property, RUNS);
});

test('a Slate document inside a map is searched by block, and takes changes of words only', () => {
  const doc = new Y.Doc();
  const page = doc.getMap('pages').set('home', new Y.XmlText());
  page.applyDelta(
    typed(SAMPLE)
      .get('content', Y.XmlText)
      .toDelta()
      .slice(0, 1)
      .flatMap(({ insert }) => [{ insert: insert.clone() }, { insert: new Y.XmlText('We ship') }]),
  );
  const root = remote(doc, 'pages');
  expect(root.get('text')).toBe('The plan\nWe ship');
  expect(root.put(root.get())).toBe(0);
  root.change('ship', 'sail');
  expect(page.toDelta().map(({ insert }) => insert.toString())).toEqual(['The plan', 'We sail']);
  expectRefusal(() => root.change('\\nWe', ' We'), 'change words');
  expectRefusal(() => root.putJson({ ...root.json(), about: 'New' }), 'change words');
});
