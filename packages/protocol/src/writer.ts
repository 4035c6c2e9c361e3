/** Writes lib0's encodings into one buffer, whose maximum size is known in advance. */
export class Writer {
  readonly target: Uint8Array;
  position = 0;

  constructor(capacity: number) {
    this.target = allocate(capacity);
  }

  uint(value: number): this {
    let rest = value;
    for (; rest >= 0x80; rest = Math.floor(rest / 0x80)) this.target[this.position++] = (rest % 0x80) | 0x80;
    this.target[this.position++] = rest;
    return this;
  }

  raw(bytes: Uint8Array): this {
    this.target.set(bytes, this.position);
    this.position += bytes.length;
    return this;
  }

  bytes(bytes: Uint8Array): this {
    return this.uint(bytes.length).raw(bytes);
  }

  finish(): Uint8Array {
    return this.target.subarray(0, this.position);
  }
}

export const MAX_UINT_BYTES = 8;

// Node's pool makes a small buffer several times cheaper than an ArrayBuffer of its own.
const allocate: (size: number) => Uint8Array =
  typeof Buffer === 'undefined' ? (size) => new Uint8Array(size) : Buffer.allocUnsafe;
