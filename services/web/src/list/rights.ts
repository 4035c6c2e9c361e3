// The hub decides these. The page repeats its rules only so that it does not offer what would be refused.

import type { Hit, Metadata } from 'y-weft-client';
import type { User } from '../app/people.ts';

export type Entry = Hit | Metadata;

export const isLocked = (entry: Entry): boolean => 'locked' in entry && entry.locked;

export const mayRename = ({ mayEdit, isAdmin }: User, entry: Entry): boolean =>
  isAdmin || (mayEdit && !isLocked(entry));

/** Also whether the user may restore it. A search result does not name its owner, so only admins can delete one. */
export function mayDelete(user: User, entry: Entry): boolean {
  const isOwner = 'owner_id' in entry && entry.owner_id === user.account.sub;
  return user.isAdmin || (isOwner && mayRename(user, entry));
}
