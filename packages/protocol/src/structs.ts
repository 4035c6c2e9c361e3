import type { Reader } from './reader.ts';

/** A run of structs ends with the struct that takes it past this size. */
export const RUN_BYTES = 8192;

// The first byte of a struct in a Yjs V1 update.
export const HAS_LEFT = 0x80;
export const HAS_RIGHT = 0x40;
export const HAS_KEY = 0x20;
/** The bits that say which kind of struct it is. */
export const KIND = 0x1f;

export const JSON_VALUES = 2;
export const TEXT = 4;
export const VALUES = 8;
export const SKIP = 10;

/** A struct that is not an item stands for garbage-collected or skipped clocks, and has only a length. */
export const isItem = (info: number): boolean => info !== SKIP && (info & KIND) !== 0;

/** Where an item goes, as bytes. Each is empty if the item does not have it. */
export interface Place {
  /** The ids of its neighbours. */
  readonly left: Uint8Array;
  readonly right: Uint8Array;
  /** Its parent and its key, which only an item with no neighbour names. */
  readonly parent: Uint8Array;
}

/** Reads what lies between an item's first byte and its content. */
export function readPlace(reader: Reader, info: number): Place {
  const skipId = (): void => {
    reader.uint();
    reader.uint();
  };
  const skipParent = (): void => {
    const inRoot = reader.uint() === 1;
    if (inRoot) reader.bytes();
    else skipId();
    if (info & HAS_KEY) reader.bytes();
  };
  const field = (present: boolean, skip: () => void): Uint8Array => {
    const start = reader.position;
    if (present) skip();
    return reader.source.subarray(start, reader.position);
  };
  return {
    left: field((info & HAS_LEFT) !== 0, skipId),
    right: field((info & HAS_RIGHT) !== 0, skipId),
    parent: field((info & (HAS_LEFT | HAS_RIGHT)) === 0, skipParent),
  };
}
