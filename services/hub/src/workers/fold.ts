import { compose, mergeUpdates, Summary, scanUpdate, type Update } from '@weft/protocol';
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
    try {
      folded.snapshot = encode(apply(Y.encodeStateAsUpdate(doc), update));
    } catch {
      folded.setAside.push({ bytes: update, reason });
      return;
    }
    admit(pieces(Y.convertUpdateFormatV2ToV1(waiting)));
  };

  admit(tail);
  return folded;
}
