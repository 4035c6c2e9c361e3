import { fromBase64, toBase64 } from 'lib0/buffer';
import * as Y from 'yjs';
import type { Aligner } from '../align.ts';
import { isObject, simplify } from '../json.ts';
import { canonical } from '../shape.ts';
import { counterparts, type Item } from './counterparts.ts';

export function itemOfJson(json: unknown): Item {
  const id = isObject(json) ? (json.id ?? json.key) : undefined;
  return { key: canonical(json), id: id === undefined ? undefined : canonical(id) };
}

/**
 * Converts JSON to a plain value. An old value that JSON showed in another form (bytes, a bigint, undefined, NaN) keeps
 * its type.
 */
export function valueOfJson(json: unknown, old: unknown, aligner: Aligner): unknown {
  const shown = canonical(simplify(old));
  if (shown === canonical(json)) return old;
  if (shown === canonical(old) || old instanceof Y.Doc) return json;
  if (typeof old === 'bigint') return bigintOf(json) ?? json;
  if (old instanceof Uint8Array) return bytesOf(json) ?? json;
  if (Array.isArray(old) && Array.isArray(json)) {
    const places = counterparts(old.map(simplify).map(itemOfJson), json.map(itemOfJson), aligner);
    return places.map((from, at) =>
      from === undefined ? json[at] : valueOfJson(json[at], old[from], aligner),
    );
  }
  if (!isObject(old) || !isObject(json)) return json;
  return Object.fromEntries(
    Object.entries(json).map(([key, each]) => [
      key,
      Object.hasOwn(old, key) ? valueOfJson(each, old[key], aligner) : each,
    ]),
  );
}

/** Yjs stores 64 bits. */
function bigintOf(json: unknown): bigint | undefined {
  if (typeof json !== 'string' || !/^-?\d{1,19}$/.test(json)) return undefined;
  const stored = BigInt.asIntN(64, BigInt(json));
  return String(stored) === json ? stored : undefined;
}

function bytesOf(json: unknown): Uint8Array | undefined {
  if (typeof json !== 'string' || json.length % 4 !== 0 || !/^[A-Za-z\d+/]*={0,2}$/.test(json))
    return undefined;
  const bytes = fromBase64(json);
  return toBase64(bytes) === json ? bytes : undefined;
}
