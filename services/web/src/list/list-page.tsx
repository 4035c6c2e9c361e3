import { Pencil, Trash2 } from 'lucide-react';
import { type ReactNode, useCallback, useEffect, useState } from 'react';
import { Link, useLocation } from 'wouter';
import type { Hit, Metadata, Page } from 'y-weft-client';
import { rest } from '../app/account.ts';
import { Field, IconButton, Loading, Problem, Time } from '../app/controls.tsx';
import { iconOf, KINDS, pathOf } from '../app/kinds.ts';
import { useUser } from '../app/people.ts';
import { useAnswer } from '../app/use-answer.ts';

const TYPING_PAUSE_MS = 200;

type Entry = Hit | Metadata;

async function load(query: string, pages: number): Promise<Page<Entry>> {
  let all: Page<Entry> = { data: [], next_cursor: null };
  for (let page = 0; page < pages && (page === 0 || all.next_cursor); page++) {
    const paging = { cursor: all.next_cursor ?? undefined };
    const { data, next_cursor } = await (query ? rest.search(query, paging) : rest.list(paging));
    all = { data: [...all.data, ...data], next_cursor };
  }
  return all;
}

export function ListPage(): ReactNode {
  const { mayEdit } = useUser();
  const [, navigate] = useLocation();
  const [typed, setTyped] = useState('');
  const [{ query, pages }, setWanted] = useState({ query: '', pages: 1 });
  const [deleted, setDeleted] = useState<Entry>();
  const {
    value: list,
    error,
    reload,
    act,
  } = useAnswer(
    useCallback(() => load(query, pages), [query, pages]),
    query ? undefined : 'list',
  );

  useEffect(() => {
    const timer = setTimeout(() => setWanted({ query: typed.trim(), pages: 1 }), TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [typed]);
  useEffect(() => {
    addEventListener('focus', reload);
    return () => removeEventListener('focus', reload);
  }, [reload]);

  const create = (type: string, name: string): void =>
    act(rest.create({ type, title: `Untitled ${name}` }).then(({ id }) => navigate(pathOf(id))));
  return (
    <div className="page">
      <title>Documents · Weft</title>
      <h1>Documents</h1>
      {mayEdit && (
        <div className="starters">
          {[...KINDS].map(([type, { name, about, icon: Icon }]) => (
            <button type="button" key={type} onClick={() => create(type, name)}>
              <Icon size={22} className="kind" data-type={type} />
              <strong>New {name}</strong>
              <small>{about}</small>
            </button>
          ))}
        </div>
      )}
      <input
        type="search"
        aria-label="Search"
        placeholder="Search titles and content"
        value={typed}
        onChange={({ target }) => setTyped(target.value)}
      />
      {error ? <Problem error={error} /> : !list && <Loading />}
      {deleted && (
        <div className="notice" role="status">
          <p>Deleted “{deleted.title}”.</p>
          <button
            type="button"
            onClick={() => act(rest.restore(deleted.id).then(() => setDeleted(undefined)))}
          >
            Undo
          </button>
        </div>
      )}
      {list?.data.length === 0 && (
        <p className="empty">
          {query ? 'Nothing matches. New edits take a few seconds to be found.' : 'No documents yet.'}
        </p>
      )}
      <ul className="documents">
        {list?.data.map((entry) => (
          <Row
            key={entry.id}
            entry={entry}
            rename={(title) => act(rest.update(entry.id, { title }))}
            remove={() => act(rest.delete(entry.id).then(() => setDeleted(entry)))}
          />
        ))}
      </ul>
      {list?.next_cursor && (
        <button type="button" onClick={() => setWanted({ query, pages: pages + 1 })}>
          Show more
        </button>
      )}
    </div>
  );
}

function Row({
  entry,
  rename,
  remove,
}: {
  entry: Entry;
  rename(title: string): void;
  remove(): void;
}): ReactNode {
  const { mayEdit } = useUser();
  const [renaming, setRenaming] = useState(false);
  const Icon = iconOf(entry.type);
  const title = entry.title || 'Untitled';
  return (
    <li>
      <Icon size={20} className="kind" data-type={entry.type} />
      {renaming ? (
        <Field
          label="Title"
          value={entry.title}
          onCommit={rename}
          onBlur={() => setRenaming(false)}
          autoFocus
        />
      ) : (
        <Link href={pathOf(entry.id)}>
          <strong className="clipped">{title}</strong>
          <small className="clipped">
            {('snippet' in entry && entry.snippet) || <Time at={entry.updated_at} />}
          </small>
        </Link>
      )}
      {mayEdit && <IconButton icon={Pencil} label={`Rename ${title}`} onClick={() => setRenaming(true)} />}
      {mayEdit && <IconButton icon={Trash2} label={`Delete ${title}`} onClick={remove} />}
    </li>
  );
}
