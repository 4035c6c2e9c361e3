import { useEffect, useRef } from 'react';
import type { WeftDocument } from 'y-weft-client';
import type * as Y from 'yjs';
import { useUser } from '../app/people.ts';
import { forget } from '../app/storage.ts';
import { type About, type Note, noteEdit, noteKey } from './notes.ts';

/** The documents that this tab has open, by the key of their note. One stays open after its page until its edits are saved. */
const open = new Map<string, WeftDocument>();

/** Keeps a note for as long as an open document has edits that the hub has not confirmed. */
export function useUnsentNote(live: WeftDocument | undefined, document: Omit<About, 'person'>): void {
  const { account, name, color } = useUser();
  const { id, title, type, created_at } = document;
  const about = useRef<About>({ id, title, type, created_at, person: { name, color } });
  useEffect(() => {
    about.current = { id, title, type, created_at, person: { name, color } };
  });

  // No cleanup: the listeners outlive the page, and end with the document.
  useEffect(() => {
    if (!live) return;
    const key = noteKey(account, live.doc.clientID);
    if (open.has(key)) return;
    open.set(key, live);
    live.doc.on('update', (_update: Uint8Array, _origin: unknown, _doc: Y.Doc, { local }: Y.Transaction) => {
      if (local) noteEdit(key, about.current);
    });
    live.on('status', ({ unsaved }) => unsaved || forget(key));
    live.on('destroy', () => open.delete(key));
  }, [live, account]);
}

/** Whether the document that made these edits is still open in this tab, and will send them by itself. */
export function isBeingSent({ key }: Note): boolean {
  const state = open.get(key)?.status.state;
  return state !== undefined && state !== 'read-only' && state !== 'stopped';
}

/** This tab's open copies of a document. They have more edits than the cache if the cache has failed. */
export const copiesOf = (id: string): WeftDocument[] => [...open.values()].filter((live) => live.id === id);
