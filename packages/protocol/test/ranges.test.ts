import fc from 'fast-check';
import { expect, test } from 'vitest';
import { addIds, addRange, contains, normalise, overlaps, removeIds, without } from '../src/ranges.ts';
import { holds } from './histories.ts';

const span = (max) =>
  fc.tuple(fc.nat(max), fc.integer({ min: 1, max: 6 })).map(([start, length]) => [start, start + length]);
const spans = fc.oneof(
  fc.array(span(40), { minLength: 1 }),
  fc.array(span(3000), { minLength: 200, maxLength: 300 }),
);
const clocksOf = (all) =>
  new Set(all.flatMap(([start, end]) => Array.from({ length: end - start }, (_, index) => start + index)));

/** The ranges, worked out clock by clock. */
function model(all) {
  const clocks = clocksOf(all);
  const bounds = [...clocks].flatMap((clock) => [
    ...(clocks.has(clock - 1) ? [] : [clock]),
    ...(clocks.has(clock + 1) ? [] : [clock + 1]),
  ]);
  return bounds.sort((a, b) => a - b);
}

test('ranges are the same whether added one by one, sorted at once or joined as sets', () => {
  holds(60, spans, spans, (first, second) => {
    const all = [...first, ...second];
    const added = new Map();
    for (const [start, end] of all) addRange(added, 1, start, end);
    const joined = new Map();
    for (const part of [first, second]) addIds(joined, new Map([[1, model(part)]]));
    expect([added.get(1), joined.get(1), normalise(all.flat())]).toEqual(Array(3).fill(model(all)));
  });
});

test('a range is contained, and left out of a difference, just when all its clocks are known', () => {
  holds(300, spans, span(40), (all, range) => {
    const known = clocksOf(all);
    const inside = [...clocksOf([range])].every((clock) => known.has(clock));
    expect(contains(model(all), ...range)).toBe(inside);
    expect(without(new Map([[1, range]]), new Map([[1, model(all)]])).get(1)).toEqual(
      inside ? undefined : range,
    );
  });
});

test('removing ids leaves exactly the others, and ranges overlap just when they share a clock', () => {
  holds(300, spans, spans, (all, gone) => {
    const cut = clocksOf(gone);
    const left = [...clocksOf(all)].filter((clock) => !cut.has(clock));
    const ids = new Map([[1, model(all)]]);
    removeIds(ids, new Map([[1, model(gone)]]));
    expect(ids.get(1)).toEqual(left.length > 0 ? model(left.map((clock) => [clock, clock + 1])) : undefined);
    expect(overlaps(model(gone), ...all[0])).toBe([...clocksOf([all[0]])].some((clock) => cut.has(clock)));
  });
});
