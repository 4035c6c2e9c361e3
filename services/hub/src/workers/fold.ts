import { mergeUpdates, Summary, scanUpdate, type Update } from '@weft/protocol';
import type { SetAside } from '../store/snapshots.ts';
import { build, encode } from './build.ts';
import { aboutToBeDropped } from './deleted-content.ts';
import { type Folded, Sieve } from './sieve.ts';
import { describeWaiting } from './waiting.ts';

export type { Folded };

export interface FoldOptions {
  readonly keepDeleted?: boolean;
  /** Whether to return the deleted content that the fold drops. */
  readonly keepHistory?: boolean;
  /** After this long, the search for updates that throw stops at the next one that it finds. */
  readonly sliceMs?: number;
  /** What the earlier slices of this fold set aside. */
  readonly earlier?: readonly SetAside[];
}

/**
 * Merges a tail into a snapshot, and drops deleted content unless told to keep it. Updates that Yjs cannot apply are
 * set aside.
 */
export function fold(
  snapshot: Uint8Array,
  tail: readonly Uint8Array[],
  {
    keepDeleted = false,
    keepHistory = false,
    sliceMs = Number.POSITIVE_INFINITY,
    earlier = [],
  }: FoldOptions = {},
): Folded {
  const deadline = performance.now() + sliceMs;
  const updates = tail.map(scanUpdate);
  const folded =
    (earlier.length === 0 ? foldAtOnce(snapshot, updates, keepDeleted, keepHistory) : undefined) ??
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

/**
 * Finds the deleted content that a fold dropped while it searched for bad updates, from its result and the good
 * updates.
 */
export function droppedBetween(
  before: Uint8Array,
  tail: readonly Uint8Array[],
  after: Uint8Array,
  setAside: readonly SetAside[],
): Uint8Array | undefined {
  const faults = new Summary(...setAside.map(({ bytes }) => scanUpdate(bytes)));
  const sound = tail.map(scanUpdate).filter((update) => !faults.overlaps(update));
  const withTail = foldAtOnce(before, [...sound, scanUpdate(after)], false, true);
  return (withTail ?? foldAtOnce(before, [scanUpdate(after)], false, true))?.deletedContent;
}

/** Returns undefined if Yjs throws. */
export function foldAtOnce(
  snapshot: Uint8Array,
  tail: readonly Update[],
  keepDeleted: boolean,
  keepHistory = false,
): Folded | undefined {
  try {
    const merged = mergeUpdates(tail).map(({ bytes }) => bytes);
    let deletedContent: Uint8Array | undefined;
    const doc = build([snapshot, ...merged], keepDeleted, (whole) => {
      if (keepHistory) deletedContent = aboutToBeDropped(whole);
    });
    return { snapshot: encode(doc), deletedContent, waiting: describeWaiting(doc), setAside: [], rest: [] };
  } catch {
    return undefined;
  }
}
