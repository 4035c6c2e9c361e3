import { diffArrays } from 'diff';

/** A difference: the old items from `from` up to `to` are replaced by the new items from `start` up to `end`. */
export interface Hunk {
  readonly from: number;
  readonly to: number;
  readonly start: number;
  readonly end: number;
}

/** The indexes from `from` up to, but not including, `to`. */
export const range = (from: number, to: number): number[] =>
  Array.from({ length: to - from }, (_, at) => from + at);

/** Whether an offset lies between the halves of a surrogate pair. */
export const splitsPair = (text: string, offset: number): boolean =>
  (text.codePointAt(offset - 1) ?? 0) > 0xffff;

/** How long one operation may search for small differences. After that, the differences are correct but coarse. */
const SEARCH_MS = 400;
/**
 * Lists this short are compared even when the time is up, so that a busy machine gives the same result for a paragraph.
 */
const SHORT = 60;

export class Aligner {
  #leftMs: number;

  constructor(searchMs = SEARCH_MS) {
    this.#leftMs = searchMs;
  }

  /** Where two lists differ. */
  lists(old: readonly string[], next: readonly string[]): Hunk[] {
    const { from, to, end } = trim(old, next, { from: 0, to: old.length, start: 0, end: next.length });
    // What only one side has cannot match. Leaving it out makes rewrites, and scattered changes, cheap.
    const shared = (own: readonly string[], stop: number, other: Set<string>): number[] =>
      Array.from({ length: stop - from }, (_, index) => from + index).filter((index) =>
        other.has(own[index] as string),
      );
    const left = shared(old, to, new Set(next.slice(from, end)));
    const right = shared(next, end, new Set(old.slice(from, to)));

    const hunks: Hunk[] = [];
    let after = { from, start: from };
    const match = (oldAt: number, nextAt: number): void => {
      if (oldAt > after.from || nextAt > after.start) hunks.push({ ...after, to: oldAt, end: nextAt });
      after = { from: oldAt + 1, start: nextAt + 1 };
    };
    let [inLeft, inRight] = [0, 0];
    for (const { count, added, removed } of this.#search(
      left.map((at) => old[at]),
      right.map((at) => next[at]),
    )) {
      if (added) inRight += count;
      else if (removed) inLeft += count;
      else
        for (let step = 0; step < count; step++) match(left[inLeft++] as number, right[inRight++] as number);
    }
    match(to, end);
    return hunks;
  }

  /**
   * Where two texts differ. It compares lines, then the words of changed lines, and then trims what the words share at
   * their ends.
   */
  texts(old: string, next: string): Hunk[] {
    const refine = (hunk: Hunk, pattern: RegExp): Hunk[] => {
      const [left, right] = [old.slice(hunk.from, hunk.to), next.slice(hunk.start, hunk.end)];
      if (!left || !right) return [hunk];
      const [a, b] = [left.match(pattern) ?? [], right.match(pattern) ?? []];
      const [inOld, inNext] = [offsets(a, hunk.from), offsets(b, hunk.start)];
      return this.lists(a, b).map(({ from, to, start, end }) => ({
        from: inOld[from] as number,
        to: inOld[to] as number,
        start: inNext[start] as number,
        end: inNext[end] as number,
      }));
    };
    return refine({ from: 0, to: old.length, start: 0, end: next.length }, /[^\n]*\n|[^\n]+/g)
      .flatMap((lines) =>
        refine(lines, /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}]|[\p{L}\p{N}\p{M}]+ ?|./gsu),
      )
      .map((words) => wholeCharacters(old, words, trim(old, next, words)));
  }

  #search(old: unknown[], next: unknown[]): { count: number; added: boolean; removed: boolean }[] {
    if (old.length === 0) return [];
    if (old.length + next.length <= SHORT) return diffArrays(old, next);
    if (this.#leftMs <= 0) return [];
    const start = performance.now();
    const changes = diffArrays(old, next, { timeout: this.#leftMs });
    this.#leftMs -= performance.now() - start;
    return changes ?? [];
  }
}

/** Past this many possible pairs, an item is compared only with those near the places that it may have shifted to. */
const COMPARED_PAIRS = 2500;
const NEAR = 25;

/**
 * Pairs each changed item's old form with its new form, in order. The most similar are paired first. `score` returns
 * undefined for two items that cannot be a pair.
 */
export function pairs<Item>(
  old: readonly Item[],
  next: readonly Item[],
  score: (old: Item, next: Item) => number | undefined,
): [number, number][] {
  const found: [number, number][] = [];
  const open: Hunk[] = [{ from: 0, to: old.length, start: 0, end: next.length }];
  for (const { from, to, start, end } of open) {
    if (from === to || start === end) continue;
    const many = (to - from) * (end - start) > COMPARED_PAIRS;
    const [middle, across] = [(from + to) >> 1, (start + end) >> 1];
    const reach = NEAR + (Math.abs(to - from - (end - start)) >> 1);
    let best: { a: number; b: number; rank: number } | undefined;
    for (let a = many ? middle : from; a < (many ? middle + 1 : to); a++) {
      const facing = many ? across : start + a - from;
      const [first, stop] = many
        ? [Math.max(start, across - reach), Math.min(end, across + reach)]
        : [start, end];
      for (let b = first; b < stop; b++) {
        const alike = score(old[a] as Item, next[b] as Item);
        // If scores are equal, the pair that moves least wins.
        const rank = alike === undefined ? undefined : alike + 1 / (2 + Math.abs(b - facing));
        if (rank !== undefined && (!best || rank > best.rank)) best = { a, b, rank };
      }
    }
    if (best) {
      found.push([best.a, best.b]);
      open.push({ from, to: best.a, start, end: best.b }, { from: best.a + 1, to, start: best.b + 1, end });
    } else if (many) {
      open.push({ from, to: middle, start, end: across }, { from: middle + 1, to, start: across, end });
    }
  }
  return found.sort(([a], [b]) => a - b);
}

/** How much two texts have in common at their ends. */
export function likeness(old: string, next: string): number {
  const { from, to } = trim(old, next, { from: 0, to: old.length, start: 0, end: next.length });
  return old.length - (to - from);
}

/** Leaves out what both sides start and end with. */
function trim(old: ArrayLike<string>, next: ArrayLike<string>, { from, to, start, end }: Hunk): Hunk {
  while (from < to && start < end && old[from] === next[start]) [from, start] = [from + 1, start + 1];
  while (from < to && start < end && old[to - 1] === next[end - 1]) [to, end] = [to - 1, end - 1];
  return { from, to, start, end };
}

/** Widens a hunk to whole characters, because Yjs replaces both halves of a surrogate pair that is split. */
function wholeCharacters(old: string, outer: Hunk, { from, to, start, end }: Hunk): Hunk {
  const before = Number(from > outer.from && splitsPair(old, from));
  const after = Number(to < outer.to && splitsPair(old, to));
  return { from: from - before, to: to + after, start: start - before, end: end + after };
}

function offsets(parts: readonly string[], first: number): number[] {
  let at = first;
  return [first, ...parts.map(({ length }) => (at += length))];
}
