// The hub decides these. The page repeats its rules only so that it does not offer what would be refused.

import type { Hit, Metadata } from 'y-weft-client';
import type { User } from '../app/people.ts';

export type Entry = Hit | Metadata;

export const isLocked = (entry: Entry): boolean => entry.locked === true;

export const mayRename = ({ mayEdit, isAdmin }: User, entry: Entry): boolean =>
  isAdmin || (mayEdit && !isLocked(entry));

/** Also whether the user may restore it. */
export function mayDelete(user: User, entry: Entry): boolean {
  const isOwner = entry.owner_id === user.account.sub;
  return user.isAdmin || (isOwner && mayRename(user, entry));
}
