import { decodeDocumentId } from '@weft/protocol';
import { lazy, type ReactNode, Suspense, useEffect, useMemo, useState } from 'react';
import { ErrorBoundary } from 'react-error-boundary';
import { Link } from 'wouter';
import { usePathname, useSearch } from 'wouter/use-browser-location';
import icon from '../icon.svg';
import { BinPage } from '../list/bin-page.tsx';
import { ListPage } from '../list/list-page.tsx';
import { readNotes } from '../outbox/notes.ts';
import { Outbox, OutboxContext } from '../outbox/outbox.ts';
import { RefusedLink } from '../outbox/unsent.tsx';
import { type Account, reloadWhenUserChanges, resume, signOut } from './account.ts';
import { BASE_PATH } from './base-path.ts';
import { Field, Loading, Problem } from './controls.tsx';
import { guest, NAME_KEY, UserContext } from './people.ts';
import { needsToken, SignIn } from './sign-in.tsx';
import { remember } from './storage.ts';

const DocumentPage = lazy(() => import('../document/document-page.tsx'));
const Console = lazy(() => import('../console/console.tsx'));

/** Outside the component, because it takes the token out of the link and so must run only once. */
const resumed = resume();

export function App(): ReactNode {
  const [account, setAccount] = useState<Account>();
  const [error, setError] = useState<unknown>();
  useEffect(() => void resumed.then(setAccount, setError), []);
  if (account) return <SignedIn account={account} />;
  return (
    <>
      <Bar />
      <main className="page narrow">
        <title>Weft</title>
        {needsToken(error) ? (
          <>
            <h1>Sign in</h1>
            <p>This hub needs a token. Open the link that you were given, or paste it here.</p>
            <SignIn refusal={error} done={setAccount} />
          </>
        ) : error ? (
          <Problem error={error} />
        ) : (
          <Loading />
        )}
      </main>
    </>
  );
}

function Bar({ children }: { children?: ReactNode }): ReactNode {
  return (
    <header className="bar">
      <Link href="/" className="brand">
        <img src={icon} alt="" width={26} height={26} /> Weft
      </Link>
      {children}
    </header>
  );
}

function SignedIn({ account }: { account: Account }): ReactNode {
  const [person, setPerson] = useState(guest);
  // Not wouter's useLocation, which would decode the id.
  const path = usePathname().slice(BASE_PATH.length);
  const name = account.name ?? account.sub ?? person.name;
  const user = useMemo(
    () => ({
      name,
      color: person.color,
      account,
      author: account.sub ?? name,
      mayEdit: account.role !== 'viewer',
      isAdmin: account.role === 'admin' || account.role === 'operator',
    }),
    [name, person.color, account],
  );
  useEffect(() => reloadWhenUserChanges(account), [account]);
  const outbox = useMemo(() => new Outbox(account), [account]);
  useEffect(() => outbox.start(), [outbox]);

  const leave = (): void => {
    const unsent = new Set(readNotes(account).map(({ title }) => `“${title || 'Untitled'}”`));
    const warning =
      unsent.size > 0
        ? `Your edits to ${[...unsent].join(', ')} are not saved yet, and will be lost with this browser's copies of your documents.`
        : "This browser's copies of your documents are erased, with any edits that are not saved yet.";
    if (confirm(`Sign out? ${warning}`)) void signOut(account);
  };
  return (
    <UserContext value={user}>
      <OutboxContext value={outbox}>
        <Bar>
          <RefusedLink />
          {account.role === 'operator' && (
            <Link href="/console" className="quiet">
              Console
            </Link>
          )}
          <span className="dot" style={{ background: user.color }} />
          {account.sub ? (
            <>
              <span className="clipped">{name}</span>
              <button type="button" onClick={leave}>
                Sign out
              </button>
            </>
          ) : (
            <Field
              label="Your name"
              value={name}
              maxLength={40}
              onCommit={(typed) => setPerson({ ...person, name: remember(NAME_KEY, typed) })}
            />
          )}
        </Bar>
        <main>
          <ErrorBoundary FallbackComponent={Problem} resetKeys={[path]}>
            <Suspense fallback={<Loading />}>
              <Page path={path} />
            </Suspense>
          </ErrorBoundary>
        </main>
      </OutboxContext>
    </UserContext>
  );
}

/** An id is decoded once, by the hub's own rule. */
function Page({ path }: { path: string }): ReactNode {
  const showsBin = new URLSearchParams(useSearch()).has('bin');
  if (/^\/console\/?$/.test(path)) return <Console />;
  const [, id] = /^\/documents\/(.+)/.exec(path) ?? [];
  if (id) return <DocumentPage key={id} id={decodeDocumentId(id)} />;
  return showsBin ? <BinPage /> : <ListPage />;
}
