import { EDITS } from '@weft/content/edits';
import { z } from 'zod';
import { partOf } from './parts.ts';
import { Refusal } from './refusal.ts';
import { documentPath } from './rest.ts';
import { isText, nameRoots, onlyTextRoot, type RootKind, type Roots, rootsAt } from './roots.ts';
import { CURSOR, EDITOR, ID, ROOT, tool } from './tool.ts';

/** A text root is read in the format that edits apply to. For Quill's Y.Text that is plain text, though it has Markdown too. */
const FORMATS: Record<RootKind, string> = {
  'rich text': 'markdown',
  'plain text': 'text',
  map: 'json',
  array: 'json',
};

function otherRoots(roots: Roots, root: string): { other_roots?: string } {
  const others = new Map([...roots].filter(([name]) => name !== root));
  return others.size > 0 ? { other_roots: nameRoots(others) } : {};
}

export const readDocument = tool({
  name: 'read_document',
  title: 'Read a document',
  description:
    'Reads a document as it is now: rich text as Markdown, plain text as it is, and a map or an array as JSON. ' +
    'The result is a line of JSON about the document, and then its text. ' +
    'A long document comes in parts: while `next_cursor` is not null, call again with it as `cursor`.',
  input: z.strictObject({ id: ID, root: ROOT, cursor: CURSOR }),
  annotations: { readOnlyHint: true },
  async run({ id, root: named, cursor }, rest) {
    const path = documentPath(id);
    const roots = await rootsAt(rest, path);
    const root = named ?? onlyTextRoot(roots);
    const about = { id, root, ...otherRoots(roots, root) };
    const kind = roots.get(root);
    if (!kind) return { ...about, ...partOf('', cursor), note: 'This root is empty.' };
    const format = FORMATS[kind];
    const response = await rest.send('GET', `${path}/content`, { query: { root, format } });
    return { ...about, format, ...partOf(await response.text(), cursor) };
  },
});

function notText(root: string, roots: Roots): Refusal {
  return new Refusal(
    'CONFLICT',
    `The root ${JSON.stringify(root)} holds data, and edit_document changes only text. You can read it as JSON ` +
      'with read_document, see its changes with list_changes, and undo them with revert_changes. ' +
      `To change it, ask the user to do so in their app. The roots are: ${nameRoots(roots)}.`,
  );
}

function notOnce(index: number, count: number): string {
  const remedy =
    count === 0
      ? 'Someone may have changed the text. Call read_document, and copy `find` exactly from it, with any Markdown marks and backslashes.'
      : 'Add the words around it to both `find` and `replace`, until only one place matches.';
  const order = index > 0 ? ' It is matched against the result of the edits before it.' : '';
  return `edits[${index}].find matches ${count} times, and must match exactly once.${order} ${remedy} Nothing was written, so send all the edits again.`;
}

function unknownKind(root: string, roots: Roots): string {
  return (
    `The root ${JSON.stringify(root)} is empty, and its name does not tell what kind of text it takes. ` +
    (roots.size > 0 ? `The roots with content are: ${nameRoots(roots)}. ` : '') +
    'To start rich text in it, call again with `editor`. To start plain text, use the root "text".'
  );
}

/** REST's conflicts speak of query parameters and methods, which a model cannot use here. */
function inToolTerms(error: unknown, root: string, roots: Roots): unknown {
  if (!(error instanceof Refusal) || error.code !== 'CONFLICT') return error;
  const { edit, count, empty_root } = error.details;
  if (typeof edit === 'number' && typeof count === 'number')
    return new Refusal('CONFLICT', notOnce(edit, count));
  return empty_root ? new Refusal('CONFLICT', unknownKind(root, roots)) : error;
}

export const editDocument = tool({
  name: 'edit_document',
  title: 'Edit a document',
  description:
    "Changes a document's text, as read_document gives it, by finding and replacing or by appending. " +
    'What other people type meanwhile is kept. The edits apply in order, and either all apply or none. ' +
    'Keep each `find` short: a few words that occur only once. To insert, repeat the found words in `replace`. ' +
    'To delete, give an empty `replace`. To fill an empty document, use `append`. ' +
    'If you get no result, read the document before you send the edits again.',
  input: z.strictObject({
    id: ID,
    root: ROOT,
    edits: EDITS.shape.edits.describe(
      'Each is {"find", "replace"} or {"append"}. `find` is literal text, not a pattern, and must match exactly once. ' +
        '`append` adds Markdown as new blocks at the end, or adds plain text exactly as given',
    ),
    editor: EDITOR,
  }),
  annotations: { readOnlyHint: false, destructiveHint: true, idempotentHint: false },
  async run({ id, root: named, edits, editor }, rest) {
    const path = documentPath(id);
    const roots = await rootsAt(rest, path);
    const root = named ?? onlyTextRoot(roots);
    if (roots.has(root) && !isText(roots.get(root))) throw notText(root, roots);
    try {
      await rest.send('PATCH', `${path}/content`, { query: { root, editor }, body: { edits } });
    } catch (error) {
      throw inToolTerms(error, root, roots);
    }
    const result = { id, root, edits_applied: edits.length };
    if (roots.has(root)) return result;
    const note =
      'This root was empty. People see your text only if their editor shows the root of this name.';
    return { ...result, note, ...otherRoots(roots, root) };
  },
});
