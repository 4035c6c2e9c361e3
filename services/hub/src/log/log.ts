import type { DocumentKey } from '../store/address.ts';
import type { Sql } from '../store/database.ts';

export interface Entry {
  readonly key: DocumentKey;
  readonly bytes: Uint8Array;
  /**
   * Who wrote the update, from `encodeCredits`. The credits may also cover the entries that follow this one directly.
   */
  readonly credits?: Uint8Array | undefined;
}

/** The first entry carries the credits, so that no reader sees an update before its credits. */
export function entriesOf(
  key: DocumentKey,
  updates: readonly Uint8Array[],
  credits: Uint8Array | undefined,
): Entry[] {
  return updates.map((bytes, index) => ({ key, bytes, credits: index === 0 ? credits : undefined }));
}

/** The store that holds an entry. */
export type Place = 'postgres' | 'redis';

/** A document's entries, as they were at one moment. */
export interface Backlog {
  readonly entries: readonly { readonly bytes: Uint8Array; readonly place: Place }[];
  readonly credits: readonly Uint8Array[];
  /** When the last of the entries was stored. */
  readonly editedAt: Date;
  /** Removes exactly these entries from the log. Call it once a snapshot holds them. */
  trim(): Promise<void>;
}

/**
 * Why a room must read the stores again. While a store is down, a `lacking` room refuses new readers, because it may
 * lack an edit. A room that only needs a `routine` read still serves them.
 */
export type Need = 'lacking' | 'routine';

export interface LogListener {
  /** Another hub stored an update, or any hub stored a checkpoint. */
  heard(entry: Entry, place: Place): void;
  /** The listener may have missed updates, and must read the log: of one document, or with no key, of all. */
  missed(key?: DocumentKey, need?: Need): void;
  /** Returns the open rooms' edits that may be only in Redis. It is called when Redis may have lost them. */
  unsaved(): Entry[];
}

/** Where edits are stored until a snapshot holds them. An entry may be stored twice, or reported twice. */
export interface Log {
  /** Whether other hubs may be storing edits that the listener is not told about, as when Redis is down. */
  readonly deaf: boolean;
  /** Whether the last append was relayed to other hubs at once. */
  readonly relaying: boolean;
  listen(listener: LogListener): void;
  /**
   * Call this before a room's first read. From then until `release`, the listener is told of the document's new
   * entries.
   */
  hold(key: DocumentKey): Promise<void>;
  /** Call this only once a snapshot holds every entry that this hub stored for the document. */
  release(key: DocumentKey): void;
  /** Resolves when all the entries would survive the death of this process. */
  append(entries: readonly Entry[]): Promise<Place>;
  /** Appends in one transaction with `claim`, if that gives true. */
  appendIf(entry: Entry, claim: (sql: Sql) => Promise<boolean>): Promise<boolean>;
  /** Merges the entries of each document whose oldest is at least this old, and stores them in Postgres. */
  checkpoint(ageMs: number): Promise<void>;
  /** Reads the stores that can be reached. With `whole`, it throws unless the result is known to be complete. */
  read(key: DocumentKey, whole?: boolean): Promise<Backlog>;
  /** Resolves when the listener has been told of every entry that was stored before the call. */
  catchUp(): Promise<void>;
  /** Returns some documents that no hub seems to have open, and that have had entries in the log for this long. */
  neglected(ageMs: number): Promise<DocumentKey[]>;
}

export const COMMIT_BYTES = 4 * 1024 * 1024;
/** What an entry costs besides its bytes. */
export const ENTRY_BYTES = 400;

/** Splits entries into commits of about COMMIT_BYTES each. */
export function inCommits<Item extends Entry>(entries: readonly Item[]): Item[][] {
  const commits: Item[][] = [];
  let size = COMMIT_BYTES;
  for (const entry of entries) {
    if (size >= COMMIT_BYTES) {
      commits.push([]);
      size = 0;
    }
    commits.at(-1)?.push(entry);
    size += entry.bytes.length + ENTRY_BYTES;
  }
  return commits;
}
