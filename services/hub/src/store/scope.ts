/** The documents that a grant reaches. */
export interface Scope {
  readonly workspace: string;
  /** Ids; a trailing `*` makes a prefix. Without it, the whole workspace. */
  readonly docs?: readonly string[] | undefined;
}

/**
 * An SQL condition on `workspace_id` and `id`, true for the rows in a scope. The first three values are `scopeValues`.
 */
export const COVERED = `workspace_id = $1
  and ($2::text[] is null or id = any($2) or split_part(id, '#sub:', 1) = any($2) or id ^@ any($3::text[]))`;

const PARENTS = `workspace_id = $1 and position('#sub:' in id) <= 1
  and ($2::text[] is null or id = any($2) or id ^@ any($3::text[]))`;

/** Like `COVERED`, but without deleted documents and subdocuments, which lists leave out. */
export const IN_SCOPE = `${PARENTS} and deleted_at is null`;

/** Like `IN_SCOPE`, but for the deleted documents that can be restored. */
export const DELETED_IN_SCOPE = `${PARENTS} and deleted_at is not null and not purged`;

export function scopeValues({ workspace, docs }: Scope): unknown[] {
  // No id contains these characters, and Postgres would refuse or change them.
  const items = docs?.filter((item) => !/[\p{Cc}\p{Cs}]/u.test(item));
  const prefixes = items?.filter((item) => item.endsWith('*')).map((item) => item.slice(0, -1));
  return [workspace, items ?? null, prefixes ?? null];
}
