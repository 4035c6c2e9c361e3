import type { Id } from '@weft/protocol';
import type * as Y from 'yjs';
import type { Shared } from '../shape.ts';

/** An id, with the shared type that holds it. */
export interface StoredId extends Id {
  readonly parent: Shared;
}

/** The id at an offset in an item. */
export const idIn = ({ id, parent }: Y.Item, offset: number): StoredId => ({
  client: id.client,
  clock: id.clock + offset,
  parent: parent as Shared,
});

/** The id of a shared type. A root has none. */
export const idOfType = (type: Shared | undefined): StoredId | undefined =>
  type?._item ? idIn(type._item, 0) : undefined;

/** The id of the value that was last set under a key, even if that value is deleted. */
export function idOfEntry(type: Shared | undefined, key: string): StoredId | undefined {
  const item = type?._map.get(key);
  return item && idIn(item, item.length - 1);
}

/** The items that hold a type's characters, embeds and values. */
export function visibleItems(type: Shared | undefined): Y.Item[] {
  const items: Y.Item[] = [];
  for (let item = type?._start; item; item = item.right)
    if (item.countable && !item.deleted) items.push(item);
  return items;
}

/** The index of the first element for which `isReached` holds. It must hold for all after that one too. */
export function firstIndex<Element>(
  list: readonly Element[],
  isReached: (element: Element) => boolean,
): number {
  let low = 0;
  for (let high = list.length; low < high; ) {
    const middle = (low + high) >>> 1;
    if (isReached(list[middle] as Element)) high = middle;
    else low = middle + 1;
  }
  return low;
}
