import { ArrowLeft, Trash2 } from 'lucide-react';
import { type ReactNode, useCallback, useState } from 'react';
import { Link } from 'wouter';
import type { Metadata } from 'y-weft-client';
import { rest } from '../app/account.ts';
import { IconButton, Loading, Time } from '../app/controls.tsx';
import { iconOf } from '../app/kinds.ts';
import { useUser } from '../app/people.ts';
import { useAnswer } from '../app/use-answer.ts';
import { Refusal } from '../authorship/refusal.tsx';
import { loadPages, useFresh } from './pages.ts';
import { mayDelete } from './rights.ts';

export function BinPage(): ReactNode {
  const { isAdmin } = useUser();
  const [pages, setPages] = useState(1);
  const answer = useAnswer(
    useCallback(() => loadPages(pages, (paging) => rest.list({ ...paging, deleted: true })), [pages]),
  );
  const { value: list, error, act } = answer;
  useFresh(answer);
  return (
    <div className="page">
      <title>Bin · Weft</title>
      <div className="page-title">
        <h1>Bin</h1>
        <Link href="/" className="quiet">
          <ArrowLeft size={17} /> Documents
        </Link>
      </div>
      <p className="quiet-text">
        {isAdmin
          ? 'Deleted documents stay here until you restore or erase them.'
          : 'Your deleted documents stay here until you restore them, or an admin erases them.'}
      </p>
      {error ? <Refusal error={error} /> : !list && <Loading />}
      {list?.data.length === 0 && <p className="empty">The bin is empty.</p>}
      <ul className="documents">
        {list?.data.map((entry) => (
          <Deleted key={entry.id} entry={entry} act={act} />
        ))}
      </ul>
      {list?.next_cursor && (
        <button type="button" onClick={() => setPages(pages + 1)}>
          Show more
        </button>
      )}
    </div>
  );
}

function Deleted({ entry, act }: { entry: Metadata; act(change: Promise<unknown>): void }): ReactNode {
  const user = useUser();
  const Icon = iconOf(entry.type);
  const title = entry.title || 'Untitled';
  function erase(): void {
    if (confirm(`Erase “${title}” for good, with all its versions? This cannot be undone.`))
      act(rest.delete(entry.id, { purge: true }));
  }
  return (
    <li>
      <Icon size={20} className="kind" data-type={entry.type} />
      <div>
        <strong className="clipped">{title}</strong>
        <small>
          Last changed <Time at={entry.updated_at} />
        </small>
      </div>
      {mayDelete(user, entry) ? (
        <button type="button" aria-label={`Restore ${title}`} onClick={() => act(rest.restore(entry.id))}>
          Restore
        </button>
      ) : (
        <small>Locked by an admin</small>
      )}
      {user.isAdmin && <IconButton icon={Trash2} label={`Erase ${title} for good`} onClick={erase} />}
    </li>
  );
}
