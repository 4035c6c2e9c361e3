import type { ReactNode } from 'react';
import type { Status, WeftDocument } from 'y-weft-client';
import { usePresence } from 'y-weft-client/react';
import { fieldsOf, personOf } from '../app/people.ts';

const SHOWN_PEOPLE = 5;

function wordsOf({ state, unsaved, cached }: Status, readOnly: boolean): string {
  if (state === 'offline')
    return !unsaved ? 'Offline' : cached ? 'Offline, kept on this device' : 'Offline, not saved';
  if (state === 'connecting') return 'Connecting…';
  if (state === 'stopped') return 'Disconnected';
  if (readOnly) return unsaved && state === 'read-only' ? 'Read-only, not saved' : 'Read-only';
  return unsaved ? 'Saving…' : 'Saved';
}

/** It says "Saved" only when the hub has stored every edit. */
export function Mark({ status, readOnly }: { status: Status; readOnly: boolean }): ReactNode {
  return (
    <span className={`mark ${status.state}`} title={status.reason?.advice}>
      {wordsOf(status, readOnly)}
    </span>
  );
}

export function People({ live }: { live: WeftDocument | undefined }): ReactNode {
  const people = [...usePresence(live)].map(([id, state]) => ({ id, ...personOf(fieldsOf(state).user) }));
  return (
    <ul className="people" aria-label="Who is here">
      {people.slice(0, SHOWN_PEOPLE).map(({ id, name, color }) => (
        <li key={id} title={name} aria-label={name} style={{ background: color }}>
          {name
            .trim()
            .split(/\s+/, 2)
            .map(([first]) => first)}
        </li>
      ))}
      {people.length > SHOWN_PEOPLE && <li>+{people.length - SHOWN_PEOPLE}</li>}
    </ul>
  );
}
