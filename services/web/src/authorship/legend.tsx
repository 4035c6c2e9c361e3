import { Undo2 } from 'lucide-react';
import type { ReactNode } from 'react';
import { useUser } from '../app/people.ts';
import { type Author, type Base, useAuthors, useReverting } from './context.ts';
import './authorship.css';

/** Lists the authors in their colours. Each has an Undo button if this user may undo their changes. */
export function Legend({
  authors,
  from,
}: {
  authors: readonly Author[];
  from?: Base | undefined;
}): ReactNode {
  const { nameOf, lookOf } = useAuthors();
  const { mayRevert, askToRevert } = useReverting();
  const { author: self } = useUser();
  return (
    <ul className="legend" aria-label="Authors">
      {authors.map((author) => (
        <li key={JSON.stringify(author)}>
          <bdi className={`clipped authored ${lookOf(author)}`}>{nameOf(author)}</bdi>
          {author === self && <small>you</small>}
          {author !== null && mayRevert(author) && (
            <button
              type="button"
              title="Undo this person’s changes"
              aria-label={`Undo changes by ${nameOf(author)}`}
              onClick={() => askToRevert(author, from)}
            >
              <Undo2 size={14} /> Undo…
            </button>
          )}
        </li>
      ))}
    </ul>
  );
}
