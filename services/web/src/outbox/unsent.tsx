import { CloudAlert } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { Link, useLocation } from 'wouter';
import { iconOf, pathOf } from '../app/kinds.ts';
import { useUser } from '../app/people.ts';
import { Refusal } from '../authorship/refusal.tsx';
import { type Unsent, useOutbox, useUnsent } from './outbox.ts';
import './unsent.css';

const SIGN_IN = 'Sign in again, and your edits will be sent.';

const REFUSALS: Record<string, string> = {
  DOCUMENT_LOCKED: 'The document is locked. Your edits will be sent if it is unlocked.',
  DOCUMENT_DELETED: 'The document has been deleted. Your edits will be sent if it is restored.',
  DOCUMENT_NOT_FOUND: 'The document no longer exists.',
  INSUFFICIENT_PERMISSIONS: 'You may no longer edit this document.',
  OPERATION_REJECTED: 'Your edits would make the document too large.',
  CACHE_FAILED: 'This browser cannot read its copy of the document.',
  AUTHENTICATION_FAILED: SIGN_IN,
  TOKEN_EXPIRED: SIGN_IN,
  TOKEN_REVOKED: SIGN_IN,
};

/** In the top bar of every page, while the hub refuses some edits. */
export function RefusedLink(): ReactNode {
  const count = useUnsent().filter(({ refusal }) => refusal).length;
  if (count === 0) return null;
  const about = `Edits to ${count} ${count === 1 ? 'document' : 'documents'} could not be saved`;
  return (
    <Link href="/" className="refused" aria-label={`${count} not saved`} title={about}>
      <CloudAlert size={18} /> {count} <span>not saved</span>
    </Link>
  );
}

/** The documents whose edits were refused, and those that wait but have no row in the list to say so. */
export function UnsentList({ listed }: { listed: readonly string[] }): ReactNode {
  const shown = useUnsent().filter(({ id, refusal }) => refusal || !listed.includes(id));
  if (shown.length === 0) return null;
  return (
    <section className="unsent" aria-labelledby="unsent">
      <h2 id="unsent">Edits that are only on this device</h2>
      <ul>
        {shown.map((unsent) => (
          <Entry key={unsent.id} unsent={unsent} />
        ))}
      </ul>
    </section>
  );
}

function Entry({ unsent }: { unsent: Unsent }): ReactNode {
  const { id, type, refusal } = unsent;
  const { account, mayEdit } = useUser();
  const outbox = useOutbox();
  const [, navigate] = useLocation();
  const [{ busy, error }, setProgress] = useState<{ busy?: boolean; error?: unknown }>({});
  const Icon = iconOf(type);
  const title = unsent.title || 'Untitled';

  function act(action: (rescue: typeof import('./rescue.ts')) => Promise<void>): void {
    setProgress({ busy: true });
    import('./rescue.ts')
      .then(action)
      .then(outbox.check)
      .then(
        () => setProgress({}),
        (failure: unknown) => setProgress({ error: failure }),
      );
  }
  const save = (): void => act(async ({ saveAsNew }) => navigate(pathOf(await saveAsNew(account, unsent))));
  const download = (): void => act(({ downloadCopy }) => downloadCopy(account, unsent));
  function drop(): void {
    if (confirm(`Discard your unsaved edits to “${title}”? This cannot be undone.`))
      act(({ discard }) => discard(account, unsent));
  }

  return (
    <li>
      <Icon size={20} className="kind" data-type={type} />
      <Link href={pathOf(id)}>
        <strong className="clipped">{title}</strong>
        <small>
          {refusal
            ? (REFUSALS[refusal] ?? 'The server refused your edits.')
            : 'Your edits will be sent when the server can be reached.'}
        </small>
      </Link>
      {refusal && (
        <fieldset aria-label={`Edits to ${title}`} disabled={busy}>
          {mayEdit && (
            <button type="button" onClick={save}>
              Save as new
            </button>
          )}
          <button type="button" onClick={download}>
            Download
          </button>
          <button type="button" onClick={drop}>
            Discard
          </button>
        </fieldset>
      )}
      {Boolean(error) && <Refusal error={error} />}
    </li>
  );
}
