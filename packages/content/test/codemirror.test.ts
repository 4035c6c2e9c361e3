import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import * as Y from 'yjs';
import { useDom } from './support/dom.ts';
import { expectRefusal, RUNS, remote } from './support/writes.ts';

useDom();

async function open(text: string) {
  const [{ EditorView }, { yCollab }] = await Promise.all([
    import('@codemirror/view'),
    import('y-codemirror.next'),
  ]);
  const doc = new Y.Doc();
  const view = new EditorView({ extensions: [yCollab(doc.getText('code'), null)] });
  onTestFinished(() => view.destroy());
  view.dispatch({ changes: { from: 0, insert: text } });
  return { view, root: remote(doc, 'code') };
}

const CODE = 'if (a < b) {\n\treturn "<b>old</b>"; // *not* Markdown\n}\n';

test('what CodeMirror holds is read as it is, in every format', async () => {
  const { root } = await open(CODE);
  expect([root.get('text'), root.get('markdown'), root.json()]).toEqual([CODE, CODE, CODE]);
  expect(root.get('html')).toMatch(/^<pre>[^<]*<\/pre>$/);
  expectRefusal(() => root.put('# Title', 'markdown'), 'text/plain');
});

test.each(['text', 'json'])(
  'a word changes by %s in an open CodeMirror, whose cursor stays',
  async (form) => {
    const { view, root } = await open(CODE);
    view.dispatch({ selection: { anchor: CODE.indexOf('Markdown') } });
    expect(root.put(root.get(form), form)).toBe(0);
    expect(root.change('old', 'newer', form)).toBeLessThan(50);
    expect(view.state.doc.toString()).toBe(CODE.replace('old', 'newer'));
    expect(view.state.selection.main.head).toBe(CODE.indexOf('Markdown') + 2);
  },
);

test('an open CodeMirror follows random writes and a restore', async () => {
  const text = fc.string({
    unit: fc.constantFrom('a', 'word ', '\n', '\t', '😀', '😁', '語'),
    maxLength: 30,
  });
  const { view, root } = await open(CODE);
  const restore = root.save();
  fc.assert(
    fc.property(text, (wanted) => {
      root.put(wanted, 'text');
      expect([view.state.doc.toString(), root.get('text')]).toEqual([wanted, wanted]);
    }),
    RUNS,
  );
  restore();
  expect(view.state.doc.toString()).toBe(CODE);
});

// The hub turns the line ends of a plain text body into LF before it writes.
test.each([
  ['a\r\nold\r\nc\r\n', 'a\nnew\nc\n', 'a\r\nnew\r\nc\r\n'],
  ['a\r\nb', 'first\na\nb\nlast\n', 'first\r\na\r\nb\r\nlast\r\n'],
  ['a\nb\r\nc\rd\n', 'b\nc\nnew\n', 'b\r\nc\rnew\n'],
  ['a\r\n', '', ''],
])('stored line ends stay, as Monaco on Windows needs: %j', (stored, body, expected) => {
  const doc = new Y.Doc();
  doc.getText('code').insert(0, stored);
  remote(doc, 'code').put(body, 'text');
  expect(doc.getText('code').toString()).toBe(expected);
});
