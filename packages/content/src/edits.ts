import { WeftError } from '@weft/protocol';
import { z } from 'zod';

const MAX_EDITS = 1000;

/** Half of a surrogate pair would become U+FFFD in a URL or in Yjs. In a `find`, it could match inside an emoji. */
export const TEXT = z
  .string()
  .refine((text) => !/\p{Cs}/u.test(text), 'must not contain half a surrogate pair');

const EDIT = z.union(
  [
    z.strictObject({ find: TEXT.min(1, 'must not be empty'), replace: TEXT }),
    z.strictObject({ append: TEXT }),
  ],
  'must be {"find": text, "replace": text} or {"append": text}',
);

export const EDITS = z.strictObject({ edits: z.array(EDIT).min(1).max(MAX_EDITS) });

export type TextEdit = z.infer<typeof EDIT>;
export type EditedForm = 'text' | 'markdown';

const withLf = (text: string): string => text.replace(/\r\n?/g, '\n');

/**
 * Applies each edit to the result of the one before. Throws unless every `find` matches exactly once.
 * Any line end matches any other, and all become LF, as in the body of a PUT.
 */
export function applyEdits(original: string, edits: readonly TextEdit[], form: EditedForm): string {
  let text = withLf(original);
  for (const [index, edit] of edits.entries()) {
    if ('append' in edit) {
      text = form === 'text' ? text + withLf(edit.append) : appendBlocks(text, withLf(edit.append));
      continue;
    }
    const find = spelledAsIn(text, withLf(edit.find));
    const count = countMatches(text, find);
    if (count !== 1) throw notOnce(index, count, form);
    const at = text.indexOf(find);
    text = text.slice(0, at) + withLf(edit.replace) + text.slice(at + find.length);
  }
  return text;
}

/**
 * Finds the Unicode normal form in which the text has `find`. An accented letter is one character or two, depending on
 * the system that it came from, and both look the same.
 */
function spelledAsIn(text: string, find: string): string {
  return [find, find.normalize('NFC'), find.normalize('NFD')].find((form) => text.includes(form)) ?? find;
}

/** Matches that overlap count too: in "aaa", nobody can tell which "aa" is meant. */
function countMatches(text: string, find: string): number {
  let count = 0;
  for (let at = text.indexOf(find); at !== -1; at = text.indexOf(find, at + 1)) count++;
  return count;
}

/** Without a blank line, new text would continue the last paragraph. Only the rows of a table must follow directly. */
function appendBlocks(markdown: string, added: string): string {
  const before = markdown.trimEnd();
  if (before === '') return added;
  const endsWithRow = before[before.lastIndexOf('\n') + 1] === '|';
  const startsWithRow =
    added.startsWith('|') && !/^.*\n[ |:]*-[ |:-]*$/m.test(added.split('\n', 2).join('\n'));
  return `${markdown.replace(/\n$/, '')}${endsWithRow && startsWithRow ? '\n' : '\n\n'}${added}`;
}

function notOnce(index: number, count: number, form: EditedForm): WeftError {
  const remedy =
    count === 0
      ? `Copy the text to find exactly from the root, as format=${form} gives it.`
      : 'Add some of the text around it, so that only one place matches.';
  return new WeftError(
    'CONFLICT',
    `edits.${index}.find matches ${count} times, and must match exactly once. ${remedy} Nothing was written.`,
    { details: { edit: index, count } },
  );
}
