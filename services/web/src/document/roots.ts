import type { Shared } from '@weft/content/shape';
import type * as Y from 'yjs';
import { type Misfit, quoted } from './misfit.ts';

function hasContent(root: Shared): boolean {
  if (root._length > 0) return true;
  for (const item of root._map.values()) if (!item.deleted) return true;
  return false;
}

/** The names of the roots that hold something. */
export const filledRoots = (doc: Y.Doc): string[] =>
  [...doc.share].flatMap(([name, root]) => (hasContent(root) ? [name] : [])).sort();

const wasUsed = (root: Shared | undefined): boolean => Boolean(root?._start || root?._map.size);

/** The names of the roots that hold something, or ever did. */
export const usedRoots = (doc: Y.Doc): string[] =>
  [...doc.share].flatMap(([name, root]) => (wasUsed(root) ? [name] : [])).sort();

/** Names the roots that have content besides ours, if there are any: "the root “a” and 2 more". */
export function otherRoots(doc: Y.Doc, ours: readonly string[]): string | undefined {
  const [first, ...others] = filledRoots(doc).filter((name) => !ours.includes(name));
  if (first === undefined) return undefined;
  return `the root ${quoted(first)}${others.length > 0 ? ` and ${others.length} more` : ''}`;
}

/** A document belongs to another app if it has content, and none was ever in the roots that our view uses. */
export function rootsMisfit(doc: Y.Doc, ours: readonly string[]): Misfit | undefined {
  if (ours.some((name) => wasUsed(doc.share.get(name)))) return undefined;
  const theirs = otherRoots(doc, ours);
  if (!theirs) return undefined;
  return { why: `Its content is in ${theirs}, and this app edits only ${ours.map(quoted).join(' and ')}.` };
}
