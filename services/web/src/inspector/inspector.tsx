import { type ReactNode, useEffect, useRef, useState } from 'react';
import { Loading } from '../app/controls.tsx';
import type { Misfit } from '../document/misfit.ts';
import { filledRoots } from '../document/roots.ts';
import type { ViewProps } from '../document/view-props.ts';
import { Connected, Size, Versions } from './facts.tsx';
import { Reader } from './reader.ts';
import { Root } from './root.tsx';
import { DocumentId } from './tree.tsx';
import type { Reading } from './worker.ts';
import '../document/prose.css';
import './inspector.css';

const FIRST_ROOTS = 20;

interface Props extends ViewProps {
  /** None, if the user asked for the inspector. */
  misfit: Misfit | undefined;
}

/** Shows any Yjs document as it changes, and never edits it. */
export default function Inspector({
  doc,
  live,
  readOnly,
  misfit,
  onInspecting,
  showVersion,
}: Props): ReactNode {
  const reader = useRef<Reader>(undefined);
  const [result, setResult] = useState<Reading | 'failed'>();
  const [, setChange] = useState({});
  const [limit, setLimit] = useState(FIRST_ROOTS);

  useEffect(() => {
    const started = new Reader(doc, setResult);
    reader.current = started;
    return () => started.stop();
  }, [doc]);
  // Each reading renders the trees anew. Without the worker, as when it was never loaded before going offline, each update does.
  useEffect(() => {
    if (result !== 'failed') return;
    const changed = (): void => setChange({});
    doc.on('update', changed);
    return () => doc.off('update', changed);
  }, [doc, result]);
  useEffect(() => {
    onInspecting?.(true);
    return () => onInspecting?.(false);
  }, [onInspecting]);

  const reading = result === 'failed' ? undefined : result;
  const names = filledRoots(doc);
  return (
    <div className="inspector">
      {live && (
        <div className="notice" role="status">
          <p>
            <strong>{misfit ? 'This document is read-only here.' : 'The inspector is read-only.'}</strong>{' '}
            {misfit?.why} {adviceOn(misfit, readOnly)}
          </p>
          {misfit?.repair && !readOnly && (
            <button type="button" onClick={() => doc.transact(() => misfit.repair?.())}>
              Repair
            </button>
          )}
        </div>
      )}
      <div className="roots">
        <DocumentId value={live?.id}>
          {result ? (
            names
              .slice(0, limit)
              .map((name) => (
                <Root
                  key={name}
                  name={name}
                  root={doc.share.get(name)}
                  rendered={reading?.roots.get(name)}
                  showMore={() => reader.current?.showMore(name)}
                />
              ))
          ) : (
            <Loading />
          )}
        </DocumentId>
        {result && names.length === 0 && <p className="empty">This document is empty.</p>}
        {result && names.length > limit && (
          <button type="button" onClick={() => setLimit(limit * 2)}>
            Show more of the {names.length} roots
          </button>
        )}
      </div>
      {live && (
        <aside>
          <Size doc={doc} bytes={reading?.bytes} />
          <Connected live={live} />
          {showVersion && <Versions id={live.id} show={showVersion} />}
        </aside>
      )}
    </div>
  );
}

function adviceOn(misfit: Misfit | undefined, readOnly: boolean): string {
  if (!misfit) return 'Press Inspect again to go back.';
  if (!misfit.repair) return 'Edit it in the app that made it, and the changes appear here live.';
  return readOnly
    ? 'Someone who may edit it can repair it.'
    : 'Repair adds that part, empty, and deletes nothing.';
}
