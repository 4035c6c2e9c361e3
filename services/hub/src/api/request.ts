import { WeftError } from '@weft/protocol';
import { decodeUtf8Body, invalid, parseJsonBody } from '../input.ts';
import { within } from '../timing/deadline.ts';
import { inflate, isGzip } from '../workers/gzip.ts';

/** Short enough to answer before uWebSockets.js drops a stalled connection, which it does after 8 s or more. */
const STALL_MS = 7000;
/** A body that trickles more slowly than this counts as stalled too. */
const LEAST_BYTES_PER_MS = 16;
/** JSON is parsed on the main thread, and no route needs more. */
const MAX_JSON_BYTES = 64 * 1024;

export const takesGzip = (accepted = ''): boolean => /\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))/i.test(accepted);

export async function readBytes(request: Request, maxBytes: number): Promise<Uint8Array> {
  const tooLarge = (): WeftError =>
    new WeftError('OPERATION_REJECTED', `The body is over ${maxBytes} bytes.`);
  const declared = Number(request.headers.get('content-length'));
  if (declared > maxBytes) throw tooLarge();
  const reader = request.body?.getReader();
  const chunks: Uint8Array[] = [];
  const start = Date.now();
  for (let size = 0; reader; ) {
    const patience = Math.min(STALL_MS, start + STALL_MS + size / LEAST_BYTES_PER_MS - Date.now());
    const { value } = await within(patience, reader.read(), 'Stalled.').catch(() => {
      throw invalid('The body stopped arriving before its end, or arrived too slowly.');
    });
    if (!value) break;
    size += value.length;
    if (size > maxBytes) throw tooLarge();
    chunks.push(value);
  }
  if (declared > 0 && chunks.length === 0) {
    throw invalid('The body was read before it reached the hub. Mount the hub ahead of any body parser.');
  }
  return Buffer.concat(chunks);
}

/** Reads JSON whatever the Content-Type says, because `curl -d` labels everything as a form. */
export async function readJson(request: Request, maxBytes: number): Promise<unknown> {
  const limit = Math.min(maxBytes, MAX_JSON_BYTES);
  const bytes = await readBytes(request, limit);
  return parseJsonBody(decodeUtf8Body(isGzip(bytes) ? inflate(bytes, limit) : bytes));
}
