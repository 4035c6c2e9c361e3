import type { ReadonlyIdSet } from './ranges.ts';

/** Structs of one client with consecutive clocks, and where their bytes lie. */
export interface Run {
  readonly client: number;
  /** Clocks: `from` up to, but not including, `to`. */
  readonly from: number;
  to: number;
  structs: number;
  readonly source: Uint8Array;
  readonly start: number;
  end: number;
}

/** A Yjs V1 update that is known to be well-formed, with an index of what it holds. */
export interface Update {
  readonly bytes: Uint8Array;
  /** A client's runs are adjacent and ascending. */
  readonly runs: readonly Run[];
  readonly deletes: ReadonlyIdSet;
  /** The depth of its deepest value, if it came from a scan. */
  readonly nesting?: number;
  /** Whether a scan found several live values under one key of a map. Yjs never writes that, and may throw on it. */
  readonly irregular?: boolean;
}

/** The update that holds nothing, which is also the state of an empty document. */
export const EMPTY_UPDATE = Uint8Array.of(0, 0);
