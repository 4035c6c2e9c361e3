import { mergeUpdates, Summary, scanUpdate, type Update } from '@weft/protocol';
import type { SetAside } from '../store/snapshots.ts';
import { build, encode } from './build.ts';
import { type Folded, Sieve } from './sieve.ts';
import { describeWaiting } from './waiting.ts';

export type { Folded };

export interface FoldOptions {
  readonly keepDeleted?: boolean;
  /** After this long, the search for updates that throw stops at the next one that it finds. */
  readonly sliceMs?: number;
  /** What the earlier slices of this fold set aside. */
  readonly earlier?: readonly SetAside[];
}

/** Merges a tail into a snapshot, dropping deleted content unless told to keep it. Whatever does not get in is set aside. */
export function fold(
  snapshot: Uint8Array,
  tail: readonly Uint8Array[],
  { keepDeleted = false, sliceMs = Number.POSITIVE_INFINITY, earlier = [] }: FoldOptions = {},
): Folded {
  const deadline = performance.now() + sliceMs;
  const updates = tail.map(scanUpdate);
  const folded =
    (earlier.length === 0 ? foldAtOnce(snapshot, updates, keepDeleted) : undefined) ??
    new Sieve(snapshot, keepDeleted, earlier).sift(updates, deadline);

  const accounted = new Summary(folded.snapshot);
  for (const { bytes } of folded.setAside) accounted.add(scanUpdate(bytes));
  for (const bytes of folded.rest) accounted.add(scanUpdate(bytes));
  for (const update of updates) {
    const lost = accounted.news(update);
    if (lost) folded.setAside.push({ bytes: lost.bytes, reason: 'Yjs did not keep all of it' });
  }
  return folded;
}

/** Gives nothing if Yjs throws. */
export function foldAtOnce(
  snapshot: Uint8Array,
  tail: readonly Update[],
  keepDeleted: boolean,
): Folded | undefined {
  try {
    const merged = mergeUpdates(tail).map(({ bytes }) => bytes);
    const doc = build([snapshot, ...merged], keepDeleted);
    return { snapshot: encode(doc), waiting: describeWaiting(doc), setAside: [], rest: [] };
  } catch {
    return undefined;
  }
}
