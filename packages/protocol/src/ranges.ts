/** Clocks as `[start, end, start, end, ...]`, ends excluded: ascending, and neither overlapping nor touching. */
export type Ranges = number[];

/** A set of Yjs ids: for each client, some of its clocks. */
export type IdSet = Map<number, Ranges>;
export type ReadonlyIdSet = ReadonlyMap<number, Readonly<Ranges>>;

/** Visits each pair. */
export function forEachRange(ranges: Readonly<Ranges>, visit: (start: number, end: number) => void): void {
  for (let index = 0; index < ranges.length; index += 2) {
    visit(ranges[index] as number, ranges[index + 1] as number);
  }
}

/** How many bounds are at or below a clock. The count is odd just when the clock is inside a range. */
function rank(ranges: Readonly<Ranges>, clock: number): number {
  let low = 0;
  for (let high = ranges.length; low < high; ) {
    const middle = (low + high) >>> 1;
    if ((ranges[middle] as number) <= clock) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function contains(ranges: Readonly<Ranges> | undefined, start: number, end: number): boolean {
  if (!ranges) return false;
  const index = rank(ranges, start);
  return index % 2 === 1 && (ranges[index] as number) >= end;
}

/** The first clock, from this one on, that is not in the ranges. */
export function firstMissing(ranges: Readonly<Ranges> | undefined, clock: number): number {
  const index = ranges ? rank(ranges, clock) : 0;
  return index % 2 === 1 ? (ranges?.[index] as number) : clock;
}

export function overlaps(ranges: Readonly<Ranges> | undefined, start: number, end: number): boolean {
  if (!ranges) return false;
  const index = rank(ranges, start);
  return index % 2 === 1 || (ranges[index] ?? end) < end;
}

/** Cheap at the end of the list, linear elsewhere. */
export function addRange(ids: IdSet, client: number, start: number, end: number): void {
  const ranges = ids.get(client);
  if (!ranges) ids.set(client, [start, end]);
  else if (ranges[ranges.length - 1] === start) ranges[ranges.length - 1] = end;
  else {
    const from = rank(ranges, start - 1);
    const to = rank(ranges, end);
    ranges.splice(from, to - from, ...(from % 2 ? [] : [start]), ...(to % 2 ? [] : [end]));
  }
}

/** Makes ranges of pairs that come in any order. */
export function normalise(pairs: Readonly<number[]>): Ranges {
  const starts = new Float64Array(pairs.length / 2).map((_, index) => pairs[index * 2] as number).sort();
  const ends = starts.map((_, index) => pairs[index * 2 + 1] as number).sort();
  const ranges: Ranges = [];
  starts.forEach((start, index) => {
    if (start <= (ranges.at(-1) ?? -1)) ranges[ranges.length - 1] = ends[index] as number;
    else ranges.push(start, ends[index] as number);
  });
  return ranges;
}

/** Past this many bounds, sorting everything once beats inserting one by one. */
const FEW = 256;

function addRanges(ids: IdSet, client: number, more: Readonly<Ranges>): void {
  const ranges = ids.get(client);
  if (!ranges) ids.set(client, more.slice());
  else if (more.length > FEW) ids.set(client, normalise(ranges.concat(more)));
  else forEachRange(more, (start, end) => addRange(ids, client, start, end));
}

export function addIds(ids: IdSet, more: ReadonlyIdSet): void {
  for (const [client, ranges] of more) addRanges(ids, client, ranges);
}

/** The ranges of `ids` that are not wholly in `known`. If that is all of them, `ids` itself. */
export function without(ids: ReadonlyIdSet, known: ReadonlyIdSet): ReadonlyIdSet {
  if (ids.size === 0) return ids;
  const rest: IdSet = new Map();
  let dropped = false;
  for (const [client, ranges] of ids) {
    const kept: Ranges = [];
    const had = known.get(client);
    forEachRange(ranges, (start, end) => {
      if (contains(had, start, end)) dropped = true;
      else kept.push(start, end);
    });
    if (kept.length > 0) rest.set(client, kept);
  }
  return dropped ? rest : ids;
}

/** Takes exactly the ids of `gone` out of `ids`. The time follows the size of `ids`, however large `gone` is. */
export function removeIds(ids: IdSet, gone: ReadonlyIdSet): void {
  for (const [client, ranges] of ids) {
    const cuts = gone.get(client);
    if (!cuts) continue;
    const kept: Ranges = [];
    forEachRange(ranges, (start, end) => {
      const from = rank(cuts, start);
      const to = rank(cuts, end - 1);
      if (from % 2 === 0) kept.push(start);
      for (let index = from; index < to; index++) kept.push(cuts[index] as number);
      if (to % 2 === 0) kept.push(end);
    });
    if (kept.length > 0) ids.set(client, kept);
    else ids.delete(client);
  }
}
