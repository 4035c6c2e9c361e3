/** The documents that a grant reaches. */
export interface Scope {
  readonly workspace: string;
  /** Ids; a trailing `*` makes a prefix. Without it, the whole workspace. */
  readonly docs?: readonly string[] | undefined;
}

/** Holds for the rows, with a `workspace_id` and an `id`, that a scope reaches. Its first three values are `scopeValues`. */
export const COVERED = `workspace_id = $1
  and ($2::text[] is null or id = any($2) or split_part(id, '#sub:', 1) = any($2) or id ^@ any($3::text[]))`;

/** The same for the documents that are listed. */
export const IN_SCOPE = `workspace_id = $1 and deleted_at is null and position('#sub:' in id) <= 1
  and ($2::text[] is null or id = any($2) or id ^@ any($3::text[]))`;

export function scopeValues({ workspace, docs }: Scope): unknown[] {
  // No id has these, and Postgres would refuse or change them.
  const items = docs?.filter((item) => !/[\p{Cc}\p{Cs}]/u.test(item));
  const prefixes = items?.filter((item) => item.endsWith('*')).map((item) => item.slice(0, -1));
  return [workspace, items ?? null, prefixes ?? null];
}
