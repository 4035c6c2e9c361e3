import { YNotebook } from '@jupyter/ydoc';
import fc from 'fast-check';
import { $getRoot } from 'lexical';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { YKeyValue } from 'y-utility/y-keyvalue';
import * as Y from 'yjs';
import { blocknoteDriver, withEditor } from './support/blocknote.ts';
import { useDom } from './support/dom.ts';
import { lexicalDriver, openLexical } from './support/lexical.ts';
import { milkdown } from './support/milkdown.ts';
import { prosemirror } from './support/prosemirror.ts';
import { line, quillDriver, runQuill, useQuill } from './support/quill.ts';
import { slate } from './support/slate.ts';
import { copyOf, storedParts, storedRuns, storedText } from './support/stored.ts';
import { Team } from './support/team.ts';
import { tiptapWith } from './support/tiptap.ts';

useDom();
useQuill();

const RUNS = {
  seed: Number(process.env.SEED ?? 1),
  numRuns: Number(process.env.RUNS ?? 4),
  endOnFailure: true,
};
const WORD = 'Жук';
const tiptap = tiptapWith({ inlineImages: true });
const DRIVERS = [
  tiptap,
  prosemirror,
  milkdown,
  blocknoteDriver,
  lexicalDriver(1),
  lexicalDriver(2),
  quillDriver,
  slate,
];

const paste = (source) => (doc) => Y.applyUpdate(doc, Y.encodeStateAsUpdate(source));

/** The end of each stretch of characters in a line: where a user could type on. A tab is a node of its own in Lexical. */
function* placesIn(type) {
  let index = 0;
  for (let item = type._start; item; item = item.right) {
    if (item.deleted || !item.countable) continue;
    if (item.content instanceof Y.ContentType) yield* placesIn(item.content.type);
    if (item.content instanceof Y.ContentString)
      for (const match of item.content.str.matchAll(/[^\n\t]+/g))
        yield [type, index + match.index + match[0].length];
    index += item.length;
  }
}

const placesOf = (doc, root) => [...placesIn(doc.get(root))];
const typeAt = ([type, index]) => Y.Text.prototype.insert.call(type, index, WORD);
const wordsIn = (text) => text.split(WORD).length - 1;

/** Reverts twice, and checks that the editor opens the result and changes nothing. Gives the text that it shows. */
async function revertAndOpen(team, { root, open, derived = [] }, user = 'ann') {
  team.revert(user);
  expect(team.revert(user), 'a second revert').toBeUndefined();
  const doc = copyOf(team.sync().doc('bob'));
  // Editors join texts that have become neighbours, and Lexical numbers its list items anew.
  const holdsText = (part) => part === '["YXmlText",{}]' || /^\["YMap",.*"__type":"text"/.test(part);
  const parts = () => storedParts(doc, root, [...derived, '__value']).filter((part) => !holdsText(part));
  const before = parts();
  const { text } = await open(doc);
  expect(parts()).toEqual(before);
  return text;
}

describe.each(DRIVERS)('$name', (driver) => {
  const { root } = driver;

  async function keepsWords(source, picks) {
    const team = new Team().edit('ann', paste(source));
    const places = placesOf(team.doc('bob'), root);
    const chosen = places.filter((_, index) => picks.some((pick) => pick % places.length === index));
    team.edit('bob', () => chosen.reverse().forEach(typeAt));
    expect(wordsIn(await revertAndOpen(team, driver))).toBe(chosen.length);
    expect(storedRuns(team.hub, root).join('').replaceAll(WORD, '').replaceAll('\n', '')).toBe('');
  }

  test("keeps a word that another user typed into each of the user's paragraphs, lists and tables", async () => {
    const sample = await driver.sample();
    const all = placesOf(copyOf(sample), root).map((_, index) => index);
    for (const third of [0, 1, 2])
      await keepsWords(
        sample,
        all.filter((index) => index % 3 === third),
      );
  });

  test("keeps others' words in random documents of the user's", async () => {
    const picks = fc.array(fc.nat(99), { minLength: 1, maxLength: 3 });
    await fc.assert(
      fc.asyncProperty(driver.documents, picks, async (make, picked) => keepsWords(await make(), picked)),
      RUNS,
    );
  });

  test('gets back a document that the user replaced', async () => {
    const property = fc.asyncProperty(driver.documents, driver.documents, async (makeOld, makeNew) => {
      const team = new Team().edit('bob', paste(await makeOld()));
      const version = storedText(team.hub, root);
      const shared = team.doc('ann').get(root, Y.XmlText);
      shared.delete(0, shared.length);
      for (const key of shared._map.keys()) shared.removeAttribute(key);
      team.edit('ann', paste(await makeNew()));
      await revertAndOpen(team, driver);
      expect(storedText(team.hub, root)).toBe(version);
    });
    await fc.assert(property, { ...RUNS, numRuns: Math.ceil(RUNS.numRuns / 2) });
  });
});

describe('BlockNote', () => {
  /** Makes an edit in a real editor. */
  async function edit(team, user, change) {
    await withEditor(team.doc(user), (editor) => change(editor, editor.document));
    team.sync();
  }
  const outline = (blocks) =>
    blocks.map(({ type, content, children }) => [
      type,
      content.map(({ text }) => text).join(''),
      ...outline(children),
    ]);
  const shown = (team) => withEditor(copyOf(team.hub), (editor) => outline(editor.document));
  const paragraph = (content, children = []) => ({ type: 'paragraph', content, children });

  test('gives a paragraph its own block, if the user made it a heading in which another has typed', async () => {
    const team = new Team();
    await edit(team, 'bob', (editor, blocks) => editor.replaceBlocks(blocks, [paragraph('Plan')]));
    await edit(team, 'ann', (editor, [first]) => editor.updateBlock(first, { type: 'heading' }));
    team.edit('bob', (doc) => typeAt(placesOf(doc, blocknoteDriver.root)[0]));
    await revertAndOpen(team, blocknoteDriver);
    expect((await shown(team)).slice(0, 2)).toEqual([
      ['paragraph', 'Plan'],
      ['heading', WORD],
    ]);
  });

  test('joins nested blocks that come back with those that another user has nested since', async () => {
    const team = new Team();
    await edit(team, 'bob', (editor, blocks) =>
      editor.replaceBlocks(blocks, [paragraph('Top', [paragraph('Old')])]),
    );
    await edit(team, 'ann', (editor, [first]) => editor.removeBlocks(first.children));
    await edit(team, 'bob', (editor, [first]) => editor.updateBlock(first, { children: [paragraph('New')] }));
    await revertAndOpen(team, blocknoteDriver);
    expect((await shown(team))[0]).toEqual(['paragraph', 'Top', ['paragraph', 'Old'], ['paragraph', 'New']]);
  });
});

test('an open Lexical keeps what another user typed into a word that the user had made bold', async () => {
  const [team, driver] = [new Team(), lexicalDriver(1)];
  const editors = { ann: openLexical(1), bob: openLexical(1) };
  async function edit(user, change) {
    await editors[user].receive(team.hub);
    await editors[user].edit(() => change($getRoot().getAllTextNodes()));
    team.edit(user, paste(editors[user].doc));
  }
  team.edit('bob', paste(await driver.sample()));
  await edit('ann', ([title]) => title.splitText(7)[1].setFormat('bold'));
  await edit('bob', ([, word]) => word.spliceText(2, 0, WORD));
  const text = await revertAndOpen(team, driver);
  expect(text).toMatch(new RegExp(`Launch (plan${WORD}|${WORD}plan)\n`));
  await editors.bob.receive(team.hub);
  expect(editors.bob.text()).toBe(text);
});

test("an open Quill keeps the user's heading for another's word in it, and loses their other lines", async () => {
  const team = new Team().edit('bob', (doc) => doc.getText('quill').insert(0, 'Body\n'));
  await runQuill(team.doc('ann'), {
    typed: [...line('Title', { header: 1 }), ...line('Spam', { list: 'bullet' })],
  });
  team.sync().edit('bob', (doc) => doc.getText('quill').insert(2, WORD));
  const open = copyOf(team.hub);
  team.revert('ann');
  await runQuill(open, { later: [team.hub] });
  expect(open.getText('quill').toDelta()).toEqual([...line(WORD, { header: 1 }), { insert: 'Body\n' }]);
});

test('an open CodeMirror shows the revert', async () => {
  const [{ EditorView }, { yCollab }] = await Promise.all([
    import('@codemirror/view'),
    import('y-codemirror.next'),
  ]);
  const team = new Team();
  const [ann, bob] = ['ann', 'bob'].map(
    (user) => new EditorView({ extensions: [yCollab(team.doc(user).getText('code'), null)] }),
  );
  onTestFinished(() => void [ann, bob].map((view) => view.destroy()));
  team.edit('bob', () => bob.dispatch({ changes: { from: 0, insert: 'one()\ntwo()\n' } }));
  team.edit('ann', () => ann.dispatch({ changes: { from: 0, to: 6, insert: 'spam()\n' } }));
  team.edit('bob', () => bob.dispatch({ changes: { from: 5, insert: WORD } }));
  team.revert('ann');
  team.sync();
  expect([ann, bob].map(({ state }) => state.doc.toString())).toEqual(Array(2).fill(`one()\n${WORD}two()\n`));
});

test("an open notebook gets back a deleted cell, and keeps the user's cell for another's code in it", () => {
  // Jupyter reads each cell that it makes before it adds it, and Yjs warns of that.
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  const team = new Team();
  const notebooks = { ann: new YNotebook(), bob: new YNotebook(), fresh: new YNotebook() };
  onTestFinished(() => void Object.values(notebooks).map((notebook) => notebook.dispose()));
  function edit(user, change) {
    paste(team.hub)(notebooks[user].ydoc);
    change(notebooks[user]);
    team.edit(user, paste(notebooks[user].ydoc));
  }
  const outputs = [{ output_type: 'stream', name: 'stdout', text: '1' }];
  const code = (id, source, outputs) => ({
    id,
    cell_type: 'code',
    source,
    metadata: {},
    outputs,
    execution_count: null,
  });
  edit('bob', (notebook) => notebook.addCell(code('old', 'print(1)', outputs)));
  const [old] = notebooks.bob.toJSON().cells;
  edit('ann', (notebook) =>
    notebook.insertCells(1, [code('shared', 'spam', outputs), code('spam', 'spam', [])]),
  );
  edit('ann', (notebook) => notebook.deleteCell(0));
  edit('bob', (notebook) => notebook.cells[0].updateSource(2, 2, WORD));
  team.revert('ann');
  for (const { ydoc } of Object.values(notebooks)) paste(team.hub)(ydoc);
  for (const notebook of Object.values(notebooks))
    expect(notebook.toJSON().cells).toEqual([old, code('shared', WORD, [])]);
  expect(storedText(notebooks.fresh.ydoc, 'cells')).toBe(storedText(team.hub, 'cells'));
});

test("an open key-value store, as tldraw's, gets back each record that no other user has touched since", () => {
  const team = new Team();
  const [ann, bob] = ['ann', 'bob'].map((user) => new YKeyValue(team.doc(user).getArray('records')));
  const keys = ['moved', 'deleted', 'moved again', 'deleted later'];
  team.edit('bob', () => keys.map((key) => bob.set(key, 'old')));
  team.edit('ann', () => [...keys, 'new'].map((key) => ann.set(key, 'spam')));
  team.edit('ann', () => ann.delete('deleted'));
  team.edit('bob', () => [bob.set('moved again', 'newer'), bob.delete('deleted later')]);
  team.revert('ann');
  expect(team.revert('ann')).toBeUndefined();
  const stored = storedText(team.hub, 'records');
  team.sync();
  expect([...keys, 'new'].map((key) => bob.get(key))).toEqual(['old', 'old', 'newer', undefined, undefined]);
  expect(storedText(team.hub, 'records')).toBe(stored);
});
