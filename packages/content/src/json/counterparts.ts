import { type Aligner, likeness, range } from '../align.ts';

/** An item of a list. Equal items have the same `key`. An `id` stays the same when the item changes. */
export interface Item {
  readonly key: string;
  readonly id?: string | undefined;
}

/** How far apart, in the list of changed items, an item's old and new form may be. */
const NEAR = 10;

/** For each new item, the index of its old form: unchanged, moved or changed. No old item is used twice. */
export function counterparts(
  old: readonly Item[],
  next: readonly Item[],
  aligner: Aligner,
): (number | undefined)[] {
  const keysOf = (items: readonly Item[]): string[] => items.map(({ key }) => key);
  const hunks = aligner.lists(keysOf(old), keysOf(next));
  const gone = new Set(hunks.flatMap(({ from, to }) => range(from, to)));
  const added = new Set(hunks.flatMap(({ start, end }) => range(start, end)));
  const staying = [...old.keys()].filter((at) => !gone.has(at)).values();
  const found = next.map((_, at) => (added.has(at) ? undefined : staying.next().value));

  function pair(from: number | undefined, to: number): void {
    if (from !== undefined && added.has(to) && gone.delete(from) && added.delete(to)) found[to] = from;
  }

  for (const field of ['key', 'id'] as const) {
    const waiting = new Map<string | undefined, number[]>();
    for (const at of [...gone].reverse()) {
      const value = old[at]?.[field];
      if (value !== undefined) waiting.get(value)?.push(at) ?? waiting.set(value, [at]);
    }
    for (const at of added) pair(waiting.get(next[at]?.[field])?.pop(), at);
  }

  const left = [...gone];
  const candidates = [...added].flatMap((to, place) =>
    left
      .slice(Math.max(0, Math.min(place, left.length) - NEAR), place + NEAR)
      .map((from) => ({ from, to, score: likeness((old[from] as Item).key, (next[to] as Item).key) })),
  );
  for (const { from, to } of candidates.sort((a, b) => b.score - a.score)) pair(from, to);
  return found;
}
