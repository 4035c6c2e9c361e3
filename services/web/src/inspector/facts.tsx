import { type ReactNode, useCallback, useEffect, useState } from 'react';
import type { WeftDocument } from 'y-weft-client';
import { usePresence } from 'y-weft-client/react';
import type * as Y from 'yjs';
import { rest } from '../app/account.ts';
import { Time } from '../app/controls.tsx';
import { fieldsOf, personOf } from '../app/people.ts';
import { useAnswer } from '../app/use-answer.ts';
import { counted } from './branch.ts';
import { Tree } from './tree.tsx';

const SHOWN_CLIENTS = 50;
const SHOWN_VERSIONS = 5;
/** The hub does not announce a new version. */
const VERSIONS_POLL_MS = 10_000;

function inBytes(bytes: number): string {
  if (bytes < 1000) return counted(bytes, 'byte');
  return bytes < 1e6 ? `${(bytes / 1e3).toFixed(1)} KB` : `${(bytes / 1e6).toFixed(1)} MB`;
}

export function Size({ doc, bytes }: { doc: Y.Doc; bytes: number | undefined }): ReactNode {
  const { clients } = doc.store;
  const items = [...clients.values()].reduce((sum, structs) => sum + structs.length, 0);
  return (
    <section aria-label="Size">
      <h2>Size</h2>
      {bytes !== undefined && <strong className="figure">{inBytes(bytes)}</strong>}
      <small>
        {counted(items, 'Yjs item')}, written by {counted(clients.size, 'client')}
      </small>
    </section>
  );
}

export function Connected({ live }: { live: WeftDocument }): ReactNode {
  const states = [...usePresence(live)];
  return (
    <section aria-label="Connected">
      <h2>Connected</h2>
      {states.slice(0, SHOWN_CLIENTS).map(([id, state]) => (
        <Client key={id} state={state} note={id === live.doc.clientID ? 'you' : `client ${id}`} />
      ))}
      {states.length > SHOWN_CLIENTS && <small>And {states.length - SHOWN_CLIENTS} more.</small>}
      <small>A client is listed if it shares an awareness state.</small>
    </section>
  );
}

function Client({ state, note }: { state: unknown; note: string }): ReactNode {
  const [isOpen, setOpen] = useState(false);
  // Most bindings keep the name under `user`. Lexical keeps it at the top.
  const { name, color } = personOf(fieldsOf(state).user ?? state);
  return (
    <>
      <button type="button" aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
        <span className="dot" style={{ background: color }} />
        <span className="clipped">{name}</span> <small>{note}</small>
      </button>
      {isOpen && <Tree value={state} />}
    </>
  );
}

export function Versions({ id, show }: { id: string; show(version: number): void }): ReactNode {
  const { value, error, reload } = useAnswer(
    useCallback(() => rest.versions(id, { limit: SHOWN_VERSIONS }), [id]),
  );
  useEffect(() => {
    const timer = setInterval(() => document.hidden || reload(), VERSIONS_POLL_MS);
    return () => clearInterval(timer);
  }, [reload]);
  return (
    <section aria-label="Versions">
      <h2>Versions</h2>
      {value?.data.map(({ id: version, name, size, created_at }) => (
        <button type="button" key={version} className="version" onClick={() => show(version)}>
          <span className="clipped">{name ?? 'Automatic'}</span>
          <small>
            <Time at={created_at} /> · {inBytes(size)}
          </small>
        </button>
      ))}
      {value?.next_cursor && <small>Older ones are in History.</small>}
      {value?.data.length === 0 && <small>None yet.</small>}
      {Boolean(error) && <small>They cannot be loaded just now.</small>}
    </section>
  );
}
