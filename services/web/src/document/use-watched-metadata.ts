import { useEffect } from 'react';
import type { Metadata } from 'y-weft-client';
import { rest } from '../app/account.ts';

/** Each poll may make the hub ask the app's backend who the user is, so an idle page polls rarely. */
const POLL_MS = 30_000;
/** The user may be about to edit. */
const ATTENTION = ['focus', 'pointerdown'];

/**
 * Calls `changed` when the document has been locked, unlocked or renamed. The socket tells of a lock only by refusing an edit,
 * so this polls while the page is visible, and asks at once when the user comes back to it or clicks in it.
 */
export function useWatchedMetadata(
  { id, locked, title }: Metadata,
  online: boolean,
  changed: () => void,
): void {
  useEffect(() => {
    if (!online) return;
    let asking = false;
    async function check(): Promise<void> {
      if (asking || document.hidden) return;
      asking = true;
      // The socket reports an outage or a deletion.
      const now = await rest.get(id).catch(() => undefined);
      asking = false;
      if (now && (now.locked !== locked || now.title !== title)) changed();
    }
    const timer = setInterval(check, POLL_MS);
    for (const event of ATTENTION) addEventListener(event, check);
    return () => {
      clearInterval(timer);
      for (const event of ATTENTION) removeEventListener(event, check);
    };
  }, [id, locked, title, online, changed]);
}
