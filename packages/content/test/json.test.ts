import fc from 'fast-check';
import { create } from 'lib0/prng';
import { schema } from 'prosemirror-schema-basic';
import { expect, test } from 'vitest';
import { yXmlFragmentToProseMirrorRootNode } from 'y-prosemirror';
import * as Y from 'yjs';
import { randomEdit } from '../../protocol/test/random-edits.ts';
import { expectRefusal, RUNS, remote } from './support/writes.ts';

const map = (entries) => new Y.Map(Object.entries(entries));
const empty = () => remote(new Y.Doc(), 'data');

test.each([
  [
    '[1234567890123456789]',
    'The number "1234567890123456789" cannot be stored exactly. Send it as a string.',
  ],
  ['{"a":[-9007199254740993]}', '-9007199254740993'],
  ['[1234567890123456789.0]', 'exactly'],
  ['[1e400]', '1e400'],
  ['[1e-400]', '1e-400'],
  ['{"a":1,"b":{"a":2},"\\u0061" :3}', 'the key "a" twice'],
  ['{"\\u005f_proto__":1}', '__proto__'],
  ['{"\\udc00":1}', 'surrogate'],
  ['[1,]', 'not JSON'],
])('%s would be stored as something else, and is refused', (text, words) => {
  expectRefusal(() => empty().put(text), words, 'INVALID_OPERATION');
});

test('numbers that read back as they were sent are taken, and so is whatever strings hold', () => {
  const root = empty();
  root.put(
    '[9007199254740992, 1152921504606847000, 1000000000000000000000, 1e21, 0.10000000000000001, 0e9, 5e-324]',
  );
  expect(root.get()).toBe('[9007199254740992,1152921504606847000,1e+21,1e+21,0.1,0,5e-324]');
  const strings = ['1234567890123456789', '\\', '"a":{', '__proto__', { a: 'a', b: { a: 1 } }, { a: 2 }];
  root.putJson(strings);
  expect(root.json()).toEqual(strings);
  fc.assert(
    fc.property(fc.double({ noNaN: true, noDefaultInfinity: true }), (number) => {
      root.putJson([number]);
      expect(root.get()).toBe(JSON.stringify([number]));
    }),
    RUNS,
  );
});

test('what JSON cannot hold keeps its type, beside a word that changes and when it changes itself', () => {
  const doc = new Y.Doc();
  const record = (title, big = 2n ** 60n + 1n, bytes = Uint8Array.of(1, 2)) => ({
    title,
    big,
    bytes,
    list: [Number.NaN, null, undefined, -Infinity, 1n],
    missing: undefined,
  });
  const list = doc.getArray('data');
  list.push([Number.NaN, null, 'AQ==', Uint8Array.of(1), record('old')]);
  const root = remote(doc, 'data');
  expect(root.put(root.get())).toBe(0);
  root.change('old', 'new');
  expect(list.toArray()).toStrictEqual([Number.NaN, null, 'AQ==', Uint8Array.of(1), record('new')]);
  root.change('1152921504606846977', '-5');
  root.change('AQI=', 'Aw==');
  root.change('null,"1"', 'null,"1",2');
  expect(list.get(4)).toStrictEqual({ ...record('new', -5n, Uint8Array.of(3)), list: [...record().list, 2] });
  root.change('"-5"', '"9999999999999999999"');
  root.change('Aw==', 'no bytes');
  expect(list.get(4)).toMatchObject({ big: '9999999999999999999', bytes: 'no bytes' });
});

test('writing back the JSON of any document changes nothing', () => {
  const property = fc.property(fc.nat(), (seed) => {
    const [generator, doc] = [create(seed), new Y.Doc()];
    for (let count = 0; count < 60; count++) randomEdit(doc, () => generator.next());
    for (const name of doc.share.keys()) {
      const root = remote(doc, name);
      if (root.json() !== null) expect(root.put(root.get()), name).toBe(0);
    }
  });
  fc.assert(property, RUNS);
});

test('each key is modelled on any neighbour that has it, however deep', () => {
  const doc = new Y.Doc();
  const columns = doc.getArray('data');
  columns.push([
    map({ note: null, cards: new Y.Array() }),
    map({
      note: new Y.Text('a'),
      cards: Y.Array.from([map({ done: true }), map({ title: new Y.Text('b') })]),
    }),
  ]);
  const root = remote(doc, 'data');
  const wanted = [
    { note: null, cards: [{ title: 'c', size: [1] }] },
    root.json()[1],
    { note: 'd', cards: [] },
  ];
  root.putJson(wanted);
  expect(columns.toJSON()).toEqual(wanted);
  const card = columns.get(0).get('cards').get(0);
  const made = [card.get('title'), card.get('size'), columns.get(2).get('note'), columns.get(2).get('cards')];
  expect(made.map(({ constructor: kind }) => kind)).toEqual([Y.Text, Array, Y.Text, Y.Array]);
});

test('an item that moves and changes keeps its formats, and a new one takes none', () => {
  const doc = new Y.Doc();
  const cards = doc.getArray('data');
  cards.push(Array.from({ length: 30 }, (_, id) => map({ id, title: new Y.Text(`card ${id}`) })));
  cards.get(0).get('title').format(0, 4, { bold: true });
  cards.get(0).get('title').insertEmbed(6, { image: '/a.png' }, {});
  const root = remote(doc, 'data');
  const changed = root.json().map(({ id, title }) => ({ id, title: `my ${title}` }));
  root.putJson([{ id: 30, title: 'card 0' }, ...changed.reverse()]);
  expect([0, 30].map((at) => cards.get(at).get('title').toDelta())).toEqual([
    [{ insert: 'card 0' }],
    [
      { insert: 'my ' },
      { insert: 'card', attributes: { bold: true } },
      { insert: ' 0' },
      { insert: { image: '/a.png' } },
    ],
  ]);
});

const paragraph = (text) => ({ type: 'paragraph', content: [{ type: 'text', text }] });

test("ProseMirror's JSON with attrs on its doc is rich text, and stays so when it is emptied", () => {
  const doc = new Y.Doc();
  const root = remote(doc, 'data');
  const wanted = { type: 'doc', attrs: { lang: 'en', id: null }, content: [paragraph('Hello')] };
  root.putJson(wanted);
  expect(yXmlFragmentToProseMirrorRootNode(doc.getXmlFragment('data'), schema).toString()).toBe(
    'doc(paragraph("Hello"))',
  );
  expect([root.json(), root.get('markdown'), root.putJson(wanted)]).toEqual([wanted, 'Hello\n', 0]);
  root.putJson({ ...wanted, content: [] });
  expect(root.json()).toBe(null);
  root.putJson({ type: 'doc', content: [paragraph('Again')] });
  expect(root.json()).toEqual({ type: 'doc', content: [paragraph('Again')] });
});

test('a map that only looks like such a doc stays a map', () => {
  const doc = new Y.Doc();
  doc.getMap('data').set('type', 'doc');
  remote(doc, 'data').putJson({ type: 'doc', attrs: {}, content: [1] });
  expect(doc.getMap('data').toJSON()).toEqual({ type: 'doc', attrs: {}, content: [1] });
});

test('rich text keeps what its JSON does not show, when a word changes and when a block is added', () => {
  const doc = new Y.Doc();
  const [block, text] = [new Y.XmlElement('paragraph'), new Y.XmlText()];
  doc.getXmlFragment('data').push([block]);
  block.push([text]);
  block.setAttribute('start', undefined);
  block.setAttribute('id', 5n);
  text.insert(0, 'old words', { 'comment--AAAAAAAA': { id: 1 } });
  const root = remote(doc, 'data');
  root.change('old', 'new');
  expect(text.toDelta()).toEqual([{ insert: 'new words', attributes: { 'comment--AAAAAAAA': { id: 1 } } }]);
  root.putJson({ type: 'doc', content: [paragraph('First'), ...root.json().content] });
  expect([root.get('text'), block.getAttributes()]).toStrictEqual([
    'First\nnew words',
    { start: undefined, id: 5n },
  ]);
});

test('rich text inside a map is written, and a new page is like the others', () => {
  const doc = new Y.Doc();
  const pages = doc.getMap('data');
  pages.set('home', new Y.XmlFragment());
  const root = remote(doc, 'data');
  const page = (text) => ({ type: 'doc', content: [paragraph(text)] });
  root.putJson({ home: page('One'), about: page('Two'), title: 'Plain' });
  expect([pages.get('about').toString(), pages.get('title')]).toEqual([
    '<paragraph>Two</paragraph>',
    'Plain',
  ]);
  expect(root.get('text').split('\n').sort()).toEqual(['One', 'Plain', 'Two']);
});
