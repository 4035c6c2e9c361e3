import type { DocumentKey } from '../store/address.ts';
import type { Sql } from '../store/database.ts';

export interface Entry {
  readonly key: DocumentKey;
  readonly bytes: Uint8Array;
  /** Who wrote it, as `encodeCredits` gives that. They may also cover the entries that are logged right after it. */
  readonly credits?: Uint8Array | undefined;
}

/** The first entry has the credits, so that nobody reads an update before them. */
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
  /** When the last of them was logged. */
  readonly editedAt: Date;
  /** Removes just these, once a snapshot holds them. */
  trim(): Promise<void>;
}

/** While the store is down, a room that is `lacking` takes no new reader. One that awaits a `routine` read does. */
export type Need = 'lacking' | 'routine';

export interface LogListener {
  /** Another hub logged an update, or any hub stored a checkpoint. */
  heard(entry: Entry, place: Place): void;
  /** There may be updates that only a read will give: of one document, or of any. */
  missed(key?: DocumentKey, need?: Need): void;
  /** What the open rooms hold that may be only in Redis, for when Redis may have lost it. */
  unsaved(): Entry[];
}

/** Where edits are safe until a snapshot holds them. An entry may be logged or heard twice. */
export interface Log {
  /** Whether other hubs may be logging where the listener cannot hear it. */
  readonly deaf: boolean;
  /** Whether the last append went on to other hubs at once. */
  readonly relaying: boolean;
  listen(listener: LogListener): void;
  /** Comes before a room's first read. From then until the release, the listener hears of the document. */
  hold(key: DocumentKey): Promise<void>;
  /** Comes only once a snapshot holds all that this hub logged of the document. */
  release(key: DocumentKey): void;
  /** Resolves when all the entries would survive the death of this process. */
  append(entries: readonly Entry[]): Promise<Place>;
  /** Appends in one transaction with `claim`, if that gives true. */
  appendIf(entry: Entry, claim: (sql: Sql) => Promise<boolean>): Promise<boolean>;
  /** Merges the entries of each document whose oldest is at least this old, and stores them in Postgres. */
  checkpoint(ageMs: number): Promise<void>;
  /** Gives what is within reach. With `whole`, throws unless that is known to be everything. */
  read(key: DocumentKey, whole?: boolean): Promise<Backlog>;
  /** Resolves when the listener has been told of all that was logged before the call. */
  catchUp(): Promise<void>;
  /** Some documents that seem to be open nowhere, and have had entries in the log for this long. */
  neglected(ageMs: number): Promise<DocumentKey[]>;
}

export const COMMIT_BYTES = 4 * 1024 * 1024;
/** What an entry costs besides its bytes. */
export const ENTRY_BYTES = 400;

/** Splits any number of entries into appends of a fair size. */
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
