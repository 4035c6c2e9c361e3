import { z } from 'zod';
import { type Change, changeLines } from './change-lines.ts';
import { partOf } from './parts.ts';
import { Refusal } from './refusal.ts';
import { documentPath, type Rest } from './rest.ts';
import { isText, onlyTextRoot, rootsAt } from './roots.ts';
import { CURSOR, ID, ROOT, tool } from './tool.ts';

interface Version {
  readonly id: number;
  readonly name: string | null;
  readonly editors: readonly string[];
  readonly created_at: string;
}

const MAX_VERSIONS = 10;
const MAX_EDITORS = 20;
/** Stands for the empty document, where a version is asked for. */
const EMPTY = 0;

const VERSION_ID = z.int32().min(1);

/** Latest first, and where the older ones start. */
async function versionsOf(
  rest: Rest,
  path: string,
  before?: number,
): Promise<{ versions: Version[]; next_versions_before?: number }> {
  const query = { limit: MAX_VERSIONS, cursor: before };
  const { data, next_cursor } = await rest.json<Version[]>('GET', `${path}/versions`, { query });
  return {
    versions: data.map(({ id, name, editors, created_at }) => ({
      id,
      name,
      editors: editors.slice(0, MAX_EDITORS),
      created_at,
    })),
    ...(next_cursor !== null && { next_versions_before: Number(next_cursor) }),
  };
}

/** If someone has deleted all the text, only the earlier version still tells which root it was in. */
async function comparedRoot(rest: Rest, path: string, from: number, to?: number): Promise<string> {
  const later = await rootsAt(rest, to === undefined ? path : `${path}/versions/${to}`);
  if (from === EMPTY || [...later.values()].some(isText)) return onlyTextRoot(later);
  return onlyTextRoot(new Map([...(await rootsAt(rest, `${path}/versions/${from}`)), ...later]));
}

export const listChanges = tool({
  name: 'list_changes',
  title: 'List changes',
  description:
    'Shows who inserted and deleted what in a document, from one saved version to another or to now. ' +
    'Call it with only `id` first: that gives the changes since the latest version, and lists `versions`, ' +
    'whose ids you can then use as `from` and `to`. With `from` 0, it shows who wrote all of the present text. ' +
    'The result is a line of JSON about the comparison, and then a line for each change, with its `user` and time. ' +
    'A null `user` is not known. Unchanged text is shortened. While `next_cursor` is not null, there is more.',
  input: z.strictObject({
    id: ID,
    root: ROOT,
    from: z
      .int32()
      .min(EMPTY)
      .optional()
      .describe('A version id, or 0 for the empty document. If absent, the last version before `to`'),
    to: VERSION_ID.optional().describe('A version id. Now, if absent'),
    versions_before: VERSION_ID.optional().describe(
      'To list older versions: the `next_versions_before` of the last result',
    ),
    cursor: CURSOR,
  }),
  annotations: { readOnlyHint: true },
  async run({ id, root: named, from: given, to, versions_before, cursor }, rest) {
    const path = documentPath(id);
    const listed = await versionsOf(rest, path, versions_before ?? to);
    const from = given ?? listed.versions[0]?.id ?? EMPTY;
    const root = named ?? (await comparedRoot(rest, path, from, to));
    const { data } = await rest.json<Change[]>('GET', `${path}/changes`, { query: { root, from, to } });
    const lines = changeLines(data);
    return {
      id,
      root,
      from,
      to: to ?? 'now',
      ...(!cursor && listed),
      ...(!lines && { note: 'This root is the same in both. To look further back, give an earlier `from`.' }),
      ...partOf(lines, cursor),
    };
  },
});

async function ownUser(rest: Rest, id: string): Promise<string> {
  const user = await rest.userIn(id);
  if (user !== undefined) return user;
  throw new Refusal(
    'VALIDATION_ERROR',
    'You are not signed in as a user, so your edits have no author and cannot be reverted. ' +
      "Undo them with edit_document. To revert someone else's, give `user` as list_changes shows it.",
  );
}

const NOTHING = 'This user has no edits to undo in that range. list_changes shows who edited, and when.';
const TIME = 'An ISO time with a zone, such as 2026-01-31T09:30:00Z. Times count by whole minutes';

export const revertChanges = tool({
  name: 'revert_changes',
  title: "Undo one user's changes",
  description:
    "Undoes one user's edits in every root of a document, and keeps everyone else's. " +
    'Without `user` it undoes your own. Undoing the edits of someone else needs an admin. ' +
    'Without `since`, `until` or `from` it undoes ALL that the user has done in the document, ' +
    'so call it with `preview` first, and check what would change. A version is saved before the undo.',
  input: z.strictObject({
    id: ID,
    user: z.string().min(1).optional().describe('A `user` as list_changes shows it. You, if absent'),
    since: z.string().optional().describe(`Only edits from this time on. ${TIME}`),
    until: z.string().optional().describe(`Only edits up to this time. ${TIME}`),
    from: VERSION_ID.optional().describe('Only edits after this version. list_changes gives the ids'),
    preview: z.boolean().default(false).describe('Only show the changes that the undo would make'),
    cursor: CURSOR.describe('To go on with a long preview: the `next_cursor` of the last result'),
  }),
  annotations: { readOnlyHint: false, destructiveHint: true, idempotentHint: false },
  async run({ id, user: named, preview, cursor, ...range }, rest) {
    if (cursor && !preview)
      throw new Refusal(
        'VALIDATION_ERROR',
        '`cursor` goes on with a preview. Set `preview` too, or leave it out.',
      );
    const path = `${documentPath(id)}/revert`;
    const user = named ?? (await ownUser(rest, id));
    const body = { user, ...range };
    if (preview) {
      const { data } = await rest.json<Record<string, Change[]>>('POST', `${path}/preview`, { body });
      const lines = Object.entries(data)
        .map(([root, changes]) => changeLines(changes, root))
        .join('');
      const note = lines
        ? 'This is a preview. To make these changes, call again without `preview`.'
        : NOTHING;
      return { id, user, reverted: false, note, ...partOf(lines, cursor) };
    }
    const { version_id } = (await rest.json<{ version_id: number | null }>('POST', path, { body })).data;
    if (version_id === null) return { id, user, reverted: false, version_id, note: NOTHING };
    const note = `Version ${version_id} holds the document as it was. list_changes from it shows what was undone.`;
    return { id, user, reverted: true, version_id, note };
  },
});
