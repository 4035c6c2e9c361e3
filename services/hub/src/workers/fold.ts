import { compose, mergeUpdates, Summary, scanStructs, scanUpdate, type Update } from '@weft/protocol';
import * as Y from 'yjs';
import type { SetAside } from '../store/snapshots.ts';

export interface Folded {
  snapshot: Update;
  readonly setAside: SetAside[];
}

/** A Y.Doc with the updates applied. One transaction, because each costs time for every client so far. */
export function build(updates: readonly Uint8Array[], keepDeleted = false): Y.Doc {
  const doc = new Y.Doc({ gc: !keepDeleted });
  Y.transact(
    doc,
    () => {
      for (const update of updates) Y.applyUpdate(doc, update);
    },
    null,
    false,
  );
  return doc;
}

/** Yjs includes what still waits for a predecessor. */
const encode = (doc: Y.Doc): Update => scanUpdate(Y.encodeStateAsUpdate(doc));

/** Merges a tail into a snapshot, dropping deleted content unless told to keep it. Whatever does not get in is set aside. */
export function fold(snapshot: Uint8Array, tail: readonly Uint8Array[], keepDeleted = false): Folded {
  const updates = tail.map(scanUpdate);
  let folded: Folded;
  try {
    const merged = mergeUpdates(updates).map(({ bytes }) => bytes);
    folded = { snapshot: encode(build([snapshot, ...merged], keepDeleted)), setAside: [] };
  } catch {
    folded = sift(snapshot, tail, keepDeleted);
  }

  const accounted = new Summary(folded.snapshot, ...folded.setAside.map(({ bytes }) => scanUpdate(bytes)));
  for (const update of updates) {
    const lost = accounted.news(update);
    if (lost) folded.setAside.push({ bytes: lost.bytes, reason: 'Yjs did not keep all of it' });
  }
  return folded;
}

/** An update may hold the edits of many clients. Taken apart, only the piece that throws need be set aside. */
function pieces(update: Uint8Array): Uint8Array[] {
  const { runs, deletes } = scanUpdate(update);
  return [
    ...runs.map((run) => compose([run], new Map())),
    ...[...deletes].map((ofClient) => compose([], new Map([ofClient]))),
  ].map(({ bytes }) => bytes);
}

/**
 * Cuts a piece before its first struct that throws. Merging joins a client's edits into one run, so those before
 * may be sound edits that were confirmed on their own, and that other people's edits depend on.
 */
function cutAtFault(
  piece: Uint8Array,
  applies: (update: Uint8Array) => boolean,
): { sound?: Uint8Array; rest: Uint8Array } {
  const structs = scanStructs(piece);
  const part = (from: number, to?: number): Uint8Array => compose(structs.slice(from, to), new Map()).bytes;
  let [sound, throwing] = [0, structs.length];
  while (throwing - sound > 1) {
    const middle = (sound + throwing) >> 1;
    if (applies(part(0, middle))) sound = middle;
    else throwing = middle;
  }
  return sound === 0 ? { rest: piece } : { sound: part(0, sound), rest: part(sound) };
}

/** Finds the updates that throw, by halving. A Y.Doc that has thrown is unusable, so each try starts anew. */
function sift(snapshot: Uint8Array, tail: readonly Uint8Array[], keepDeleted: boolean): Folded {
  const apply = (...updates: Uint8Array[]): Y.Doc => build(updates, keepDeleted);
  const folded: Folded = { snapshot: encode(apply(snapshot)), setAside: [] };

  const admit = (updates: readonly Uint8Array[]): void => {
    try {
      folded.snapshot = encode(build([folded.snapshot.bytes, ...updates], keepDeleted));
    } catch (error) {
      const half = updates.length >> 1;
      const parts = half === 0 ? pieces(updates[0] as Uint8Array) : [];
      if (half > 0) [updates.slice(0, half), updates.slice(half)].forEach(admit);
      else if (parts.length > 1) admit(parts);
      else blame(updates[0] as Uint8Array, String(error));
    }
  };

  // A sound update throws too, if it is the predecessor that a bad one was waiting for.
  const blame = (update: Uint8Array, reason: string): void => {
    const doc = apply(folded.snapshot.bytes);
    const waiting = Y.mergeUpdatesV2(
      [doc.store.pendingStructs?.update, doc.store.pendingDs].filter((part) => !!part),
    );
    doc.store.pendingStructs = null;
    doc.store.pendingDs = null;
    const settled = Y.encodeStateAsUpdate(doc);
    const tryOnSettled = (piece: Uint8Array): Update | undefined => {
      try {
        return encode(apply(settled, piece));
      } catch {
        return undefined;
      }
    };
    const next = tryOnSettled(update);
    if (next) {
      folded.snapshot = next;
      admit(pieces(Y.convertUpdateFormatV2ToV1(waiting)));
      return;
    }
    const { sound, rest } = cutAtFault(update, (piece) => tryOnSettled(piece) !== undefined);
    folded.setAside.push({ bytes: rest, reason });
    if (sound) admit([sound]);
  };

  admit(tail);
  return folded;
}
