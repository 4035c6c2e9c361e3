import fc from 'fast-check';
import { expect, test } from 'vitest';
import { YKeyValue } from 'y-utility/y-keyvalue';
import * as Y from 'yjs';
import { copyOf } from './support/stored.ts';
import { expectRefusal, RUNS, remote } from './support/writes.ts';

const note = (id, text) => ({ id, typeName: 'shape', type: 'note', x: 10.5, props: { text, color: 'red' } });
const pairs = (records) => records.map((val) => ({ key: val.id, val }));

/** `store` is kept by the change events alone, as tldraw's is. */
function open(records) {
  const doc = new Y.Doc();
  const keyValue = new YKeyValue(doc.getArray('tl_room'));
  const [store, changes] = [{}, []];
  keyValue.on('change', (all) => {
    for (const [key, { action, newValue }] of all) {
      changes.push(`${action} ${key}`);
      if (action === 'delete') delete store[key];
      else store[key] = newValue;
    }
  });
  for (const record of records) keyValue.set(record.id, record);
  changes.length = 0;
  return { doc, keyValue, store, changes, root: remote(doc, 'tl_room') };
}

test('records are read and searched, and an open YKeyValue sees one word change', () => {
  const records = [note('shape:a', 'Feed the marmot'), note('shape:b', 'Count herons')];
  const { keyValue, changes, root } = open(records);
  expect(root.json()).toEqual(pairs(records));
  expect(root.get('text').split('\n')).toEqual(expect.arrayContaining(['Feed the marmot', 'Count herons']));
  expect(root.put(root.get())).toBe(0);
  root.change('marmot', 'lynx');
  expect([keyValue.get('shape:a'), changes]).toEqual([note('shape:a', 'Feed the lynx'), ['update shape:a']]);
});

test('what YKeyValue would delete or fail on is refused', () => {
  const { root } = open([note('a', 'one')]);
  expectRefusal(
    () => root.putJson(pairs([note('a', 'one'), note('a', 'two')])),
    'Item 1 repeats the key "a"',
  );
  for (const item of [null, note('b', 'bare')])
    expectRefusal(() => root.putJson([item]), 'Item 0 is not such a pair');
});

test('a key that two offline clients left twice does not stand in the way', () => {
  const doc = new Y.Doc();
  doc.getArray('tl_room').push(pairs([note('a', 'one'), note('a', 'two')]));
  remote(doc, 'tl_room').change('two', 'three');
  expect(new YKeyValue(doc.getArray('tl_room')).get('a')).toEqual(note('a', 'three'));
});

test('an open YKeyValue follows random writes and a restore, and neither it nor a new one writes back', () => {
  const record = fc
    .tuple(fc.constantFrom(...'abcdef'), fc.constantFrom('one', 'two'))
    .map((parts) => note(...parts));
  const records = fc.uniqueArray(record, { selector: ({ id }) => id });
  const property = fc.property(
    records,
    fc.array(records, { minLength: 1, maxLength: 3 }),
    (first, writes) => {
      const { doc, store, root } = open(first);
      function holds(wanted): void {
        const fresh = new YKeyValue(copyOf(doc).getArray('tl_room'));
        expect(store).toEqual(Object.fromEntries(wanted.map((each) => [each.id, each])));
        expect(fresh.yarray.toArray()).toEqual(pairs(wanted));
      }
      const restore = root.save();
      for (const wanted of writes) {
        root.putJson(pairs(wanted));
        holds(wanted);
      }
      restore();
      holds(first);
    },
  );
  fc.assert(property, RUNS);
});
