import { gunzipSync } from 'node:zlib';
import { WeftError } from '@weft/protocol';
import { invalid } from '../input.ts';

export function inflate(body: Uint8Array, maxBytes: number): Uint8Array {
  try {
    return gunzipSync(body, { maxOutputLength: maxBytes });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ERR_BUFFER_TOO_LARGE') {
      throw invalid('The body starts like gzip, but is damaged or cut off.');
    }
    throw new WeftError('OPERATION_REJECTED', `The body is over ${maxBytes} bytes when it is decompressed.`);
  }
}

export const isGzip = (body: Uint8Array): boolean => body[0] === 0x1f && body[1] === 0x8b && body[2] === 8;
