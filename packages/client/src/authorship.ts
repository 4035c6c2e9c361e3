/** Who made an edit, and in which minute. Each is null where the hub does not know. */
interface Credited {
  /** A token's `sub`. With no access control, the `user.name` of the writer's presence. */
  user: string | null;
  at: string | null;
}

/** Keys and indexes, from the root down. */
type Path = (string | number)[];

/** A stretch of a text root, or a value in a map or an array, with its author. */
export type Authored = Credited & ({ text: string } | { path: Path });

/** A stretch of a text root, or a value in a map or an array, and what happened to it. */
export type Change = Credited & { op: 'keep' | 'insert' | 'delete' } & (
    | { text: string }
    | { path: Path; before?: unknown; after?: unknown }
  );

/** Which edits to undo. */
export interface Revert {
  user: string | null;
  /** ISO times, which count by whole minutes. */
  since?: string | undefined;
  until?: string | undefined;
  /** Only edits after the version with this id. */
  from?: number | undefined;
}
