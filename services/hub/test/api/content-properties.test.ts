import fc from 'fast-check';
import { create } from 'lib0/prng';
import { expect, test } from 'vitest';
import * as Y from 'yjs';
import { randomEdit } from '../../../../packages/protocol/test/random-edits.ts';
import { build } from '../../src/workers/build.ts';
import { read, replace, restore } from '../../src/workers/content.ts';
import { complete, richText, shown, stored } from '../support/rich-text.ts';

const RUNS = { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 200) };
const EMPTY = Uint8Array.of(0, 0);
const holds = (...parts) => fc.assert(fc.property(...parts), RUNS);
const apply = (state, update) => (update ? Y.encodeStateAsUpdate(build([state, update.bytes])) : state);
const edit = (state, form, text) => replace(state, { root: 'default', form, text, maxNesting: 256 });

/** Puts each in turn, twice, and reads it back. */
function putAndGet(form, texts, check) {
  let state = EMPTY;
  for (const [index, text] of texts.entries()) {
    state = apply(state, edit(state, form, text));
    expect(edit(state, form, text)).toBeUndefined();
    check(read(state, 'default', form), index, state);
  }
}

test('text that is put is got, whatever was there, and putting it again changes nothing', () => {
  const text = fc.string({
    unit: fc.constantFrom('a', 'b', 'word ', '\n', '😀', '😁', '🨀', '語', '\0', '\ufffc'),
    maxLength: 40,
  });
  holds(fc.array(text), (texts) => putAndGet('text', texts, (got, index) => expect(got).toBe(texts[index])));
});

test('so is JSON', () => {
  const value = fc.jsonValue({ maxDepth: 3 });
  const roots = [
    fc.array(value, { minLength: 1 }),
    fc.dictionary(fc.constantFrom('a', 'b', 'toString', ''), value, { minKeys: 1 }),
  ];
  const texts = fc.oneof(
    ...roots.map((root) =>
      fc.array(
        root.map((each) => JSON.stringify(each)),
        { maxLength: 4 },
      ),
    ),
  );
  holds(
    texts.filter((all) => !/__proto__|constructor/.test(all.join())),
    (all) => putAndGet('json', all, (got, index) => expect(JSON.parse(got)).toEqual(JSON.parse(all[index]))),
  );
});

test("so is rich text as JSON, and Tiptap's own libraries read and write just the same", () => {
  holds(fc.array(richText, { maxLength: 3 }), (docs) =>
    putAndGet(
      'json',
      docs.map((doc) => JSON.stringify(doc)),
      (got, index, state) => {
        expect([complete(JSON.parse(got)), shown(build([state]))]).toEqual([docs[index], docs[index]]);
        expect(edit(stored(docs[index]), 'json', got)).toBeUndefined();
      },
    ),
  );
});

test('rich text that is read as Markdown and put into another document is the same rich text', () => {
  holds(fc.array(richText, { maxLength: 3 }), (docs) => {
    const texts = docs.map((doc) => read(stored(doc), 'default', 'markdown'));
    putAndGet('markdown', texts, (got, index, state) =>
      expect([got, shown(build([state]))]).toEqual([texts[index], docs[index]]),
    );
  });
});

/** By Yjs's own readers, with formats, attributes and the kind of each type. */
function contentOf(value) {
  if (value instanceof Y.Doc) return value.guid;
  if (!(value instanceof Y.AbstractType)) return value;
  const entries = Object.fromEntries(
    [...Y.Map.prototype.entries.call(value)].map(([key, each]) => [key, contentOf(each)]),
  );
  const characters = (delta) =>
    delta.flatMap(({ insert, attributes = {} }) =>
      (typeof insert === 'string' ? [...insert] : [contentOf(insert)]).map((each) => [each, attributes]),
    );
  return [
    value.constructor.name,
    value.nodeName,
    entries,
    value.toDelta ? characters(value.toDelta()) : value.toArray?.().map(contentOf),
  ];
}

test('a restore reads as its version, for documents with every kind of content, and a second changes nothing', () => {
  holds(fc.nat(), fc.nat(40), fc.nat(40), (seed, before, after) => {
    const [generator, doc] = [create(seed), new Y.Doc()];
    const [version, latest] = [before, after].map((edits) => {
      for (let count = 0; count < edits; count++) randomEdit(doc, () => generator.next());
      return Y.encodeStateAsUpdate(doc);
    });
    const restored = apply(latest, restore(latest, version));
    const roots = (state) =>
      [...doc.share].map(([name, { constructor: kind }]) => {
        const copy = new Y.Doc();
        const root = copy.get(name, kind);
        Y.applyUpdate(copy, state);
        return contentOf(root);
      });
    expect(roots(restored)).toEqual(roots(version));
    expect(restore(restored, version)).toBeUndefined();
  });
});

test('so does one of rich text, and of a root that has since become another type', () => {
  holds(richText, richText, fc.boolean(), (first, second, retyped) => {
    const version = stored(first);
    const steps = retyped ? ['{"type":"doc"}', '["a list"]'] : [JSON.stringify(second)];
    const latest = steps.reduce((state, text) => apply(state, edit(state, 'json', text)), version);
    expect(shown(build([apply(latest, restore(latest, version))]))).toEqual(first);
  });
});
