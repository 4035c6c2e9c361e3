import { decodeUtf8 } from 'lib0/string';
import { WeftError } from './errors.ts';

export function malformed(why: string): WeftError {
  return new WeftError('PROTOCOL_ERROR', `Not valid Yjs data: ${why}.`);
}

/**
 * Uses the same decoder as Yjs, so that text which would make Yjs throw is refused here. It needs no global
 * TextDecoder.
 */
export function decodeText(bytes: Uint8Array): string {
  try {
    return decodeUtf8(bytes);
  } catch {
    throw malformed('a string is not UTF-8');
  }
}

/**
 * Reads lib0's encodings from untrusted bytes. Unlike lib0's own decoder it checks every bound,
 * and can pass over a value without building it.
 */
export class Reader {
  readonly source: Uint8Array;
  position = 0;
  /** The depth of the deepest value so far. */
  nesting = 0;

  constructor(source: Uint8Array) {
    this.source = source;
  }

  byte(): number {
    const byte = this.source[this.position++];
    if (byte === undefined) throw malformed('it is cut off');
    return byte;
  }

  uint(): number {
    let byte = this.byte();
    let value = byte & 0x7f;
    for (let scale = 0x80; byte >= 0x80; scale *= 0x80) {
      byte = this.byte();
      value += (byte & 0x7f) * scale;
      if (scale > 2 ** 49 || value > Number.MAX_SAFE_INTEGER) throw malformed('a number is too large');
    }
    return value;
  }

  /** Reads the length of a list. Each item takes at least a byte, so a length beyond the remaining bytes is refused. */
  count(): number {
    const count = this.uint();
    if (count > this.source.length - this.position) throw malformed('it is cut off');
    return count;
  }

  skip(length: number): void {
    this.position += length;
    if (this.position > this.source.length) throw malformed('it is cut off');
  }

  /** A view, not a copy. */
  bytes(): Uint8Array {
    const length = this.count();
    this.position += length;
    return this.source.subarray(this.position - length, this.position);
  }

  /** Passes over a string, and returns its length in UTF-16 units, as Yjs counts it. */
  skipString(): number {
    const length = this.count();
    const start = this.position;
    this.position += length;
    for (let index = start; index < this.position; index++) {
      if ((this.source[index] as number) >= 0x80) {
        return decodeText(this.source.subarray(start, this.position)).length;
      }
    }
    return length;
  }

  end(): void {
    if (this.position < this.source.length) throw malformed('there are extra bytes after its end');
  }
}
