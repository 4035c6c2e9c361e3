import { type Form, read as readRoot } from '@weft/content/read';
import { restore as restoreRoots } from '@weft/content/restore';
import { rootShape } from '@weft/content/shape';
import { type Replacement, replace as replaceRoot } from '@weft/content/write';
import { scanUpdate, type Update, WeftError } from '@weft/protocol';
import * as Y from 'yjs';
import type { ClientId } from '../rooms/client-ids.ts';
import { build } from './build.ts';

export const read = (state: Uint8Array, root: string | undefined, form: Form): string =>
  readRoot(build([state]), root, form);

/** The update that makes a root read as given; nothing, if it does already. `seeding` refuses to change content. */
export function replace(
  state: Uint8Array,
  replacement: Replacement & { readonly seeding?: boolean },
  lastId?: ClientId,
): Update | undefined {
  const doc = resume(build([state]), lastId);
  const mayChange = !replacement.seeding || !rootShape(doc, replacement.root);
  const update = edit(doc, () => replaceRoot(doc, replacement));
  if (update && !mayChange) throw new WeftError('CONFLICT', 'The document exists, with other content.');
  return update && scanUpdate(update);
}

/** The update that makes a document read as an earlier state of it did. */
export function restore(state: Uint8Array, earlier: Uint8Array, lastId?: ClientId): Update | undefined {
  const doc = resume(build([state]), lastId);
  const update = edit(doc, () => restoreRoots(doc, build([earlier])));
  return update && scanUpdate(update);
}

/** Makes a document write with an id that the hub has used before, if it holds all that was made with that id. */
function resume(doc: Y.Doc, id: ClientId | undefined): Y.Doc {
  if (id && Y.getState(doc.store, id.client) === id.clock) doc.clientID = id.client;
  return doc;
}

function edit(doc: Y.Doc, change: () => void): Uint8Array | undefined {
  let update: Uint8Array | undefined;
  doc.on('update', (made) => {
    update = made;
  });
  doc.transact(change);
  return update;
}
