/**
 * Many updates in one buffer. If they were sent to a thread one by one, each view would be copied with its whole
 * buffer.
 */
export interface Packed {
  readonly bytes: Uint8Array;
  readonly ends: readonly number[];
}

/** A document as one update, or as its snapshot and tail. */
export type Stored = Uint8Array | readonly [Uint8Array, Packed];

export function pack(updates: readonly Uint8Array[]): Packed {
  let end = 0;
  return {
    bytes: Buffer.concat(updates),
    ends: updates.map((bytes) => (end += bytes.length)),
  };
}

export function unpack({ bytes, ends }: Packed): Uint8Array[] {
  return ends.map((end, index) => bytes.subarray(ends[index - 1] ?? 0, end));
}
