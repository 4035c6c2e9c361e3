import { YNotebook } from '@jupyter/ydoc';
import fc from 'fast-check';
import { beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import * as Y from 'yjs';
import { expectRefusal, RUNS, remote } from './support/writes.ts';

// Jupyter reads each cell that it makes before it adds it, and Yjs warns of that.
beforeEach(() => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  return () => warn.mockRestore();
});

const markdown = (id, source = '# Marmots') => ({ id, cell_type: 'markdown', source, metadata: {} });
const stream = (text) => ({ output_type: 'stream', name: 'stdout', text });
const result = (text) => ({
  output_type: 'execute_result',
  data: { 'text/plain': text },
  metadata: {},
  execution_count: 1,
});
const code = (id, source = 'print(1)', outputs = []) => ({
  id,
  cell_type: 'code',
  source,
  metadata: { tags: ['a'] },
  outputs,
  execution_count: null,
});

function open(cells?) {
  const notebook = cells
    ? YNotebook.create({ data: { cells, metadata: { title: 'Census' } } })
    : new YNotebook();
  onTestFinished(() => notebook.dispose());
  return { notebook, root: remote(notebook.ydoc, 'cells') };
}

/** Both the open notebook and a new one have these cells, and the new one changes nothing. */
function expectCells(notebook, cells): void {
  const state = Y.encodeStateAsUpdate(notebook.ydoc);
  const fresh = open().notebook;
  let changes = 0;
  fresh.ydoc.on('update', (_, origin) => {
    if (origin !== 'hub') changes++;
  });
  Y.applyUpdate(fresh.ydoc, state, 'hub');
  expect([notebook.toJSON().cells, fresh.toJSON().cells, changes]).toEqual([cells, cells, 0]);
}

/** Uses each shared type that Jupyter expects in a code cell. */
function expectWorks(cell): void {
  cell.updateSource(0, 0, '# ');
  cell.setMetadata('trusted', true);
  cell.appendStreamOutput(0, 'more');
  expect(cell.toJSON()).toMatchObject({ metadata: { trusted: true }, outputs: [{ text: '1\nmore' }, {}] });
  expect(cell.youtputs.get(1).get('data')).toEqual({ 'text/plain': '2' });
}

test('a notebook is read and searched, and a word changes in place', () => {
  const cells = [markdown('a'), code('b', 'count(marmots)', [stream('seven\n')])];
  const { notebook, root } = open(structuredClone(cells));
  expect(root.json()).toEqual(cells);
  expect(root.get('text').split('\n')).toEqual(
    expect.arrayContaining(['# Marmots', 'count(marmots)', 'seven']),
  );
  expect(root.put(root.get())).toBe(0);
  const [cell, changes] = [notebook.getCell(1), []];
  cell.changed.connect((_, change) => changes.push(change));
  root.change('count(', 'list(');
  expect(notebook.getCell(1)).toBe(cell);
  expect(changes).toEqual([{ sourceChange: [{ delete: 4 }, { insert: 'lis' }] }]);
});

test.each([
  ['whose first cell is Markdown', [markdown('a'), code('b')]],
  ['that has no code cell', [markdown('a')]],
  ['that has no cell', []],
])('a code cell is added to a notebook %s', (_, cells) => {
  const { notebook, root } = open(structuredClone(cells));
  const wanted = [...cells, code('new', 'print(1); 2', [stream('1\n'), result('2')])];
  root.putJson(wanted);
  expectCells(notebook, wanted);
  expectWorks(notebook.cells.at(-1));
});

test('cells as an .ipynb file has them are completed, once', () => {
  const { notebook, root } = open([markdown('cell-1')]);
  const cells = [
    markdown('cell-1'),
    { cell_type: 'code', source: ['a\n', 'b'], outputs: [stream(['1\n', '2'])] },
    { cell_type: 'code', source: '' },
  ];
  root.putJson(cells);
  expect(root.putJson(cells)).toBe(0);
  expectCells(notebook, [
    markdown('cell-1'),
    { ...code('cell-2', 'a\nb', [stream('1\n2')]), metadata: {} },
    { ...code('cell-3', ''), metadata: {} },
  ]);
});

test('a cell that Jupyter could not open is refused', () => {
  const { root } = open([markdown('a')]);
  const faults = { cell_type: 'sql', source: 7, metadata: [], outputs: [{ output_type: 'stream' }] };
  for (const [key, value] of Object.entries(faults))
    expectRefusal(
      () => root.putJson([markdown('a'), { ...code('b'), [key]: value }]),
      `could not open "1.${key}`,
    );
  expectRefusal(() => root.putJson([null]), 'Jupyter');
});

test('a changed output is announced to an open notebook', () => {
  const { notebook, root } = open([code('a', '1', [result('old')])]);
  const changes = [];
  notebook.getCell(0).changed.connect((_, change) => changes.push(...Object.keys(change)));
  root.change('old', 'new');
  expect(changes).toEqual(['outputsChange']);
});

test("a notebook's own metadata is seeded and changed", () => {
  const { notebook } = open();
  const meta = remote(notebook.ydoc, 'meta');
  meta.putJson({ nbformat: 4, nbformat_minor: 5, metadata: { kernelspec: { name: 'python3' } } });
  meta.change('python3', 'julia');
  expect(notebook.getMetadata('kernelspec')).toEqual({ name: 'julia' });
  expectRefusal(() => meta.putJson({ nbformat: 4, metadata: 'none' }), 'Jupyter');
});

test('an open notebook follows random writes and a restore, also where a cell changes its type', () => {
  const [id, text] = [fc.constantFrom(...'abcde'), fc.constantFrom('', 'one', 'one two', 'three\n')];
  const outputs = fc.array(fc.oneof(text.map(stream), text.map(result)), { maxLength: 2 });
  const cell = fc.oneof(
    fc.tuple(id, text).map((parts) => markdown(...parts)),
    fc.tuple(id, text, outputs).map((parts) => code(...parts)),
  );
  const cells = fc.uniqueArray(cell, { selector: (each) => each.id, maxLength: 4 });
  const property = fc.property(cells, fc.array(cells, { minLength: 1, maxLength: 3 }), (first, writes) => {
    const { notebook, root } = open(structuredClone(first));
    const restore = root.save();
    for (const wanted of writes) {
      root.putJson(wanted);
      expectCells(notebook, wanted);
    }
    restore();
    expectCells(notebook, first);
  });
  fc.assert(property, RUNS);
});
