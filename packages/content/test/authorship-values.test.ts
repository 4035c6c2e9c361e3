import { YNotebook } from '@jupyter/ydoc';
import { timeOf } from '@weft/protocol';
import { expect, onTestFinished, test, vi } from 'vitest';
import { YKeyValue } from 'y-utility/y-keyvalue';
import * as Y from 'yjs';
import { brief, History } from './support/history.ts';

const mapOf = (doc: Y.Doc) => doc.getMap('root');
const arrayOf = (doc: Y.Doc) => doc.getArray('root');
const map = (entries) => new Y.Map(Object.entries(entries));
const setAll = (entries) => (doc: Y.Doc) => {
  for (const [key, value] of Object.entries(entries)) mapOf(doc).set(key, value);
};

const authorsIn = (history: History) => history.authors().map(({ path, user }) => [path, user]);
const changesIn = (history: History, since: Y.Doc) =>
  history.changes(since).map(({ op, path, before, after, user }) => [op, path, before, after, user]);

/** Ada starts the document. */
function begin(change, root = 'root') {
  const history = new History(root);
  history.edit('ada', change);
  return { history, first: history.save() };
}

test('each value has a path and an author, and a plain object is one value', () => {
  const { history } = begin(
    setAll({ plain: { a: 1 }, nested: map({ list: Y.Array.from([1]), empty: map({}) }) }),
  );
  history.edit('bob', (doc) => mapOf(doc).get('nested').get('list').push([2]));
  expect(history.authors()).toEqual([
    { path: ['nested', 'empty'], user: 'ada', at: timeOf(0) },
    { path: ['nested', 'list', 0], user: 'ada', at: timeOf(0) },
    { path: ['nested', 'list', 1], user: 'bob', at: timeOf(1) },
    { path: ['plain'], user: 'ada', at: timeOf(0) },
  ]);
});

test('only what changed is listed, as JSON, and an overwritten value is an insert with both sides', () => {
  const { history, first } = begin(setAll({ same: 1, again: { a: 1 }, other: 'x', gone: 3 }));
  history.edit('bob', setAll({ again: { a: 1 }, other: Uint8Array.of(1, 2), gone: 4, big: 5n }));
  history.edit('cy', (doc) => mapOf(doc).delete('gone'));
  expect(history.changes(first)).toEqual([
    { op: 'delete', path: ['gone'], before: 3, after: null, user: 'cy', at: timeOf(2) },
    { op: 'insert', path: ['big'], before: null, after: '5', user: 'bob', at: timeOf(1) },
    { op: 'insert', path: ['other'], before: 'x', after: 'AQI=', user: 'bob', at: timeOf(1) },
  ]);
});

test('a shifted index is no change', () => {
  const { history, first } = begin((doc) => arrayOf(doc).push(['a', 'b', 'c', map({ n: 1 })]));
  history.edit('bob', (doc) => arrayOf(doc).delete(1));
  history.edit('cy', (doc) => {
    arrayOf(doc).get(2).set('n', 2);
    arrayOf(doc).unshift(['x', 'y']);
  });
  expect(changesIn(history, first)).toEqual([
    ['delete', [1], 'b', null, 'bob'],
    ['insert', [0], null, 'x', 'cy'],
    ['insert', [1], null, 'y', 'cy'],
    ['insert', [4, 'n'], 1, 2, 'cy'],
  ]);
});

test('a map that comes or goes has a row for each value, each with its own user', () => {
  const { history, first } = begin(setAll({ card: map({ a: 1 }) }));
  history.edit('bob', (doc) => mapOf(doc).get('card').set('b', 2));
  expect(changesIn(history, new Y.Doc())).toEqual([
    ['insert', ['card', 'a'], null, 1, 'ada'],
    ['insert', ['card', 'b'], null, 2, 'bob'],
  ]);
  const second = history.save();
  history.edit('bob', (doc) => mapOf(doc).get('card').delete('b'));
  history.edit('cy', (doc) => mapOf(doc).clear());
  expect(changesIn(history, first)).toEqual([['delete', ['card', 'a'], 1, null, 'cy']]);
  expect(changesIn(history, second)).toEqual([
    ['delete', ['card', 'a'], 1, null, 'cy'],
    ['delete', ['card', 'b'], 2, null, 'bob'],
  ]);
});

test('a map that is replaced is compared with the new one, unless that is of another kind', () => {
  const { history, first } = begin(setAll({ card: map({ a: 1, b: 2 }), other: map({ a: 1 }) }));
  history.edit('bob', setAll({ card: map({ a: 1, b: 3 }), other: 7 }));
  expect(changesIn(history, first)).toEqual([
    ['insert', ['card', 'b'], 2, 3, 'bob'],
    ['delete', ['other', 'a'], 1, null, 'bob'],
    ['insert', ['other'], null, 7, 'bob'],
  ]);
});

test('rich text in a map changes with an attribute, for who set that', () => {
  const heading = new Y.XmlElement('heading');
  heading.insert(0, [new Y.XmlText('Plan')]);
  const { history } = begin((doc) => mapOf(doc).set('body', new Y.XmlFragment()).push([heading]));
  const before = history.save();
  history.edit('bob', (doc) => mapOf(doc).get('body').get(0).setAttribute('level', 2));
  expect(history.changes(before)).toMatchObject([
    {
      op: 'insert',
      path: ['body'],
      after: { content: [{ attrs: { level: 2 } }] },
      user: 'bob',
      changes: [{ op: 'keep', text: 'Plan', user: 'ada' }],
    },
  ]);
});

test('a root that was a text and is a map lists the end of the one and the start of the other', () => {
  const { history, first } = begin((doc) => doc.getText('root').insert(0, 'Hi'));
  history.edit('bob', (doc) => {
    doc.getText('root').delete(0, 2);
    doc.getText('root').setAttribute('a', 1);
  });
  expect(history.changes(first)).toMatchObject([
    { op: 'delete', text: 'Hi' },
    { op: 'insert', path: ['a'], after: 1 },
  ]);
});

test('a key-value array replaces the pair of a key that is set', () => {
  const set = (key, val) => (doc) => new YKeyValue(arrayOf(doc)).set(key, val);
  const { history } = begin(set('a', 1));
  history.edit('ada', set('b', 2));
  const before = history.save();
  history.edit('bob', set('a', 3));
  expect(authorsIn(history)).toEqual([
    [[0], 'ada'],
    [[1], 'bob'],
  ]);
  expect(changesIn(history, before)).toEqual([
    ['delete', [0], { key: 'a', val: 1 }, null, 'bob'],
    ['insert', [1], null, { key: 'a', val: 3 }, 'bob'],
  ]);
});

test("the source of a notebook's cell has a row for each author, and its change says who did which part", () => {
  // Jupyter reads each cell that it makes before it adds it, and Yjs warns of that.
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  const history = new History('cells');
  function edit(user, change): void {
    const notebook = new YNotebook();
    Y.applyUpdate(notebook.ydoc, Y.encodeStateAsUpdate(history.doc));
    change(notebook);
    history.receive(user, Y.encodeStateAsUpdate(notebook.ydoc));
    notebook.dispose();
  }
  edit('ada', (notebook) => notebook.addCell({ id: 'a', cell_type: 'code', source: 'print(1)' }));
  const before = history.save();
  edit('bob', (notebook) => notebook.getCell(0).updateSource(6, 6, '2, '));
  edit('cy', (notebook) => notebook.getCell(0).updateSource(9, 10));

  const source = history.authors().filter(({ path }) => path.join() === '0,source');
  expect(brief(source)).toEqual([
    ['print(', 'ada'],
    ['2, ', 'bob'],
    [')', 'ada'],
  ]);
  expect(changesIn(history, before)).toEqual([['insert', [0, 'source'], 'print(1)', 'print(2, )', 'cy']]);
  expect(brief(history.changes(before)[0].changes)).toEqual([
    ['keep', 'print(', 'ada'],
    ['delete', '1', 'cy'],
    ['insert', '2, ', 'bob'],
    ['keep', ')', 'ada'],
  ]);
});
