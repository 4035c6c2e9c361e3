import * as Y from 'yjs';
import { isPair } from '../../json/key-value.ts';
import type { Branch, Part } from './part.ts';

// tldraw and others keep records in y-utility's YKeyValue: an array of plain {key, val}. To set a key, it deletes
// the old pair and appends a new one.

const keysOf = ({ content }: Part): string[] => content.getContent().map(({ key }) => key);

/** Pairs come back one by one, so each needs an item of its own. */
export const startsWithPair = (content: Part['content']): boolean =>
  content instanceof Y.ContentAny && isPair(content.arr[0]);

const holdsPairs = (content: Part['content']): boolean =>
  content instanceof Y.ContentAny && content.arr.every(isPair);

/** As with a map: a pair does not come back if another user has set or deleted its key since. */
export function keepLatestPairs({ children }: Branch): void {
  if (!children.every(({ content }) => holdsPairs(content) || content instanceof Y.ContentDeleted)) return;
  const settled = new Set(children.filter(({ wanted, fate }) => wanted && fate === 'alive').flatMap(keysOf));
  for (const part of children.toReversed()) {
    const keys = keysOf(part);
    if (part.fate !== 'alive' && keys.every((key) => settled.has(key))) part.wanted = false;
    if (part.wanted || part.fate === 'deleted-by-other') for (const key of keys) settled.add(key);
  }
}
