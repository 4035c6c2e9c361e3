import type { Update } from '@weft/protocol';
import * as Y from 'yjs';
import { build } from './build.ts';
import { LARGE_DELETION } from './large-deletion.ts';

/** An update, and whether it is a large deletion. */
export interface Change extends Update {
  readonly deletesMuch: boolean;
}

/** Call this before a change. The function that it gives tells afterwards whether the change deleted much. */
export function watchDeletions(doc: Y.Doc): () => boolean {
  const clocks = Y.decodeStateVector(Y.encodeStateVector(doc));
  const before = charactersIn(doc, clocks);
  return () => {
    const deleted = before - charactersIn(doc, clocks);
    const { share, always, least } = LARGE_DELETION;
    return deleted >= Math.min(always, Math.max(least, before * share));
  };
}

export function deletesMuch(state: Uint8Array, update: Uint8Array): boolean {
  const doc = build([state]);
  const deletedMuch = watchDeletions(doc);
  Y.applyUpdate(doc, update);
  return deletedMuch();
}

/** The size of the content that was made before these clocks, and is not deleted. */
function charactersIn({ store }: Y.Doc, clocks: ReadonlyMap<number, number>): number {
  let sum = 0;
  for (const [client, end] of clocks) {
    for (const item of store.clients.get(client) ?? []) {
      if (item.id.clock >= end) break;
      if (item instanceof Y.Item && !item.deleted) sum += sizeOfItem(item, end - item.id.clock);
    }
  }
  return sum;
}

/** Only the first `length` clocks count, because Yjs joins new content to the item that it follows. */
function sizeOfItem({ content }: Y.Item, length: number): number {
  if (content instanceof Y.ContentString) return Math.min(content.str.length, length);
  if (content instanceof Y.ContentType || content instanceof Y.ContentDoc) return 1;
  return sizeOfValue(content.getContent().slice(0, length));
}

function sizeOfValue(value: unknown): number {
  if (typeof value === 'string' || value instanceof Uint8Array) return value.length;
  if (typeof value !== 'object' || value === null) return 1;
  return Object.values(value).reduce<number>((sum, each) => sum + sizeOfValue(each), 0);
}
