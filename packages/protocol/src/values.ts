import { WeftError } from './errors.ts';
import { decodeText, malformed, type Reader } from './reader.ts';

/** Yjs and JSON.stringify recurse, so a deeper value could overflow the stack of everyone who gets it. */
export const MAX_NESTING = 256;

export const OBJECT_TAG = 118;

export function checkNesting(nesting: number, limit = MAX_NESTING): void {
  if (nesting > limit) throw new WeftError('INVALID_OPERATION', `A value is nested more than ${limit} deep.`);
}

/** Notes the deepest value seen. */
export interface Gauge {
  nesting: number;
}

function descend(gauge: Gauge, depth: number): void {
  checkNesting(depth + 1);
  gauge.nesting = Math.max(gauge.nesting, depth + 1);
}

/** Passes over one value in lib0's `any` encoding. */
export function skipAny(reader: Reader, depth = 0): void {
  const tag = reader.byte();
  switch (tag) {
    case 127: // undefined
    case 126: // null
    case 121: // false
    case 120: // true
      break;
    case 125: // integer
      for (let size = 1; reader.byte() >= 0x80; size++) {
        if (size === 8) throw malformed('a number is too large');
      }
      break;
    case 124: // float32
      reader.skip(4);
      break;
    case 123: // float64
    case 122: // bigint
      reader.skip(8);
      break;
    case 119:
      reader.skipString();
      break;
    case OBJECT_TAG:
    case 117: // array
      descend(reader, depth);
      for (let left = reader.count(); left > 0; left--) {
        if (tag === OBJECT_TAG) reader.skipString();
        skipAny(reader, depth + 1);
      }
      break;
    case 116: // bytes
      reader.skip(reader.count());
      break;
    default:
      throw malformed('a value has an unknown type');
  }
}

/** Depth is checked on the text, before anything is built. */
export function parseJson(bytes: Uint8Array, gauge: Gauge = { nesting: 0 }): unknown {
  const text = decodeText(bytes);
  let quoted = false;
  for (let index = 0, depth = 0; index < text.length; index++) {
    const character = text[index];
    if (character === '\\') index++;
    else if (character === '"') quoted = !quoted;
    else if (quoted) continue;
    else if (character === '[' || character === '{') descend(gauge, depth++);
    else if (character === ']' || character === '}') depth--;
  }
  try {
    return JSON.parse(text);
  } catch {
    throw malformed('a value is not JSON');
  }
}
