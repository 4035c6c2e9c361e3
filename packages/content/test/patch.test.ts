import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import * as Y from 'yjs';
import { Patcher } from '../src/patch/patcher.ts';
import { keyOf, plain, shapeOf } from '../src/shape.ts';
import { replace } from '../src/write.ts';
import { copyOf } from './support/stored.ts';

const run = (insert) => ({ insert, format: {} });
const block = (text) => ({ kind: 'xml-text', runs: [run(text)] });
const textNode = (format) => ({
  kind: 'map',
  entries: new Map([
    ['__type', plain('text')],
    ['__format', plain(format)],
  ]),
});

/** A text in a map, so that its type is stored. */
function stored(runs) {
  const text = new Y.Doc().getMap('root').set('text', new Y.XmlText());
  patch(text, runs);
  return text;
}
function patch(text, runs) {
  const have = shapeOf(text);
  text.doc.transact(() => new Patcher().patch(have, { ...have, runs }));
}
const embedded = (text) => text.toDelta().map(({ insert }) => insert);

describe('types that are embedded in a text', () => {
  test('stay themselves beside a new one, so typing in them that the patch has not seen survives', () => {
    const text = stored(['one fish', 'two birds', 'three cats'].map(block).map(run));
    const offline = copyOf(text.doc);
    embedded(offline.getMap('root').get('text'))[1].insert(4, 'red ');

    patch(text, ['new', 'one fish', 'two birds!', 'three cats'].map(block).map(run));
    Y.applyUpdate(text.doc, Y.encodeStateAsUpdate(offline));
    expect(embedded(text).map(String)).toEqual(['new', 'one fish', 'two red birds!', 'three cats']);
  });

  test('are told apart by identity when they read alike, also from another copy of the document', () => {
    const text = stored(['same', 'same', 'same'].map(block).map(run));
    const [, second, third] = embedded(text);
    const { runs } = shapeOf(copyOf(text.doc).getMap('root').get('text'));
    patch(text, [runs[1], run({ ...runs[2].insert, runs: [run('other')] })]);
    expect(embedded(text).map((type) => [second, third].indexOf(type))).toEqual([0, 1]);
    expect(embedded(text).map(String)).toEqual(['same', 'other']);
  });

  test('never pass characters from one Lexical text node to another', () => {
    const text = stored([textNode(0), 'a long start', textNode(1), ' end'].map(run));
    let delta: unknown;
    text.observe((event) => (delta = event.delta));
    patch(text, [textNode(0), 'a long start end'].map(run));
    expect(delta).toEqual([{ retain: 13 }, { insert: ' end' }, { delete: 5 }]);
  });

  test('are replaced if their Lexical class changes', () => {
    const node = (type) => run({ ...block('same'), entries: new Map([['__type', plain(type)]]) });
    const text = stored([node('paragraph')]);
    const [paragraph] = embedded(text);
    patch(text, [node('heading')]);
    expect(embedded(text)[0]).not.toBe(paragraph);
    expect(embedded(text)[0].getAttribute('__type')).toBe('heading');
  });

  test('any text can be made of any other', () => {
    const words = fc.constantFrom('a', 'b ', 'c\n', '\ufffc', '😀', '😁');
    const insert = fc.oneof(
      words,
      words.map(block),
      fc.nat(2).map(textNode),
      words.map((image) => plain({ image })),
    );
    const runs = fc.array(fc.record({ insert, format: fc.constantFrom({}, { bold: true }) }));
    const property = fc.property(runs, runs, (old, next) => {
      const text = stored(old);
      patch(text, next);
      expect(keyOf(shapeOf(text))).toBe(keyOf(shapeOf(stored(next))));
    });
    fc.assert(property, { seed: 1, numRuns: 200 });
  });
});

describe('plain text that is written to a formatted text', () => {
  function after(delta, text) {
    const doc = new Y.Doc();
    doc.getText('text').applyDelta(delta);
    replace(doc, { root: 'text', form: 'text', text, maxNesting: 100 });
    return doc.getText('text').toDelta();
  }
  const op = (insert, attributes) => ({ insert, attributes });
  const heading = op('\n', { header: 1 });
  const item = op('\n', { list: 'bullet' });
  const video = op({ video: 'https://example.com/v' });

  test.each([
    ['after it', 'The title\nnew\n', [op('The title'), heading, op('new\n')]],
    ['before it', 'new\nThe title\n', [op('new\nThe title'), heading]],
    ['while it changes', 'Heading\nnew line\n', [op('Heading'), heading, op('new line\n')]],
    ['before it while it changes', 'new\nOur title\n', [op('new\nOur title'), heading]],
    ['with no line end', 'The title\nnew', [op('The title'), heading, op('new')]],
  ])('a heading stays, and a line that is added %s is plain', (_, text, wanted) => {
    expect(after([op('The title'), heading], text)).toEqual(wanted);
  });

  test('a last line keeps the line end that holds its format', () => {
    expect(after([op('Title'), heading], 'Titles')).toEqual([op('Titles'), heading]);
  });

  test('a line is an item only if it is added between two items', () => {
    expect(after([op('a'), item, op('c'), item], 'a\nb\nc\nd\n')).toEqual([
      ...['a', 'b', 'c'].flatMap((text) => [op(text), item]),
      op('d\n'),
    ]);
  });

  test('words take the format of their neighbour in the line, and embeds stay', () => {
    const image = op({ image: 'a.png' });
    expect(after([op('one', { bold: true }), op(' two '), image, op(' three')], 'ones two \nnew')).toEqual([
      op('ones', { bold: true }),
      op(' two '),
      image,
      op('\nnew'),
    ]);
  });

  test('a video stays on a line of its own', () => {
    expect(after([op('one\n'), video, op('two\n')], 'one two\n')).toEqual([op('one \n'), video, op('two\n')]);
    expect(after([op('one\n'), video, op('two\n')], 'one\nand two\n')).toEqual([
      op('one\n'),
      video,
      op('and two\n'),
    ]);
  });

  test('a table cannot lose one cell', () => {
    const cells = ['a', 'b', 'c', 'd'].flatMap((text, at) => [
      op(text),
      op('\n', { table: `row-${at >> 1}` }),
    ]);
    expect(() => after(cells, 'a\nb\nc\n')).toThrow(/same number of cells/);
    expect(after(cells, 'a\nb\n')).toEqual(cells.slice(0, 4));
  });
});
