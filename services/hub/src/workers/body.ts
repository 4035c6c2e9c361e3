import { decodeSaved, scanUpdate, type Update, type WeftError } from '@weft/protocol';
import { invalid } from '../input.ts';
import { inflate, isGzip } from './gzip.ts';
import { fromV2 } from './v2.ts';

const FORMS = 'Send a Yjs update as bytes, as base64, or as JSON: {"state": base64} or an array of bytes.';

/**
 * Detects the format of an update by its content, because clients seldom set the right Content-Type. Binary is tried
 * first, and must be valid to the last byte, which text never is.
 */
export function decodeUpdateBody(body: Uint8Array, maxBytes: number, maxItems: number, depth = 0): Update {
  if (body.length === 0) throw invalid(`The body is empty. ${FORMS}`);
  try {
    // A V2 update starts with a zero, and so does a V1 update that only deletes. Try V2 first: read as V1, some V2
    // updates would look empty.
    return (body[0] === 0 && fromV2(body, maxBytes, maxItems)) || scanUpdate(body);
  } catch (error) {
    if (depth === 3 || (error as WeftError).kind !== 'PROTOCOL_ERROR') throw error;
    const inner = isGzip(body) ? inflate(body, maxBytes) : fromText(body);
    if (inner) return decodeUpdateBody(inner, maxBytes, maxItems, depth + 1);
    throw invalid(`${(error as Error).message} ${FORMS}`);
  }
}

function fromText(body: Uint8Array): Uint8Array | undefined {
  const text = decodeSaved(body)?.trim();
  if (text === undefined || /(?!\s)\p{Cc}/u.test(text)) return undefined;
  if (!/^[[{"]/.test(text)) return fromBase64(text);
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    throw invalid(`The body starts like JSON, but is not valid JSON. ${FORMS}`);
  }
  return fromJson((value as { state?: unknown }).state ?? value);
}

function fromBase64(text: string): Uint8Array {
  const digits = text.replace(/\s+/g, '').replace(/={1,2}$/, '');
  if (/[^\w+/-]/.test(digits) || digits.length % 4 === 1) throw invalid(`The text is not base64. ${FORMS}`);
  return Buffer.from(digits, 'base64');
}

/** Also takes what JSON.stringify makes of a Buffer, and of a Uint8Array. */
function fromJson(value: unknown): Uint8Array {
  if (typeof value === 'string') return fromBase64(value);
  const { type, data } = value as { type?: unknown; data?: unknown };
  const list: unknown = type === 'Buffer' ? data : value;
  const bytes = Array.isArray(list)
    ? list
    : Object.keys(list ?? {}).map((_, index) => (list as unknown[])[index]);
  if (bytes.length === 0 || !bytes.every((byte) => Number.isInteger(byte) && byte >= 0 && byte <= 255)) {
    throw invalid(`The JSON holds no update. ${FORMS}`);
  }
  return Uint8Array.from(bytes);
}
