import { splitsPair } from '../align.ts';
import { firstIndex, type StoredId } from './stored-ids.ts';
import type { Piece, TracedText } from './traced-text.ts';

/** A stretch that two states of a text share, by its offset in each. */
export interface Kept {
  before: number;
  after: number;
  length: number;
}

type Characters = Piece & { readonly id: StoredId };

const isCharacters = (piece: Piece): piece is Characters => piece.key === undefined;

/** The stretches that have the same Yjs ids in both states, in order. */
export function keptStretches(before: TracedText, after: TracedText): Kept[] {
  const kept: Kept[] = [];

  function keep(inBefore: number, inAfter: number, length: number): void {
    const last = kept.at(-1);
    // Yjs never moves an item, but two copies of a document may list a node's attributes in different orders.
    if (last && inAfter < last.after + last.length) return;
    if (last && inBefore === last.before + last.length && inAfter === last.after + last.length)
      last.length += length;
    else kept.push({ before: inBefore, after: inAfter, length });
  }

  function keepCharacters(old: Characters, next: Characters): void {
    const from = Math.max(old.id.clock, next.id.clock);
    const length = Math.min(endOf(old), endOf(next)) - from;
    const [inBefore, inAfter] = [old.start + from - old.id.clock, next.start + from - next.id.clock];
    const isSame = after.text.startsWith(before.text.slice(inBefore, inBefore + length), inAfter);
    if (isSame) {
      keep(inBefore, inAfter, length);
      return;
    }
    // An edit inside a surrogate pair makes Yjs turn its halves into U+FFFD, under the same ids.
    for (let at = 0; at < length; at++)
      if (before.text[inBefore + at] === after.text[inAfter + at]) keep(inBefore + at, inAfter + at, 1);
  }

  const { labels, byClient } = indexOf(after);
  for (const old of before.pieces) {
    if (isCharacters(old)) {
      const candidates = byClient.get(old.id.client) ?? [];
      for (let at = firstIndex(candidates, (next) => endOf(next) > old.id.clock); ; at++) {
        const next = candidates[at];
        if (!next || next.id.clock >= endOf(old)) break;
        keepCharacters(old, next);
      }
    } else {
      const next = labels.get(old.key);
      if (next) keep(old.start, next.start, old.text.length);
    }
  }
  return kept.flatMap((stretch) => withWholePairs(stretch, before.text, after.text));
}

const endOf = ({ id, text }: Characters): number => id.clock + text.length;

function indexOf({ pieces }: TracedText): {
  labels: Map<Piece['key'], Piece>;
  byClient: Map<number, Characters[]>;
} {
  const labels = new Map<Piece['key'], Piece>();
  const byClient = new Map<number, Characters[]>();
  for (const piece of pieces) {
    if (!isCharacters(piece)) labels.set(piece.key, piece);
    else if (!byClient.get(piece.id.client)?.push(piece)) byClient.set(piece.id.client, [piece]);
  }
  for (const own of byClient.values()) own.sort((a, b) => a.id.clock - b.id.clock);
  return { labels, byClient };
}

function withWholePairs({ before, after, length }: Kept, oldText: string, nextText: string): Kept[] {
  const splits = (at: number): boolean =>
    splitsPair(oldText, before + at) || splitsPair(nextText, after + at);
  const [from, to] = [splits(0) ? 1 : 0, splits(length) ? length - 1 : length];
  return from < to ? [{ before: before + from, after: after + from, length: to - from }] : [];
}
