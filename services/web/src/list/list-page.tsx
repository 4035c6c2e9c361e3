import { Trash2 } from 'lucide-react';
import { type ReactNode, useCallback, useEffect, useState } from 'react';
import { Link, useLocation } from 'wouter';
import type { Page } from 'y-weft-client';
import { rest } from '../app/account.ts';
import { Loading, Problem } from '../app/controls.tsx';
import { KINDS, pathOf } from '../app/kinds.ts';
import { useUser } from '../app/people.ts';
import { useAnswer } from '../app/use-answer.ts';
import { UnsentList } from '../outbox/unsent.tsx';
import { loadPages, useFresh } from './pages.ts';
import type { Entry } from './rights.ts';
import { Row } from './row.tsx';
import './list.css';

const TYPING_PAUSE_MS = 200;

const load = (query: string, pages: number): Promise<Page<Entry>> =>
  loadPages<Entry>(pages, (paging) => (query ? rest.search(query, paging) : rest.list(paging)));

export function ListPage(): ReactNode {
  const { mayEdit } = useUser();
  const [, navigate] = useLocation();
  const [typed, setTyped] = useState('');
  const [{ query, pages }, setWanted] = useState({ query: '', pages: 1 });
  const [deleted, setDeleted] = useState<Entry>();
  const answer = useAnswer(
    useCallback(() => load(query, pages), [query, pages]),
    query ? undefined : 'list',
  );
  const { value: list, error, act } = answer;
  useFresh(answer);

  useEffect(() => {
    const timer = setTimeout(() => setWanted({ query: typed.trim(), pages: 1 }), TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [typed]);

  const create = (type: string, name: string): void =>
    act(rest.create({ type, title: `Untitled ${name}` }).then(({ id }) => navigate(pathOf(id))));
  return (
    <div className="page">
      <title>Documents · Weft</title>
      <div className="page-title">
        <h1>Documents</h1>
        {mayEdit && (
          <Link href="/?bin" className="quiet">
            <Trash2 size={17} /> Bin
          </Link>
        )}
      </div>
      {Boolean(list ?? error) && <UnsentList listed={list?.data.map(({ id }) => id) ?? []} />}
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
          <p>Moved “{deleted.title || 'Untitled'}” to the bin.</p>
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
