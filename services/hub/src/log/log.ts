import type { DocumentKey } from '../store/documents.ts';

export interface Entry {
  readonly key: DocumentKey;
  readonly bytes: Uint8Array;
}

/** A document's logged updates, as they were at one moment. */
export interface Backlog {
  readonly updates: readonly Uint8Array[];
  /** When the last of them was logged. */
  readonly editedAt: Date;
  /** Removes just these, once a snapshot holds them. */
  trim(): Promise<void>;
}

export interface LogListener {
  /** Another hub logged an update. */
  heard(key: DocumentKey, bytes: Uint8Array): void;
  /** There may be updates that only a read will give: of one document, or of any. */
  missed(key?: DocumentKey): void;
}

/** Where edits are safe until a snapshot holds them. An entry may be logged or heard twice. */
export interface Log {
  listen(listener: LogListener): void;
  /** Resolves when all the entries would survive the death of this process. */
  append(entries: readonly Entry[]): Promise<void>;
  /** Appends and raises the document's version, both or neither, if the version is as given. */
  appendAt(entry: Entry, version: number): Promise<boolean>;
  read(key: DocumentKey): Promise<Backlog>;
  /** Resolves when the listener has been told of all that was logged before the call. */
  catchUp(): Promise<void>;
  /** Some documents whose entries nobody has compacted for this long. */
  neglected(ageMs: number): Promise<DocumentKey[]>;
}
