import * as encoding from 'lib0/encoding';
import { expect, test } from 'vitest';
import * as Y from 'yjs';
import { scanUpdate, type Update, WeftError } from '../src/index.ts';
import { addRange } from '../src/ranges.ts';
import { docOf, histories, holds, mutations } from './histories.ts';

const uints = (...numbers) =>
  encoding.encode((encoder) => {
    for (const number of numbers) encoding.writeVarUint(encoder, number);
  });

function idsOf(spans) {
  const ids = new Map();
  for (const [client, from, to] of spans) addRange(ids, client, from, to);
  return ids;
}

function expectAgreement({ bytes, runs, deletes }) {
  const { structs, ds } = Y.decodeUpdate(bytes);
  const items = structs.filter((struct) => !(struct instanceof Y.Skip));
  expect(idsOf(runs.map(({ client, from, to }) => [client, from, to]))).toEqual(
    idsOf(items.map(({ id, length }) => [id.client, id.clock, id.clock + length])),
  );
  expect(runs.reduce((sum, run) => sum + run.structs, 0)).toBe(items.length);
  const spans = [...ds.clients].flatMap(([client, all]) =>
    all.map(({ clock, len }) => [client, clock, clock + len]),
  );
  expect(deletes).toEqual(idsOf(spans));
}

test('the scanner finds the items and deletions that Yjs finds, in edits, states and merges with gaps', () => {
  const kinds = new Set();
  holds(50, histories, ({ updates, states, jumble }) => {
    for (const bytes of [...updates, ...states, Y.mergeUpdates(jumble(updates))]) {
      expectAgreement(scanUpdate(bytes));
      for (const struct of Y.decodeUpdate(bytes).structs)
        kinds.add((struct.content ?? struct).constructor.name);
    }
  });
  const contents = ['Any', 'Binary', 'Deleted', 'Doc', 'Embed', 'Format', 'String', 'Type'];
  expect([...kinds].sort()).toEqual([...contents.map((kind) => `Content${kind}`), 'GC', 'Skip']);
});

test('mutated bytes are refused, or read as Yjs reads them with an index no larger than they are', () => {
  const outcomes = new Set();
  holds(200, histories, mutations, ({ updates, states }, mutate) => {
    for (const bytes of [...updates, ...states].map(mutate)) {
      let update: Update;
      try {
        update = scanUpdate(bytes);
      } catch (error) {
        if (!(error instanceof WeftError)) throw error;
        outcomes.add('refused');
        continue;
      }
      outcomes.add('accepted');
      expectAgreement(update);
      expect(update.runs.length + [...update.deletes.values()].flat().length).toBeLessThan(bytes.length);
    }
  });
  expect(outcomes.size).toBe(2);
});

test('an update that is cut off anywhere is refused', () => {
  holds(4, histories, ({ states: [bytes] }) => {
    for (let end = 0; end < bytes.length; end++) {
      expect(() => scanUpdate(bytes.subarray(0, end))).toThrow(WeftError);
    }
  });
});

/** An update of one item in the root "r", with this kind of content. */
const item = (kind, ...content) => Buffer.concat([uints(1, 1, 7, 0, kind, 1, 1, 114), ...content, uints(0)]);
const string = (text) => Buffer.concat([uints(Buffer.byteLength(text)), Buffer.from(text)]);
const brackets = (depth) => string('['.repeat(depth) + ']'.repeat(depth));

test.each([
  ['a value', (depth) => item(8, uints(1), Buffer.alloc(2 * depth, Uint8Array.of(117, 1)), uints(126))],
  ['an embed', (depth) => item(5, brackets(depth))],
  ['a format', (depth) => item(6, string('bold'), brackets(depth))],
  ['JSON of early Yjs', (depth) => item(2, uints(2), string('undefined'), brackets(depth))],
])('%s may nest 256 deep, but not 257 or 10,000', (_, nested) => {
  expectAgreement(scanUpdate(nested(256)));
  expect(() => scanUpdate(nested(257))).toThrow('nested more than 256');
  expect(() => scanUpdate(nested(10_000))).toThrow('nested more than 256');
});

test('brackets inside a string are not nesting', () => {
  const image = `\\"${'['.repeat(1000)}`;
  const update = scanUpdate(item(5, string(JSON.stringify({ image }))));
  expect(docOf(update).getText('r').toDelta()).toEqual([{ insert: { image } }]);
});

test.each([
  ['a billion clients', uints(1e9, 0), 'cut off'],
  ['a billion items', uints(1, 1e9, 7, 0, 0, 1, 0), 'cut off'],
  ['a billion values', item(8, uints(1e9, 126)), 'cut off'],
  ['a billion characters', item(4, uints(1e9, 97)), 'cut off'],
  ['a billion deletions', uints(0, 1, 7, 1e9, 0, 1), 'cut off'],
  ['an endless number', Buffer.alloc(100, 0xff), 'too large'],
  ['a clock past 2^53', uints(0, 1, 7, 1, 2 ** 53 - 1, 5), 'too large'],
  ['a client listed twice', uints(2, 1, 7, 0, 0, 1, 1, 7, 1, 0, 1, 0), 'listed twice'],
  ['an item that follows itself', Uint8Array.of(1, 1, 7, 0, 0x84, 7, 0, 1, 97, 0), 'refers to itself'],
  ['text that is not UTF-8', item(4, Uint8Array.of(1, 0xff)), 'not UTF-8'],
  ['a subdocument without options', item(9, string('guid'), uints(126)), 'no options'],
  ['V2 bytes', Y.convertUpdateFormatV1ToV2(item(4, string('text'))), 'extra bytes'],
])('an update with %s is refused', (_, bytes, why) => {
  expect(() => scanUpdate(bytes)).toThrow(why);
});
