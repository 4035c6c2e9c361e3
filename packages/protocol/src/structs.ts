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
