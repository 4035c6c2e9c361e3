import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Credits, decodeCredits, encodeCredits, mergeCredits, minuteOf, timeOf } from '../src/credits.ts';
import { normalise } from '../src/ranges.ts';

const RUNS = { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 100) };

const range = fc
  .tuple(fc.nat(60), fc.integer({ min: 1, max: 9 }))
  .map(([start, length]) => [start, start + length]);
const ranges = fc.array(range, { minLength: 1, maxLength: 4 }).map((pairs) => normalise(pairs.flat()));
const client = fc.constantFrom(0, 7, 2 ** 32 - 1, 2 ** 53 - 1);
const ids = fc.array(fc.tuple(client, ranges), { maxLength: 3 }).map((entries) => new Map(entries));
const copy = fc
  .nat(9)
  .map((clock) => ({ client: 9, clock, length: 1, original: { client: 7, clock: clock + 3 } }));
const credit = fc
  .record({
    user: fc.constantFrom(null, 'null', '', 'ada', 'Żółw 🐢', '\0"\ud800'),
    minute: fc.constantFrom(0, 29_000_000, 29_000_001),
    kind: fc.constantFrom('edit', 'sync', 'revert'),
    inserted: ids,
    deleted: ids,
    copies: fc.array(copy, { maxLength: 2 }),
  })
  .map((each) => ({ ...each, copies: each.kind === 'revert' ? each.copies : undefined }));
const credits = fc.array(credit, { maxLength: 6 });

/** All that credits say, one id at a time. */
function factsOf(all): Set<string> {
  const facts = new Set<string>();
  for (const { user, minute, kind, inserted, deleted, copies = [] } of all) {
    const add = (...fact) => facts.add(JSON.stringify([user, minute, kind, ...fact]));
    for (const each of copies) add(each);
    for (const [what, set] of Object.entries({ inserted, deleted }))
      for (const [id, bounds] of set)
        for (let at = 0; at < bounds.length; at += 2)
          for (let clock = bounds[at]; clock < bounds[at + 1]; clock++) add(what, id, clock);
  }
  return facts;
}

const typed = (minute, from, to) => ({
  user: 'ada',
  minute,
  kind: 'edit',
  inserted: new Map([[1, [from, to]]]),
  deleted: new Map(),
});

test('a time is rounded down to its minute', () => {
  expect(timeOf(minuteOf(Date.parse('2026-03-04T05:06:59.999Z')))).toBe('2026-03-04T05:06:00.000Z');
});

test('credits are read as they were written', () => {
  fc.assert(
    fc.property(credits, (all) => void expect(decodeCredits(encodeCredits(all))).toEqual(all)),
    RUNS,
  );
});

test('a merge keeps all that its parts say, and merging a part again changes nothing', () => {
  fc.assert(
    fc.property(credits, credits, (some, more) => {
      const parts = [some, more].map(encodeCredits);
      const merged = mergeCredits(parts);
      expect(factsOf(decodeCredits(merged))).toEqual(factsOf([...some, ...more]));
      expect(mergeCredits([merged, ...parts, merged])).toEqual(merged);
    }),
    RUNS,
  );
});

test("a minute's keys become one range, and the credits that were given stay as they are", () => {
  const given = [typed(6, 2, 3), typed(5, 0, 1), typed(5, 1, 2)];
  const gathered = new Credits(given);
  expect(gathered.all).toEqual([typed(5, 0, 2), typed(6, 2, 3)]);
  expect(given[1]).toEqual(typed(5, 0, 1));
  gathered.forgetBefore(6);
  expect(gathered.all).toEqual([typed(6, 2, 3)]);
});

const refusal = (words = '') =>
  expect.objectContaining({ kind: 'PROTOCOL_ERROR', message: expect.stringContaining(words) });
/** The format, the user null, the client 5, and a count of one credit. */
const HEAD = [1, 1, 4, ...Buffer.from('null'), 1, 5, 1];
const HUGE = [...Array(7).fill(0xff), 0x0f];

test.each([
  ['a later format', [2, 0, 0, 0], 'needs a newer Weft'],
  ['a user that is not JSON', [1, 1, 1, 0x7b, 0, 0], 'damaged'],
  ['a user that is a number', [1, 1, 1, 0x37, 0, 0], 'damaged'],
  ['a user that is not listed', [...HEAD, 1, 0, 0, 0, 0], 'damaged'],
  ['an unknown kind', [...HEAD, 0, 0, 3, 0, 0], 'damaged'],
  ['a minute that no date has', [...HEAD, 0, ...HUGE.with(0, 0xfe), 0, 0, 0], 'damaged'],
  ['a minute before 1970', [...HEAD, 0, 1, 0, 0, 0], 'damaged'],
  ['a client that is not listed', [...HEAD, 0, 0, 0, 1, 1, 1, 0, 1, 0], 'damaged'],
  ['a client that comes twice', [...HEAD, 0, 0, 0, 2, 0, 1, 0, 1, 0, 1, 3, 1, 0], 'damaged'],
  ['a clock that is too large', [...HEAD, 0, 0, 0, 1, 0, 1, ...HUGE, 9, 0], 'damaged'],
  ['bytes after the end', [1, 0, 0, 0, 0], 'extra bytes'],
])('%s is refused', (_, bytes, words) => {
  expect(() => decodeCredits(Uint8Array.from(bytes))).toThrow(refusal(words));
});

test('ranges that touch are joined, and empty ones dropped', () => {
  const [{ inserted }] = decodeCredits(Uint8Array.of(...HEAD, 0, 0, 0, 1, 0, 3, 1, 2, 0, 2, 4, 0, 0));
  expect(inserted).toEqual(new Map([[5, [1, 5]]]));
});

test('bytes that are cut off are refused, and a changed byte is refused or gives credits that can be stored', () => {
  fc.assert(
    fc.property(credits, fc.nat(), fc.nat(255), (all, pick, byte) => {
      const bytes = encodeCredits(all);
      const at = pick % bytes.length;
      expect(() => decodeCredits(bytes.subarray(0, at))).toThrow(refusal());
      let read = [];
      try {
        read = decodeCredits(bytes.with(at, byte));
      } catch (error) {
        expect(error).toEqual(refusal());
      }
      expect(decodeCredits(encodeCredits(read))).toEqual(read);
    }),
    RUNS,
  );
});
