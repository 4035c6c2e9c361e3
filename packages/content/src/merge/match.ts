import { type Aligner, likeness, pairs, range } from '../align.ts';
import { blockText, keyOfNode, type Node } from '../node.ts';
import { familyOf, isItem } from './kinds.ts';

/** What has become of a stored block. `start` up to `end` are the wanted blocks that stand for it. */
export type Fate =
  | { readonly kind: 'stays' | 'moved'; readonly start: number; readonly end: number }
  | { readonly kind: 'removed' | 'hidden' };

/**
 * Finds each stored block among the wanted ones. `shown` has, for each, the blocks that it was shown as.
 * Those that stay may have changed, and keep their order. Those that moved have not changed.
 */
export function match(shown: readonly Node[][], wanted: readonly Node[], aligner: Aligner): Fate[] {
  const seen = shown.flat();
  const [old, next] = [seen.map(keyOfNode), wanted.map(keyOfNode)];
  const hunks = aligner.lists(old, next);
  /** The indexes, in `seen` and in `wanted`, that have no match yet. */
  const gone = new Set(hunks.flatMap(({ from, to }) => range(from, to)));
  const added = new Set(hunks.flatMap(({ start, end }) => range(start, end)));

  let count = 0;
  const spans = shown.map(({ length }) => {
    count += length;
    return range(count - length, count);
  });

  const places = new Map<string, number[]>();
  for (const place of [...added].reverse()) {
    const key = next[place] as string;
    if (!places.get(key)?.push(place)) places.set(key, [place]);
  }
  const moves = spans.map((span): Fate | undefined => {
    if (span.length === 0 || !span.every((at) => gone.has(at))) return undefined;
    const candidates = places.get(old[span[0] as number] as string) ?? [];
    while (candidates.length > 0 && !added.has(candidates.at(-1) as number)) candidates.pop();
    const start = candidates.at(-1) ?? -1;
    if (!span.every((at, step) => added.has(start + step) && old[at] === next[start + step]))
      return undefined;
    for (const [step, at] of span.entries()) {
      gone.delete(at);
      added.delete(start + step);
    }
    return { kind: 'moved', start, end: start + span.length };
  });

  const partners = new Map<number, number>();
  let [at, shift] = [0, 0];
  for (const { from, to, start, end } of hunks) {
    for (; at < from; at++) partners.set(at, at + shift);
    [at, shift] = [to, end - to];
    const before = range(from, to).filter((each) => gone.has(each));
    const after = range(start, end).filter((each) => added.has(each));
    const a = before.map((each) => describe(seen[each] as Node));
    const b = after.map((each) => describe(wanted[each] as Node));
    for (const [i, j] of pairs(a, b, score)) partners.set(before[i] as number, after[j] as number);
  }
  for (; at < old.length; at++) partners.set(at, at + shift);

  return spans.map((span, index) => {
    const found = span.flatMap((each) => partners.get(each) ?? []);
    const [start, last] = [found[0], found.at(-1)];
    if (start !== undefined && last !== undefined) return { kind: 'stays', start, end: last + 1 };
    return moves[index] ?? { kind: span.length === 0 ? 'hidden' : 'removed' };
  });
}

interface Described {
  readonly family: string;
  readonly text: string;
}

/** An item is known by its own line, whatever is indented under it, and an image by its address. */
function describe(node: Node): Described {
  const own = isItem(node) ? node.content?.slice(0, 1) : [node];
  return { family: familyOf(node), text: node.type === 'image' ? String(node.attrs?.src) : blockText(own) };
}

const score = (a: Described, b: Described): number | undefined =>
  a.family === b.family ? likeness(a.text, b.text) : undefined;
