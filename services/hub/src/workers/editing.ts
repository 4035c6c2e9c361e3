import { mergeUpdates, scanUpdate, WeftError } from '@weft/protocol';
import * as Y from 'yjs';
import { build } from './build.ts';
import { type Stored, unpack } from './packed.ts';

/** A Yjs client id, and the clock after the last item that was ever made with it. */
export interface ClientId {
  readonly client: number;
  readonly clock: number;
}

/** If the tail has a bad update, this throws with `badTail`. The caller can then pass the document's state instead. */
export function buildStored(stored: Stored, keepDeleted = false): Y.Doc {
  if (stored instanceof Uint8Array) return build([stored], keepDeleted);
  const [snapshot, tail] = stored;
  try {
    return build(
      [snapshot, ...mergeUpdates(unpack(tail).map(scanUpdate)).map(({ bytes }) => bytes)],
      keepDeleted,
    );
  } catch (error) {
    if (tail.ends.length === 0) throw error;
    throw new WeftError('SERVICE_UNAVAILABLE', 'Yjs cannot apply an update.', { details: { badTail: true } });
  }
}

/** Makes a Y.Doc reuse one of the hub's client ids, if the Y.Doc has every item that was made with that id. */
export function resume(doc: Y.Doc, id: ClientId | undefined): Y.Doc {
  if (id && Y.getState(doc.store, id.client) === id.clock) doc.clientID = id.client;
  return doc;
}

export function edit(doc: Y.Doc, change: () => void): Uint8Array | undefined {
  let update: Uint8Array | undefined;
  doc.on('update', (made) => {
    update = made;
  });
  doc.transact(change);
  return update;
}
