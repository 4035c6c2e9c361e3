import { Editor } from '@tiptap/core';
import { Collaboration } from '@tiptap/extension-collaboration';
import { Image } from '@tiptap/extension-image';
import { TaskItem, TaskList } from '@tiptap/extension-list';
import { TableKit } from '@tiptap/extension-table';
import { Selection } from '@tiptap/pm/state';
import { StarterKit } from '@tiptap/starter-kit';
import { replace } from '@weft/content/write';
import { tests as commonmark } from 'commonmark-spec';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import * as Y from 'yjs';
import { useDom } from '../../../packages/content/test/support/dom.ts';
import { ALL_MARKDOWN, randomMarkdown } from '../../../packages/content/test/support/random-markdown.ts';
import { copyOf, storedParts, storedRuns } from '../../../packages/content/test/support/stored.ts';
import { binding } from '../src/editor/binding.ts';
import { CONTENT } from '../src/editor/extensions.ts';
import { editorMisfit } from '../src/editor/fit.ts';

useDom();

const RUNS = { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 15) };

/** The extensions of the web app in release 44bf8f5. */
const RELEASED = [
  StarterKit.configure({ undoRedo: false, trailingNode: false, link: { openOnClick: false } }),
  Image,
  TableKit,
  TaskList,
  TaskItem.configure({ nested: true }),
];

/** Uses an editor that has the stock binding. */
function withStockEditor(doc, extensions, use) {
  const editor = new Editor({ extensions: [...extensions, Collaboration.configure({ document: doc })] });
  use(editor);
  editor.destroy();
}

const send = (from, to) => Y.applyUpdate(to, Y.encodeStateAsUpdate(from, Y.encodeStateVector(to)), 'remote');

function text(characters, format = {}) {
  const made = new Y.XmlText();
  made.insert(0, characters, format);
  return made;
}

function element(name, attributes = {}, ...children) {
  const made = new Y.XmlElement(name);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  made.insert(0, children);
  return made;
}

const paragraph = (...content) => element('paragraph', {}, text(...content));
const cell = (attributes) => element('tableCell', attributes, paragraph('cell'));
const table = (...rows) => element('table', {}, ...rows.map((cells) => element('tableRow', {}, ...cells)));

function docOf(...blocks) {
  const doc = new Y.Doc();
  doc.getXmlFragment('default').insert(0, blocks);
  return doc;
}

function fromMarkdown(markdown) {
  const doc = new Y.Doc();
  replace(doc, { root: 'default', form: 'markdown', text: markdown, maxNesting: 256 });
  return copyOf(doc);
}

/** The app's editor on a copy of a document, with the updates that it would send. */
function open(source) {
  const doc = copyOf(source);
  const sent = [];
  // As the app's client does.
  doc.on('afterTransaction', (transaction) => {
    transaction._needFormattingCleanup = false;
  });
  doc.on('update', (update, origin) => origin === 'remote' || sent.push(update));
  const editor = new Editor({ extensions: [...CONTENT, binding(doc)] });
  const click = () => editor.view.dispatch(editor.state.tr.setSelection(Selection.atEnd(editor.state.doc)));
  return { doc, editor, sent, click, [Symbol.dispose]: () => editor.destroy() };
}

describe('a document that the editor would harm is named, and never touched', () => {
  const nested = (depth) => (depth ? element('blockquote', {}, nested(depth - 1)) : paragraph('deep'));
  test.each([
    ['a node “callout”', () => element('callout', {}, paragraph('a'))],
    ['a node “constructor”', () => element('constructor')],
    ['a node “text”', () => element('paragraph', {}, element('text'))],
    ['the mark “highlight”', () => paragraph('a', { highlight: {} })],
    ['the mark “bold” inside “codeBlock”', () => element('codeBlock', {}, text('a', { bold: {} }))],
    ['attribute “textAlign” on “paragraph”', () => element('paragraph', { textAlign: 'right' })],
    ['attribute “id” on “link”', () => paragraph('a', { link: { href: '/', id: 7 } })],
    ['“href” on “link” has a value', () => paragraph('a', { link: { href: 7 } })],
    ['“colspan” on “tableCell” has a value', () => table([cell({ colspan: 1e9 })])],
    ['“src” on “image” has a value', () => element('image', { src: new Y.Map() })],
    ['not allowed inside “paragraph”', () => element('paragraph', {}, element('image', { src: '/a.png' }))],
    ['not allowed inside “doc”', () => element('listItem', {}, paragraph('a'))],
    ['not laid out', () => text('bare')],
    ['not laid out', () => paragraph('a', { bold: true })],
    ['not laid out', () => new Y.Map()],
    ['200 levels', () => nested(201)],
  ])('%s', (why, block) => {
    const theirs = docOf(paragraph('Ours'));
    using before = open(theirs);
    theirs.getXmlFragment('default').push([block()]);
    send(theirs, before.doc);
    using after = open(theirs);
    for (const { doc, click, sent } of [before, after]) {
      click();
      expect(editorMisfit(doc)).toEqual({ why: expect.stringContaining(why) });
      expect(sent).toEqual([]);
    }
  });
});

test.each([
  ['is empty', () => []],
  ['lacks attributes that have defaults', () => [element('heading', {}, text('a', { link: { href: '/' } }))]],
  ['has two texts in a row', () => [element('paragraph', {}, text('a'), text('b'), text(''))]],
  ['has a bare URL', () => [paragraph('See example.com'), paragraph('b')]],
  ['has a ragged table', () => [table([cell({}), cell({})], [cell({})])]],
])('opening and clicking write nothing to a document that %s', (_, blocks) => {
  const theirs = docOf(...blocks());
  using early = open(new Y.Doc());
  send(theirs, early.doc);
  using late = open(theirs);
  for (const { doc, editor, click, sent } of [early, late]) {
    click();
    editor.setEditable(false);
    expect([editorMisfit(doc), sent]).toEqual([undefined, []]);
    expect(editor.state.doc.textContent).toBe(storedRuns(theirs, 'default').join(''));
  }
});

test("typing does not bring along other plugins' answers to remote text", () => {
  const theirs = docOf(paragraph('See example.com'), table([cell({}), cell({})], [cell({})]), paragraph('b'));
  using ours = open(new Y.Doc());
  send(theirs, ours.doc);
  ours.click();
  ours.editor.commands.insertContent('c');
  expect(ours.doc.getXmlFragment('default').toString()).toBe(
    theirs.getXmlFragment('default').toString().replace('>b<', '>bc<'),
  );
});

test('a click writes no empty paragraph to a document that another app has emptied', () => {
  const theirs = docOf(paragraph('a'));
  using ours = open(theirs);
  theirs.getXmlFragment('default').delete(0);
  send(theirs, ours.doc);
  ours.click();
  expect([ours.editor.isEmpty, ours.sent]).toEqual([true, []]);
});

test('deleting everything is written, also as the first edit', () => {
  using ours = open(docOf(paragraph('a')));
  ours.editor.commands.clearContent();
  expect(storedRuns(ours.doc, 'default')).toEqual([]);
});

test('a keystroke has only its own paragraph read again', () => {
  const theirs = docOf(...Array.from({ length: 500 }, () => paragraph('a')));
  const doc = copyOf(theirs);
  editorMisfit(doc);
  const reads = doc
    .getXmlFragment('default')
    .toArray()
    .map((block) => vi.spyOn(block, 'toArray'));
  theirs.getXmlFragment('default').get(250).firstChild.insert(0, 'b', { highlight: {} });
  send(theirs, doc);
  expect(editorMisfit(doc).why).toContain('highlight');
  expect(reads.flatMap(({ mock }, index) => (mock.calls.length > 0 ? [index] : []))).toEqual([250]);
});

describe('what the REST API makes from Markdown fits', () => {
  test('with source blocks, aligned columns and linked images, which the editor keeps', () => {
    const markdown = `---\ntitle: A\n---\n\n[![Badge](/b.svg)](/ci)\n\n$$\nx^2\n$$\n\n${ALL_MARKDOWN}`;
    const doc = fromMarkdown(markdown);
    // As release 44bf8f5 stored a linked image.
    doc.getXmlFragment('default').insert(1, [element('image', { src: '/b.svg', href: '/ci' })]);
    using ours = open(doc);
    expect(editorMisfit(ours.doc)).toBeUndefined();
    ours.editor.commands.setContent(ours.editor.getHTML());
    const stored = ours.doc.getXmlFragment('default').toString();
    for (const kept of ['markdown-source', 'href="/ci"', 'align="center"']) expect(stored).toContain(kept);
  });

  test('each example of CommonMark', () => {
    const misfits = commonmark.filter(({ markdown }) =>
      editorMisfit(fromMarkdown(markdown.replaceAll('→', '\t'))),
    );
    expect([commonmark.length, misfits]).toEqual([652, []]);
  });

  test('random Markdown', () => {
    fc.assert(
      fc.property(
        randomMarkdown,
        (markdown) => void expect(editorMisfit(fromMarkdown(markdown))).toBeUndefined(),
      ),
      RUNS,
    );
  });
});

describe('random documents', () => {
  const COMMANDS = [
    (chain) => chain.insertContent('word '),
    (chain) => chain.deleteSelection(),
    (chain) => chain.splitBlock(),
    (chain) => chain.setHardBreak(),
    (chain) => chain.setHorizontalRule(),
    (chain) => chain.setImage({ src: '/a.png', width: 20 }),
    (chain) => chain.setLink({ href: 'https://example.com' }),
    (chain) => chain.toggleHeading({ level: 2 }),
    (chain) => chain.insertTable({ rows: 2, cols: 2 }),
    (chain) => chain.addColumnAfter(),
    (chain) => chain.deleteRow(),
    (chain) => chain.setCellAttribute('colwidth', [80]),
    (chain) => chain.sinkListItem('listItem'),
    (chain) => chain.liftListItem('listItem'),
    ...[
      'Bold',
      'Italic',
      'Strike',
      'Underline',
      'Code',
      'CodeBlock',
      'Blockquote',
      'BulletList',
      'OrderedList',
      'TaskList',
    ].map((name) => (chain) => chain[`toggle${name}`]()),
  ];
  const commands = fc.array(fc.tuple(fc.nat(999), fc.nat(30), fc.constantFrom(...COMMANDS)), {
    maxLength: 8,
  });

  function run(editor, steps) {
    for (const [at, length, command] of steps) {
      const places = [];
      editor.state.doc.descendants((node, position) => {
        if (node.isTextblock) places.push(position + 1, position + node.nodeSize - 1);
      });
      const from = at % places.length;
      const to = Math.min(from + (length % 4), places.length - 1);
      command(editor.chain().setTextSelection({ from: places[from], to: places[to] })).run();
    }
  }

  test("made by the release's editor fit", () => {
    const fits = (steps) => {
      const doc = fromMarkdown(ALL_MARKDOWN);
      withStockEditor(doc, RELEASED, (editor) => run(editor, steps));
      expect(editorMisfit(copyOf(doc))).toBeUndefined();
    };
    fc.assert(fc.property(commands, fits), RUNS);
  });

  test('made by two of our editors at once fit, or can be repaired without loss', () => {
    const fits = (first, second) => {
      const start = fromMarkdown(ALL_MARKDOWN);
      using ada = open(start);
      using bob = open(start);
      run(ada.editor, first);
      run(bob.editor, second);
      send(bob.doc, ada.doc);
      const before = storedRuns(ada.doc, 'default').join('');
      editorMisfit(ada.doc)?.repair();
      expect([editorMisfit(ada.doc), storedRuns(ada.doc, 'default').join('')]).toEqual([undefined, before]);
    };
    fc.assert(fc.property(commands, commands, fits), RUNS);
  });

  const VALUES = [null, 1, 0, 'a', true, [1], { a: 1 }];
  const NAMES = [
    'paragraph',
    'heading',
    'codeBlock',
    'listItem',
    'bulletList',
    'tableCell',
    'hardBreak',
    'mention',
  ];
  const KEYS = ['level', 'language', 'colspan', 'colwidth', 'start', 'checked', 'src', 'href', 'class', 'id'];
  const MARKS = ['bold', 'code', 'link', 'highlight'];
  const pick = (items, choice) => items[choice % items.length];

  /** An edit by a program that knows no schema. */
  function meddle(doc, [where, what, a, b]) {
    const root = doc.getXmlFragment('default');
    const type = pick([root, ...root.createTreeWalker(() => true)], where);
    const at = a % (type.length + 1);
    if (what === 0) type.delete(at, Math.min(1 + (b % 3), type.length - at));
    else if (type instanceof Y.XmlText) {
      if (what === 1) type.insert(at, 'typed');
      else if (what === 2) type.format(0, at, { [pick(MARKS, b)]: pick([{}, null], a) });
      else type.format(0, at, { link: { [pick(KEYS, a)]: pick(VALUES, b) } });
    } else if (what === 1) type.insert(at, [b % 3 ? element(pick(NAMES, b)) : text('new')]);
    else if (type !== root) type.setAttribute(pick(KEYS, a), pick(VALUES, b));
  }

  test('that others edit are never written to, and if they fit, the stock binding keeps all of them', () => {
    const seen = new Set();
    const holds = (edits) => {
      const theirs = fromMarkdown(ALL_MARKDOWN);
      const undo = new Y.UndoManager(theirs.getXmlFragment('default'), { captureTimeout: 0 });
      using ours = open(theirs);
      for (const edit of edits) {
        meddle(theirs, edit);
        send(theirs, ours.doc);
        const misfit = editorMisfit(ours.doc);
        seen.add(Boolean(misfit));
        expect(misfit?.why).toBe(editorMisfit(copyOf(theirs))?.why);
        if (misfit) undo.undo();
        send(theirs, ours.doc);
        ours.click();
      }
      const plain = (doc) =>
        doc
          .getXmlFragment('default')
          .toString()
          .replace(/<[^>]*>/g, '');
      expect([ours.sent, ours.editor.state.doc.textContent]).toEqual([[], plain(theirs)]);

      const judged = copyOf(theirs);
      withStockEditor(judged, CONTENT, (editor) => editor.commands.selectAll());
      expect(plain(judged)).toBe(plain(theirs));
      const kept = attributesOf(judged);
      for (const attribute of attributesOf(theirs)) expect(kept).toContain(attribute);
    };
    const edit = fc.tuple(fc.nat(999), fc.nat(3), fc.nat(999), fc.nat(999));
    fc.assert(fc.property(fc.array(edit, { minLength: 3, maxLength: 12 }), holds), RUNS);
    expect(seen).toEqual(new Set([true, false]));
  });

  /** Each attribute and mark that has a value, with the node or character that it is on. */
  function attributesOf(doc) {
    const flat = (path, value) =>
      value && typeof value === 'object' && !Array.isArray(value)
        ? [path, ...Object.entries(value).flatMap(([key, each]) => flat(`${path}.${key}`, each))]
        : value === null
          ? []
          : [`${path}=${value}`];
    const parts = storedParts(doc, 'default').map((part) => JSON.parse(part));
    return new Set(parts.flatMap(([name, values]) => flat(name, values).slice(1)));
  }
});
