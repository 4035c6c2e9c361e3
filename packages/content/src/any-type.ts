import * as Y from 'yjs';
import type { Format, Shared } from './shape.ts';

// Edits that work on a shared type of any class. A root has no class until an app asks for one, and Yjs 14 keeps text,
// values and nodes side by side in any type. All types are stored alike, so one class's methods work on the others.

/** Wraps a plain value that must be stored like an array's item. Yjs 13 has no way to put such a value into a text. */
class ItemValue {
  readonly value: unknown;

  constructor(value: unknown) {
    this.value = value;
  }
}

export type Operation =
  { retain: number; attributes?: Format } | { insert: unknown; attributes: Format } | { delete: number };

/** Replaces `count` items, from an index on. */
export function splice(list: Shared, index: number, count: number, values: readonly unknown[]): void {
  // The array methods of Yjs 13 cannot handle formats, undefined or bigints, but an array of Yjs 14 may hold them.
  if (
    (list as Y.Text)._hasFormatting ||
    values.some((value) => value === undefined || typeof value === 'bigint')
  ) {
    const inserts = values.map((value) => ({ insert: asItem(value), attributes: {} }));
    applyDelta(list, [{ retain: index }, ...(count > 0 ? [{ delete: count }] : []), ...inserts]);
    return;
  }
  // Without search markers, each index would be counted from the start of the list.
  list._searchMarker ??= [];
  if (count > 0) Y.Array.prototype.delete.call(list, index, count);
  if (values.length > 0) Y.Array.prototype.insert.call(list, index, [...values]);
}

/** Marks what is to be inserted by a delta, so that it is stored as an array would store it. */
export const asItem = (value: unknown): unknown =>
  value instanceof Y.AbstractType ? value : new ItemValue(value);

export function applyDelta(text: Shared, delta: readonly Operation[]): void {
  text.doc?.transact((transaction) => {
    // Search markers cache indexes, and these edits do not keep them up to date.
    text._searchMarker = null;
    const holdsValues = itemsOf(text).some(isValue);
    if (holdsValues) deleteContent(transaction, text, delta);
    Y.Text.prototype.applyDelta.call(
      text,
      holdsValues ? delta.filter((step) => !('delete' in step)) : [...delta],
    );
    // Each value was inserted as an embed, to get its position and its format. Swapping its content is safe, because
    // nothing is encoded before the transaction ends.
    for (const item of itemsOf(text)) {
      if (item.content instanceof Y.ContentEmbed && item.content.embed instanceof ItemValue)
        item.content = contentOf(item.content.embed.value);
    }
  });
}

/**
 * Deletes items directly. Y.Text's delete skips values, and Y.Array's counts formats as items, so both would delete the
 * wrong content.
 */
function deleteContent(transaction: Y.Transaction, text: Shared, delta: readonly Operation[]): void {
  let item = text._start;
  for (const step of delta) {
    let left = 'retain' in step ? step.retain : 'delete' in step ? step.delete : 0;
    for (; item && left > 0; item = item.right) {
      if (item.deleted || !item.countable) continue;
      if (left < item.length)
        Y.getItemCleanStart(transaction, Y.createID(item.id.client, item.id.clock + left));
      left -= item.length;
      if ('delete' in step) item.delete(transaction);
    }
  }
}

function itemsOf(type: Shared): Y.Item[] {
  const items: Y.Item[] = [];
  for (let item = type._start; item; item = item.right) if (!item.deleted) items.push(item);
  return items;
}

const isValue = ({ content, countable }: Y.Item): boolean =>
  countable && ![Y.ContentString, Y.ContentEmbed, Y.ContentType].some((kind) => content instanceof kind);

function contentOf(value: unknown): Y.Item['content'] {
  if (value instanceof Y.Doc) return new Y.ContentDoc(value);
  return value instanceof Uint8Array ? new Y.ContentBinary(value) : new Y.ContentAny([value]);
}
