import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Attribution } from '../src/attribution.ts';

const RUNS = { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 200) };

const id = (client, clock) => ({ client, clock });
const ids = (client, ...bounds) => new Map([[client, bounds]]);
const credit = (user, minute, rest) => ({
  user,
  minute,
  kind: 'edit',
  inserted: new Map(),
  deleted: new Map(),
  ...rest,
});
const who = ({ value, length }) => [value?.user, value?.minute, length];

test('an id has its credit up to the end of the range, and a gap has none up to the next', () => {
  const attribution = new Attribution([
    credit('ada', 1, { inserted: ids(1, 0, 5, 8, 9) }),
    credit('bob', 2, { deleted: ids(1, 2, 4) }),
  ]);
  expect([2, 5, 8, 9].map((clock) => who(attribution.insertion(id(1, clock))))).toEqual([
    ['ada', 1, 3],
    [undefined, undefined, 3],
    ['ada', 1, 1],
    [undefined, undefined, Infinity],
  ]);
  expect(who(attribution.deletion(id(1, 3)))).toEqual(['bob', 2, 1]);
  expect(who(attribution.deletion(id(2, 3)))).toEqual([undefined, undefined, Infinity]);
});

test('where credits overlap, each id counts for the oldest', () => {
  const spans = fc.array(fc.tuple(fc.nat(30), fc.integer({ min: 1, max: 15 })), { maxLength: 8 });
  fc.assert(
    fc.property(spans, (all) => {
      const credits = all.map(([from, length], minute) =>
        credit('ada', minute, { deleted: ids(1, from, from + length) }),
      );
      const attribution = new Attribution(credits.toReversed());
      const found = [];
      while (found.length < 50) {
        const { value, length } = attribution.deletion(id(1, found.length));
        expect(length).toBeGreaterThan(0);
        found.push(...Array(Math.min(length, 50 - found.length)).fill(value?.minute ?? -1));
      }
      expect(found).toEqual(
        found.map((_, clock) => all.findIndex(([from, length]) => from <= clock && clock < from + length)),
      );
    }),
    RUNS,
  );
});

test.each([1, 2])(
  "a sync in minute %i that repeats another's deletion of minute 1 does not take it over",
  (minute) => {
    const attribution = new Attribution([
      credit('bob', minute, { kind: 'sync', deleted: ids(1, 0, 30) }),
      credit('ada', 1, { deleted: ids(1, 10, 20) }),
    ]);
    expect([9, 10, 19, 20].map((clock) => attribution.deletion(id(1, clock)).value.user)).toEqual([
      'bob',
      'ada',
      'ada',
      'bob',
    ]);
  },
);

test('what a sync inserts counts for the owner of its client id, or else for who sent it', () => {
  const attribution = new Attribution([
    credit('ada', 1, { inserted: ids(1, 0, 5) }),
    credit('bob', 2, { kind: 'sync', inserted: new Map([...ids(1, 5, 9), ...ids(2, 0, 3)]) }),
    credit('cy', 3, { inserted: ids(1, 9, 10) }),
  ]);
  expect(who(attribution.insertion(id(1, 5)))).toEqual(['ada', 2, 4]);
  expect(who(attribution.insertion(id(2, 0)))).toEqual(['bob', 2, 3]);
  expect(who(attribution.insertion(id(1, 9)))).toEqual(['cy', 3, 1]);
});

const revert = (user, minute, client, length, original) =>
  credit(user, minute, {
    kind: 'revert',
    inserted: ids(client, 0, length),
    copies: [{ client, clock: 0, length, original }],
  });

test('what reverts brought back was inserted by the last of them, and written by its first authors', () => {
  const attribution = new Attribution([
    credit('ada', 1, { inserted: ids(1, 0, 5) }),
    credit('bob', 2, { inserted: ids(1, 5, 9) }),
    revert('cy', 3, 2, 4, id(1, 3)),
    revert('dee', 4, 3, 3, id(2, 1)),
  ]);
  expect(who(attribution.insertion(id(3, 0)))).toEqual(['dee', 4, 3]);
  expect(who(attribution.authorship(id(3, 0)))).toEqual(['ada', 1, 1]);
  expect(who(attribution.authorship(id(3, 1)))).toEqual(['bob', 2, 2]);
  expect(attribution.original(id(3, 1))).toEqual({ value: id(2, 2), length: 2 });
  expect(attribution.copy(id(1, 4))).toEqual({ value: id(2, 1), length: 3 });
});

test('copies that form a circle still give an author', () => {
  const attribution = new Attribution([revert('ada', 1, 1, 2, id(2, 0)), revert('bob', 2, 2, 2, id(1, 0))]);
  expect(who(attribution.authorship(id(1, 0)))).toEqual(['ada', 1, 2]);
});
