import { WeftError } from '@weft/protocol';
import type { Shape } from '../shape.ts';

// tldraw and others keep records in y-utility's YKeyValue: an array of plain {key, val}.

const keyOfPair = (pair: unknown): unknown => Object(pair).key;
export const isPair = (pair: unknown): boolean =>
  typeof keyOfPair(pair) === 'string' && 'val' in Object(pair);

/** YKeyValue fails on an item that is no pair, and deletes all but the last pair of a key. */
export function checkKeyValues({ items = [] }: Shape, wanted: Shape): void {
  const old = items.map(({ value }) => value);
  if (old.length === 0 || !old.every((pair) => isPair(pair) && Object.keys(Object(pair)).length === 2))
    return;
  const refuse = (fault: string): never => {
    throw new WeftError(
      'CONFLICT',
      `This root is a key-value array, of {"key": string, "val": any}. ${fault}`,
    );
  };

  // Clients that were offline may have left a key twice, until the next one opens the document.
  const stored = new Map<unknown, number>();
  for (const key of old.map(keyOfPair)) stored.set(key, (stored.get(key) ?? 0) + 1);
  const counts = new Map<unknown, number>();
  for (const [index, { value }] of (wanted.items ?? []).entries()) {
    if (!isPair(value)) refuse(`Item ${index} is not such a pair.`);
    const key = keyOfPair(value);
    const count = (counts.get(key) ?? 0) + 1;
    if (count > (stored.get(key) ?? 1)) refuse(`Item ${index} repeats the key ${JSON.stringify(key)}.`);
    counts.set(key, count);
  }
}
