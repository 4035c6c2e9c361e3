import { type ReactNode, useCallback, useState } from 'react';
import type { Change, WeftDocument } from 'y-weft-client';
import { rest } from '../app/account.ts';
import { Loading } from '../app/controls.tsx';
import { useAnswer } from '../app/use-answer.ts';
import { usedRoots } from '../document/roots.ts';
import type { Author, Base } from './context.ts';
import { Legend } from './legend.tsx';
import { Refusal } from './refusal.tsx';
import { isEdit, RootChanges } from './root-changes.tsx';

/** How many roots are compared at first. Each root needs a request of its own. */
const FIRST_ROOTS = 10;

function authorsIn(change: Change): Author[] {
  const inText = 'path' in change ? (change.changes ?? []) : [];
  return [change, ...inText].filter(isEdit).map(({ user }) => user);
}

interface Props {
  live: WeftDocument;
  type: string;
  /** Undefined compares with an empty document. */
  from: Base | undefined;
  /** Undefined compares up to the document as it is now. */
  to: number | undefined;
}

/** What changed between two versions, and by whom. */
export function Comparison({ live, type, from, to }: Props): ReactNode {
  const [limit, setLimit] = useState(FIRST_ROOTS);
  const fromId = from?.id ?? 0;
  const compare = useCallback(async () => {
    if (live.status.state === 'connecting') await live.whenSynced();
    if (live.status.state === 'saving') await live.whenSaved();
    const roots = usedRoots(live.doc);
    const changed: [string, Change[]][] = [];
    for (const root of roots.slice(0, limit)) {
      const changes = await rest.changes(live.id, root, { from: fromId, to });
      if (changes.some(isEdit)) changed.push([root, changes]);
    }
    return { changed, rootsLeft: roots.length - limit };
  }, [live, fromId, to, limit]);
  const { value, error } = useAnswer(compare);
  if (!value) return error ? <Refusal error={error} /> : <Loading />;

  const { changed, rootsLeft } = value;
  const authors = new Set(changed.flatMap(([, changes]) => changes.flatMap(authorsIn)));
  return (
    <div className="comparison">
      {authors.size > 0 && <Legend authors={[...authors]} from={from} />}
      {changed.map(([root, changes]) => (
        <RootChanges key={root} root={root} changes={changes} doc={live.doc} type={type} />
      ))}
      {changed.length === 0 && rootsLeft <= 0 && (
        <p className="empty">No text or value has changed. Formatting is not compared.</p>
      )}
      {rootsLeft > 0 && (
        <button type="button" onClick={() => setLimit(2 * limit)}>
          Compare more roots ({rootsLeft} left)
        </button>
      )}
    </div>
  );
}
