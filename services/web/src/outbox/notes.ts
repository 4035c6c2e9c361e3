// The edits themselves are in each document's IndexedDB cache. These notes, in localStorage, say which caches have unsent ones.

import type { Identity } from 'y-weft-client';
import { cacheOf } from '../app/account.ts';
import type { Person } from '../app/people.ts';
import { forget, keysStartingWith, recall, remember } from '../app/storage.ts';

export interface About {
  readonly id: string;
  readonly title: string;
  readonly type: string;
  /** Tells this document from a later one that takes its id after a purge. */
  readonly created_at: string;
  /** With no access control, the hub credits the edits to this name. */
  readonly person: Person;
}

/**
 * That a tab made edits which the hub has not confirmed. Each opening of a document has its own note, because
 * one tab's being saved says nothing about another tab's edits.
 */
export interface Note extends About {
  readonly key: string;
  /** When the first of the edits was made, by `Date.now()`. */
  readonly since: number;
  /** Counts the edits, so that a note that changed while its document was being sent is not removed. */
  readonly edits: number;
}

const prefixOf = (account: Identity): string => `${cacheOf(account)}:unsent:`;

export const noteKey = (account: Identity, clientId: number): string => prefixOf(account) + clientId;

export const readNotes = (account: Identity): Note[] =>
  keysStartingWith(prefixOf(account))
    .flatMap((key) => recall<Note>(key) ?? [])
    .sort((a, b) => a.since - b.since);

export function noteEdit(key: string, about: About): void {
  const { since = Date.now(), edits = 0 } = recall<Note>(key) ?? {};
  remember<Note>(key, { ...about, key, since, edits: edits + 1 });
}

/** Removes the notes, except those that have had more edits since they were read. */
export function removeNotes(notes: readonly Note[]): void {
  for (const { key, edits } of notes) if (recall<Note>(key)?.edits === edits) forget(key);
}
