import { isDeepStrictEqual } from 'node:util';
import * as Y from 'yjs';
import { type Struct, structsOf } from './build.ts';

export interface Comparison {
  /** An id that means one thing in the update, and another in the document. */
  readonly conflict?: { readonly client: number; readonly clock: number };
  /** Clients whose content cannot be compared, because the document has garbage-collected it. */
  readonly unverified: number[];
}

const REPLACEMENT_CHARACTER = '\ufffd';

const endOf = ({ id, length }: Struct): number => id.clock + length;
const isDropped = (struct: Struct): boolean =>
  struct instanceof Y.GC || struct.content instanceof Y.ContentDeleted;

/**
 * Compares an update with what a document has under the same ids, without building a Y.Doc. The bytes may differ
 * even so, because each copy of a document splits and joins its items in its own way.
 *
 * Yjs keeps a plain object by reference, so an app that changes one later sends it anew under its old id.
 * With `mutableObjects`, that is no conflict.
 */
export function compare(
  known: readonly Uint8Array[],
  update: Uint8Array,
  mutableObjects: boolean,
): Comparison {
  const incoming = new Map<number, Struct[]>();
  for (const struct of structsOf(update)) {
    const own = incoming.get(struct.id.client);
    if (own) own.push(struct);
    else incoming.set(struct.id.client, [struct]);
  }
  const unverified = new Set<number>();
  for (const ours of known.flatMap(structsOf)) {
    const { client } = ours.id;
    for (const theirs of overlapping(incoming.get(client) ?? [], ours)) {
      if (isDropped(ours) && !isDropped(theirs)) unverified.add(client);
      if (ours instanceof Y.GC || theirs instanceof Y.GC) continue;
      const clock = Math.max(ours.id.clock, theirs.id.clock);
      const same =
        isDeepStrictEqual(placeOf(ours, clock), placeOf(theirs, clock)) &&
        (isDropped(ours) || isDropped(theirs) || sameContent(ours, theirs, mutableObjects));
      if (!same) return { conflict: { client, clock }, unverified: [] };
    }
  }
  return { unverified: [...unverified] };
}

/** `structs` must belong to one client, and be in ascending order. */
function overlapping(structs: readonly Struct[], other: Struct): Struct[] {
  let first = 0;
  for (let high = structs.length; first < high; ) {
    const middle = (first + high) >>> 1;
    if (endOf(structs[middle] as Struct) <= other.id.clock) first = middle + 1;
    else high = middle;
  }
  let last = first;
  while (last < structs.length && (structs[last] as Struct).id.clock < endOf(other)) last++;
  return structs.slice(first, last);
}

/** Where one clock of an item was inserted. */
function placeOf({ id, origin, rightOrigin, parent, parentSub }: Y.Item, clock: number): unknown[] {
  const left = clock > id.clock ? Y.createID(id.client, clock - 1) : origin;
  return left || rightOrigin ? [left, rightOrigin] : [parent, parentSub];
}

function sameContent(ours: Y.Item, theirs: Y.Item, mutableObjects: boolean): boolean {
  if (ours.content.getRef() !== theirs.content.getRef()) return false;
  const [ourValues, theirValues] = [valuesOf(ours), valuesOf(theirs)];
  const mayDiffer = (value: unknown): boolean =>
    mutableObjects && typeof value === 'object' && !(ours.content instanceof Y.ContentType);
  const end = Math.min(endOf(ours), endOf(theirs));
  for (let clock = Math.max(ours.id.clock, theirs.id.clock); clock < end; clock++) {
    const [one, other] = [ourValues[clock - ours.id.clock], theirValues[clock - theirs.id.clock]];
    // Yjs replaces both halves of a surrogate pair that it splits.
    if (one === other || one === REPLACEMENT_CHARACTER || other === REPLACEMENT_CHARACTER) continue;
    if (!(mayDiffer(one) && mayDiffer(other)) && !isDeepStrictEqual(one, other)) return false;
  }
  return true;
}

/** One value for each clock. */
function valuesOf({ content }: Y.Item): ArrayLike<unknown> {
  if (content instanceof Y.ContentString) return content.str;
  if (content instanceof Y.ContentFormat) return [[content.key, content.value]];
  if (content instanceof Y.ContentDoc) return [content.doc.guid];
  if (content instanceof Y.ContentBinary) return [Buffer.from(content.content)];
  if (content instanceof Y.ContentType) {
    const { type } = content;
    return [[type.constructor, type instanceof Y.XmlElement && type.nodeName]];
  }
  return content.getContent();
}
