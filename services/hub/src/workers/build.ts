import { scanUpdate, type Update } from '@weft/protocol';
import * as Y from 'yjs';

/**
 * Builds a Y.Doc from updates. It uses one transaction, because each transaction takes time for every client id so far.
 * `beforeCollecting` sees the document while its deleted items still have their content.
 */
export function build(
  updates: readonly Uint8Array[],
  keepDeleted = false,
  beforeCollecting?: (doc: Y.Doc) => void,
): Y.Doc {
  const doc = new Y.Doc({ gc: !keepDeleted });
  Y.transact(
    doc,
    () => {
      for (const update of updates) Y.applyUpdate(doc, update);
      beforeCollecting?.(doc);
    },
    null,
    false,
  );
  return doc;
}

/** The result includes the items that still wait for a missing one. */
export const encode = (doc: Y.Doc): Update => scanUpdate(Y.encodeStateAsUpdate(doc));

/** The items and deletions that Yjs holds back, because they need an item that it lacks. */
export function waitingIn({ store }: Y.Doc): Uint8Array | undefined {
  const parts = [store.pendingStructs?.update, store.pendingDs].filter((part) => !!part);
  return parts.length > 0 ? Y.convertUpdateFormatV2ToV1(Y.mergeUpdatesV2(parts)) : undefined;
}

export function discardWaiting({ store }: Y.Doc): void {
  store.pendingStructs = null;
  store.pendingDs = null;
}

export type Struct = Y.Item | Y.GC;

/** The items and garbage-collected ranges of an update, without its gaps. */
export function structsOf(update: Uint8Array): Struct[] {
  return Y.decodeUpdate(update).structs.filter((struct): struct is Struct => !(struct instanceof Y.Skip));
}

/** The items of an update, without its gaps and garbage-collected ranges. */
export function itemsOf(update: Uint8Array): Y.Item[] {
  return Y.decodeUpdate(update).structs.filter((struct) => struct instanceof Y.Item);
}
