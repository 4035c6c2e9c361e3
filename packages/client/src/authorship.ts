/** Who made an edit, and in which minute. Each is null where the hub does not know. */
interface Credited {
  /** A token's `sub`. With no access control, the `user.name` of the writer's presence. */
  user: string | null;
  at: string | null;
}

/** Keys and indexes, from the root down. */
type Path = (string | number)[];

/** A stretch of a text root, or a value in a map or an array, with its author. A text in a map or an array has both fields. */
export type Authored = Credited & ({ text: string; path?: undefined } | { path: Path; text?: string });

interface TextChange extends Credited {
  op: 'keep' | 'insert' | 'delete';
  text: string;
}

interface ValueChange extends Credited {
  /** A value that was overwritten is an `insert`. */
  op: 'insert' | 'delete';
  path: Path;
  /** Null for a new value. */
  before: unknown;
  /** Null for a deleted value. */
  after: unknown;
  /** If the value is a text: who changed which part. `user` is then whoever edited it last. */
  changes?: TextChange[];
}

/** What happened to a stretch of a text root, or to a value in a map or an array. */
export type Change = TextChange | ValueChange;

/** Which edits to undo. */
export interface Revert {
  user: string;
  /** ISO times, which count by whole minutes. */
  since?: string | undefined;
  until?: string | undefined;
  /** Only edits after the version with this id. */
  from?: number | undefined;
}
