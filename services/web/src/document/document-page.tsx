import { Check, History as HistoryIcon, Link2, Lock, ScanSearch } from 'lucide-react';
import { type ReactNode, useCallback, useEffect, useMemo, useState } from 'react';
import type { Metadata } from 'y-weft-client';
import { useDocument, useStatus } from 'y-weft-client/react';
import { cacheOf, rest } from '../app/account.ts';
import { Field, IconButton, Loading, Problem } from '../app/controls.tsx';
import { useUser } from '../app/people.ts';
import { needsToken, SignIn } from '../app/sign-in.tsx';
import { type Answer, useAnswer } from '../app/use-answer.ts';
import {
  AuthorsContext,
  authorsOf,
  type Base,
  type Reverting,
  RevertingContext,
} from '../authorship/context.ts';
import { RevertDialog } from '../authorship/revert-dialog.tsx';
import { useUnsentNote } from '../outbox/tracking.ts';
import { QuietClient } from './client.ts';
import { History } from './history.tsx';
import { Mark, People } from './status.tsx';
import { stickyHeading } from './sticky-heading.ts';
import { useWatchedMetadata } from './use-watched-metadata.ts';
import { View } from './view.tsx';

/** One socket for the life of the page, which reloads if the user changes. */
let client: QuietClient | undefined;

export default function DocumentPage({ id }: { id: string }): ReactNode {
  const answer = useAnswer(
    useCallback(() => rest.get(id), [id]),
    `document:${id}`,
  );
  if (answer.value) return <Open metadata={answer.value} answer={answer} />;
  return <div className="page">{answer.error ? <Problem error={answer.error} /> : <Loading />}</div>;
}

function Open({ metadata, answer }: { metadata: Metadata; answer: Answer<Metadata> }): ReactNode {
  const { id, title, type } = metadata;
  const { account, name, color, author: self, mayEdit, isAdmin } = useUser();
  client ??= new QuietClient(account);
  const live = useDocument(client, id);
  const status = useStatus(live);
  const [history, setHistory] = useState<{ version?: number }>();
  const [revert, setRevert] = useState<{ author: string; base: Base | undefined }>();
  const authors = useMemo(() => authorsOf(live), [live]);
  const [askedToInspect, setAskedToInspect] = useState(false);
  const [inspecting, setInspecting] = useState(false);
  const [copied, setCopied] = useState(false);
  const { reload } = answer;

  useUnsentNote(live, metadata);
  useWatchedMetadata(metadata, status.synced, reload);
  useEffect(() => live?.awareness.setLocalStateField('user', { name, color }), [live, name, color]);
  useEffect(() => live?.onMessage('renamed', reload), [live, reload]);
  useEffect(() => live?.on('synced', (synced) => synced && reload()), [live, reload]);
  // The listener outlives this page, because the document stays open until its edits are saved.
  useEffect(() => {
    if (!live) return;
    const warn = (event: Event): void => {
      if (live.status.unsaved && !live.status.cached) event.preventDefault();
    };
    addEventListener('beforeunload', warn);
    live.on('destroy', () => removeEventListener('beforeunload', warn));
  }, [live]);

  const { state, reason } = status;
  const readOnly = !mayEdit || metadata.locked || state === 'read-only' || state === 'stopped';
  const rename = (typed: string): void =>
    answer.act(rest.update(id, { title: typed }).then(() => live?.send('renamed')));
  const share = async (): Promise<void> => {
    try {
      await navigator.clipboard.writeText(location.href);
      setCopied(true);
    } catch {
      prompt('Copy this link', location.href);
    }
  };
  const problem = state === 'offline' ? undefined : (reason ?? answer.error);
  const reverting: Reverting = {
    mayRevert: (author) => !readOnly && (isAdmin || author === self),
    askToRevert: (author, base) => {
      setHistory(undefined);
      setRevert({ author, base });
    },
  };

  return (
    <AuthorsContext value={authors}>
      <RevertingContext value={reverting}>
        <title>{`${title} · Weft`}</title>
        <div className="heading" ref={stickyHeading}>
          <h1>
            <Field label="Title" value={title} onCommit={rename} readOnly={readOnly} maxLength={1000} />
          </h1>
          <Mark status={status} readOnly={readOnly || inspecting} />
          <People live={live} />
          <IconButton
            icon={copied ? Check : Link2}
            label={copied ? 'Link copied' : 'Copy link'}
            onClick={share}
            onBlur={() => setCopied(false)}
          />
          <IconButton
            icon={ScanSearch}
            label="Inspect"
            aria-pressed={inspecting}
            disabled={inspecting && !askedToInspect}
            onClick={() => setAskedToInspect(!askedToInspect)}
          />
          <IconButton icon={HistoryIcon} label="History" onClick={() => setHistory({})} />
        </div>
        {needsToken(reason) ? (
          <div className="notice">
            <SignIn
              refusal={reason}
              done={(next) =>
                reason.recoverable && cacheOf(next) === cacheOf(account)
                  ? client?.reconnect()
                  : location.reload()
              }
            />
          </div>
        ) : (
          Boolean(problem) && <Problem error={problem} />
        )}
        {metadata.locked && !problem && (
          <div className="notice locked" role="status">
            <Lock size={17} />
            <p>This document is locked. Nobody can edit it until an admin unlocks it.</p>
          </div>
        )}
        {live && (status.synced || status.cached || state !== 'connecting') ? (
          <View
            type={type}
            doc={live.doc}
            live={live}
            title={title}
            readOnly={readOnly}
            inspect={askedToInspect}
            onInspecting={setInspecting}
            showVersion={(version) => setHistory({ version })}
          />
        ) : (
          <Loading />
        )}
        {live && history && (
          <History
            metadata={metadata}
            live={live}
            readOnly={readOnly}
            first={history.version}
            close={() => setHistory(undefined)}
          />
        )}
        {live && revert && (
          <RevertDialog
            live={live}
            type={type}
            {...revert}
            showVersion={(version) => {
              setRevert(undefined);
              setHistory({ version });
            }}
            close={() => setRevert(undefined)}
          />
        )}
      </RevertingContext>
    </AuthorsContext>
  );
}
