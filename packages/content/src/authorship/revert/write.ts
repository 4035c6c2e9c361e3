import type { Copy } from '@weft/protocol';
import * as Y from 'yjs';
import type { Shared } from '../../shape.ts';
import { type Branch, isWanted, type Part } from './part.ts';

/** Makes a type hold the wanted parts, and no others. Adds the copies that it makes to `copies`. */
export function write(transaction: Y.Transaction, type: Shared, branch: Branch, copies: Copy[]): void {
  const { doc } = transaction;
  const isInPlace = ({ item }: Part): boolean => item?.parent === type && !item.deleted;

  /** Keeps a part or else copies it, and returns the item that holds it now. */
  function place(part: Part, left: Y.Item | null, key: string | null): Y.Item {
    const item = part.item && isInPlace(part) ? part.item : insert(part, left, key);
    if (item.content instanceof Y.ContentType) write(transaction, item.content.type, part, copies);
    return item;
  }

  function insert({ content, item: original }: Part, left: Y.Item | null, key: string | null): Y.Item {
    const id = Y.createID(doc.clientID, Y.getState(doc.store, doc.clientID));
    const right = key === null ? (left ? left.right : type._start) : null;
    // Yjs joins successive values of a key into one item. Only the last is meant.
    const skipped = key === null ? 0 : content.getLength() - 1;
    const copied = skipped > 0 ? content.copy().splice(skipped) : content.copy();
    const item = new Y.Item(id, left, left?.lastId ?? null, right, right?.id ?? null, type, key, copied);
    item.integrate(transaction, 0);
    if (original) {
      const { client, clock } = original.id;
      addCopy(copies, { ...id, length: item.length, original: { client, clock: clock + skipped } });
    }
    return item;
  }

  let left: Y.Item | null = null;
  for (const part of branch.children) {
    if (part.item?.parent === type && !part.moved) left = part.item;
    if (part.wanted) left = place(part, left, null);
    else if (isInPlace(part)) part.item?.delete(transaction);
  }
  for (const [key, values] of branch.entries) {
    const [current, wanted] = [type._map.get(key), values.findLast(isWanted)];
    if (wanted) place(wanted, current ?? null, key);
    else current?.delete(transaction);
  }
  // Search markers cache indexes, and these edits did not keep them up to date.
  if (type._searchMarker) type._searchMarker.length = 0;
}

function addCopy(copies: Copy[], copy: Copy): void {
  const last = copies.at(-1);
  const continues =
    last &&
    last.clock + last.length === copy.clock &&
    last.original.client === copy.original.client &&
    last.original.clock + last.length === copy.original.clock;
  if (continues) copies[copies.length - 1] = { ...last, length: last.length + copy.length };
  else copies.push(copy);
}
