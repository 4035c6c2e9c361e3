import { compose, mergeUpdates, Summary, scanUpdate, type Update } from '@weft/protocol';
import * as Y from 'yjs';
import type { SetAside } from '../store/snapshots.ts';
import { type Indexable, indexable } from '../store/words.ts';
import { rootShapes, textOf } from './content/shape.ts';

export interface Folded {
  snapshot: Update;
  readonly setAside: SetAside[];
  /** For search, if it was asked for. */
  text?: Indexable | undefined;
}

/** A Y.Doc with the updates applied. One transaction, because each costs time for every client so far. */
export function build(updates: readonly Uint8Array[]): Y.Doc {
  const doc = new Y.Doc();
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

/** Merges a tail into a snapshot, dropping deleted content. Whatever does not get in is set aside. */
export function fold(snapshot: Uint8Array, tail: readonly Uint8Array[], withText = false): Folded {
  const updates = tail.map(scanUpdate);
  let folded: Folded;
  let doc: Y.Doc | undefined;
  try {
    doc = build([snapshot, ...mergeUpdates(updates).map(({ bytes }) => bytes)]);
    folded = { snapshot: encode(doc), setAside: [] };
  } catch {
    doc = undefined;
    folded = sift(snapshot, tail);
  }
  if (withText) folded.text = searchable(doc ?? build([folded.snapshot.bytes]));

  const held = new Summary(folded.snapshot);
  const known = new Set(folded.setAside.map(({ bytes }) => bytes));
  for (const update of updates) {
    if (held.news(update) && !known.has(update.bytes)) {
      folded.setAside.push({ bytes: update.bytes, reason: 'Yjs did not keep all of it' });
    }
  }
  return folded;
}

/** Content that is too odd to be read must still be saved. */
function searchable(doc: Y.Doc): Indexable {
  try {
    return indexable([...rootShapes(doc).values()].map(textOf).join('\n'));
  } catch {
    return indexable('');
  }
}

/** Yjs keeps all that waits as one update. Taken apart, only the piece that throws need be set aside. */
function pieces(waiting: Uint8Array): Uint8Array[] {
  const { runs, deletes } = scanUpdate(waiting);
  return [
    ...runs.map((run) => compose([run], new Map())),
    ...[...deletes].map((ofClient) => compose([], new Map([ofClient]))),
  ].map(({ bytes }) => bytes);
}

/** Finds the updates that throw, by halving. A Y.Doc that has thrown is unusable, so each try starts anew. */
function sift(snapshot: Uint8Array, tail: readonly Uint8Array[]): Folded {
  const folded: Folded = { snapshot: encode(build([snapshot])), setAside: [] };

  const admit = (updates: readonly Uint8Array[]): void => {
    try {
      folded.snapshot = encode(build([folded.snapshot.bytes, ...updates]));
    } catch (error) {
      const half = updates.length >> 1;
      if (half === 0) blame(updates[0] as Uint8Array, String(error));
      else [updates.slice(0, half), updates.slice(half)].forEach(admit);
    }
  };

  // A sound update throws too, if it is the predecessor that a bad one was waiting for.
  const blame = (update: Uint8Array, reason: string): void => {
    const doc = build([folded.snapshot.bytes]);
    const waiting = Y.mergeUpdatesV2(
      [doc.store.pendingStructs?.update, doc.store.pendingDs].filter((part) => !!part),
    );
    doc.store.pendingStructs = null;
    doc.store.pendingDs = null;
    try {
      folded.snapshot = encode(build([Y.encodeStateAsUpdate(doc), update]));
    } catch {
      folded.setAside.push({ bytes: update, reason });
      return;
    }
    admit(pieces(Y.convertUpdateFormatV2ToV1(waiting)));
  };

  admit(tail);
  return folded;
}
