import { scanUpdate, WeftError } from '@weft/protocol';
import * as Y from 'yjs';
import { build, discardWaiting, itemsOf } from './build.ts';
import { fold } from './fold.ts';

/** Applies an update to a copy of a document. Returns what is wrong with the update, if anything. */
export function trial(
  snapshot: Uint8Array,
  tail: readonly Uint8Array[],
  update: Uint8Array,
  sliceMs: number,
): string | undefined {
  const doc = buildSound(snapshot, tail, sliceMs);
  // If something that waits for this update throws, that is not this update's fault.
  discardWaiting(doc);
  const before = Y.decodeStateVector(Y.encodeStateVector(doc));
  const items = itemsOf(update).filter(({ id, length }) => id.clock + length > (before.get(id.client) ?? 0));
  // Check this before applying the update, which may delete an item and so hide what kind it was.
  const misplaced = items.find((item) => parentIsNoType(doc, item));
  if (misplaced) return `Yjs would drop ${nameOf(misplaced)}, whose parent is not a shared type`;
  try {
    Y.applyUpdate(doc, update);
    Y.encodeStateAsUpdate(doc);
  } catch (error) {
    return `Yjs throws when it applies the update (${error})`;
  }

  const { irregular } = scanUpdate(update);
  for (const item of items) {
    const last = Y.createID(item.id.client, item.id.clock + item.length - 1);
    const applied = find(doc, last);
    if (!applied && irregular)
      return `${nameOf(item)} needs an item that is missing, so it cannot be checked`;
    if (applied instanceof Y.Item && !fitsItsParent(item, applied))
      return `${nameOf(item)} would put text, or several values, under one key of a map`;
  }
  return undefined;
}

function buildSound(snapshot: Uint8Array, tail: readonly Uint8Array[], sliceMs: number): Y.Doc {
  try {
    return build([snapshot, ...tail]);
  } catch {
    const folded = fold(snapshot, tail, { sliceMs });
    if (folded.rest.length === 0) return build([folded.snapshot.bytes]);
    throw new WeftError('SERVICE_UNAVAILABLE', 'The document is being repaired. Try again shortly.');
  }
}

const nameOf = ({ id }: Y.Item): string => `the item at clock ${id.clock} of client ${id.client}`;

function find({ store }: Y.Doc, id: Y.ID): Y.Item | Y.GC | undefined {
  return id.clock < Y.getState(store, id.client) ? Y.getItem(store, id) : undefined;
}

function parentIsNoType(doc: Y.Doc, { parent }: Y.Item): boolean {
  const found = parent instanceof Y.ID ? find(doc, parent) : undefined;
  if (!(found instanceof Y.Item)) return false;
  return !(found.content instanceof Y.ContentType || found.content instanceof Y.ContentDeleted);
}

/** An item that has a neighbour takes that neighbour's parent. Yjs throws later on a map's value that was split. */
function fitsItsParent(sent: Y.Item, applied: Y.Item): boolean {
  if (applied.parentSub === null || applied.deleted) return true;
  const isText = sent.content instanceof Y.ContentString || sent.content instanceof Y.ContentFormat;
  return applied.length === 1 && !isText;
}
