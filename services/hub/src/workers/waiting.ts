import { EMPTY_UPDATE, placeholder, Summary, scanStructs, scanUpdate, type Update } from '@weft/protocol';
import * as Y from 'yjs';
import { build, discardWaiting, encode, waitingIn } from './build.ts';

/** What Yjs holds back in a document, because it needs an item that the document lacks. */
export interface Waiting {
  readonly update: Update;
  /** For each client that is waited for, the first clock that is missing. */
  readonly missing: ReadonlyMap<number, number>;
}

export function describeWaiting(doc: Y.Doc): Waiting | undefined {
  const bytes = waitingIn(doc);
  if (!bytes) return undefined;
  const update = scanUpdate(bytes);
  const held = new Summary(update);
  const missing = new Map<number, number>();
  for (const client of [...(doc.store.pendingStructs?.missing.keys() ?? []), ...update.deletes.keys()]) {
    const clock = Y.getState(doc.store, client);
    if (!held.has(client, clock)) missing.set(client, clock);
  }
  return { update, missing };
}

export interface Discarded {
  readonly snapshot: Update;
  readonly waiting: Waiting | undefined;
  /** The ids of all that was waiting before. */
  readonly ids: Update;
}

/** Takes out of a snapshot the waiting items and deletions that have the ids of `dropped`. */
export function discard(
  snapshot: Uint8Array,
  dropped: readonly Uint8Array[],
  keepDeleted: boolean,
): Discarded {
  const doc = build([snapshot], keepDeleted);
  const before = scanUpdate(waitingIn(doc) ?? EMPTY_UPDATE);
  const kept = new Summary(...dropped.map(scanUpdate)).news({ ...before, runs: scanStructs(before.bytes) });
  discardWaiting(doc);
  if (kept) Y.applyUpdate(doc, kept.bytes);
  return { snapshot: encode(doc), waiting: describeWaiting(doc), ids: placeholder(before) };
}
