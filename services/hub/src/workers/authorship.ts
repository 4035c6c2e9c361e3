import { authorsOf } from '@weft/content/authorship/authors';
import { changesOf } from '@weft/content/authorship/changes';
import { revert as revertIn, type Selection } from '@weft/content/authorship/revert';
import {
  Attribution,
  type Copy,
  type Credit,
  Credits,
  decodeCredits,
  minuteOf,
  Summary,
  scanUpdate,
  type Update,
} from '@weft/protocol';
import * as Y from 'yjs';
import { build } from './build.ts';
import { withDeletedContent } from './deleted-content.ts';
import type { ClientId } from './editing.ts';
import { buildStored, edit, resume } from './editing.ts';
import { type Packed, type Stored, unpack } from './packed.ts';

/** A document with its credits and its deleted content. */
export interface Past {
  readonly stored: Stored;
  readonly credits: Packed;
  readonly deletedContent: Packed;
}

/** Whose edits to undo. `after` is a version: only the edits that it lacks count. */
export type Undo = Omit<Selection, 'after'> & { readonly after?: Uint8Array | undefined };

export interface Reverted extends Update {
  readonly copies: readonly Copy[];
}

const creditsOf = (packed: Packed): Credit[] => new Credits(unpack(packed).flatMap(decodeCredits)).all;

// Answers cross to the main thread as JSON, because copying many small objects would hold it up.

export function authors(stored: Stored, credits: Packed, root: string): string {
  return JSON.stringify(authorsOf(buildStored(stored), root, new Attribution(creditsOf(credits))));
}

export function changes(before: Uint8Array, after: Stored, credits: Packed, root: string): string {
  const attribution = new Attribution(creditsOf(credits));
  return JSON.stringify(changesOf(build([before]), buildStored(after), root, attribution));
}

/** The minute of the first edit that a revert would undo. Undefined if there is none. */
export function firstMinute(
  credits: Packed,
  { user, since = 0, until = Infinity, after }: Undo,
): number | undefined {
  const all = creditsOf(credits);
  const attribution = new Attribution(all);
  const earlier = after ? new Summary(scanUpdate(after)) : new Summary();
  const isChosen = (credit: Credit): boolean =>
    credit.kind !== 'revert' && credit.minute >= since && credit.minute <= until && !earlier.holds(credit);
  const isTheirs = (credit: Credit): boolean =>
    credit.user === user ||
    [...credit.inserted].some(
      ([client, [clock = 0]]) => attribution.insertion({ client, clock }).value?.user === user,
    );
  return all.find((credit) => isChosen(credit) && isTheirs(credit))?.minute;
}

/** The update that undoes a user's edits. Undefined if there are none left. */
export function revert(past: Past, undo: Undo, lastId?: ClientId): Reverted | undefined {
  return revertWith(creditsOf(past.credits), past, undo, lastId);
}

function revertWith(
  credits: readonly Credit[],
  { stored, deletedContent }: Past,
  undo: Undo,
  lastId?: ClientId,
): Reverted | undefined {
  const whole = (snapshot: Uint8Array): Uint8Array => withDeletedContent(snapshot, unpack(deletedContent));
  const restored: Stored = stored instanceof Uint8Array ? whole(stored) : [whole(stored[0]), stored[1]];
  const doc = resume(buildStored(restored, true), lastId);
  const selection = { ...undo, after: undo.after && Y.snapshot(build([undo.after])) };
  let copies: Copy[] = [];
  const update = edit(doc, () => {
    copies = revertIn(doc, new Attribution(credits), selection);
  });
  return update && { ...scanUpdate(update), copies };
}

/** The changes that a revert by `user` would make, for each root that it would change. */
export function previewRevert(past: Past, undo: Undo, user: string | null): string {
  const credits = creditsOf(past.credits);
  const reverted = revertWith(credits, past, undo);
  if (!reverted) return '{}';
  const [before, after] = [buildStored(past.stored), buildStored(past.stored)];
  Y.applyUpdate(after, reverted.bytes);
  const ids = new Summary().unknownIds([reverted]);
  const credit: Credit = {
    user,
    minute: minuteOf(Date.now()),
    kind: 'revert',
    ...ids,
    copies: reverted.copies,
  };
  const attribution = new Attribution([...credits, credit]);
  const all = [...after.share.keys()].map(
    (root) => [root, changesOf(before, after, root, attribution)] as const,
  );
  return JSON.stringify(Object.fromEntries(all.filter(([, rows]) => rows.some(({ op }) => op !== 'keep'))));
}
