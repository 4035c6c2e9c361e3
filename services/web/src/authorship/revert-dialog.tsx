import { X } from 'lucide-react';
import { type ReactNode, useCallback, useState } from 'react';
import { type Revert, type WeftDocument, WeftError } from 'y-weft-client';
import { rest } from '../app/account.ts';
import { IconButton, Loading, showModal, Time } from '../app/controls.tsx';
import { useAnswer } from '../app/use-answer.ts';
import { saved } from '../document/saved.ts';
import type { Base } from './context.ts';
import { Refusal } from './refusal.tsx';
import { RootChanges } from './root-changes.tsx';

const MINUTES = new Map([
  ['The last 10 minutes', 10],
  ['The last hour', 60],
  ['The last 24 hours', 24 * 60],
  ['The last 7 days', 7 * 24 * 60],
]);
const ALL = 'All of their changes';
const KEPT = 'As far as history is kept';

/** A choice of how far back. Its time is fixed when it is chosen, so that the preview and the revert agree. */
interface Reach extends Pick<Revert, 'since' | 'from'> {
  readonly label: string;
}

const sinceVersion = ({ name }: Base): string => `Since ${name}`;

function reachOf(label: string, base: Base | undefined): Reach {
  const minutes = MINUTES.get(label);
  if (minutes) return { label, since: new Date(Date.now() - minutes * 60_000).toISOString() };
  return label === ALL ? { label } : { label, from: base?.id };
}

interface Props {
  live: WeftDocument;
  type: string;
  author: string;
  base: Base | undefined;
  showVersion(version: number): void;
  close(): void;
}

/** Asks how far back to undo a person's changes, and shows a preview. Afterwards it offers the version saved before. */
export function RevertDialog({ live, type, author, base, showVersion, close }: Props): ReactNode {
  const [reach, setReach] = useState(() => reachOf(base ? sinceVersion(base) : 'The last hour', base));
  const [outcome, setOutcome] = useState<'working' | { version: number | null }>();
  const labels = new Set([...(base ? [sinceVersion(base)] : []), ...MINUTES.keys(), ALL, reach.label]);
  const done = typeof outcome === 'object' ? outcome : undefined;

  async function revert(): Promise<void> {
    setOutcome('working');
    try {
      await saved(live);
      const { version_id } = await rest.revert(live.id, {
        user: author,
        since: reach.since,
        from: reach.from,
      });
      setOutcome({ version: version_id });
    } catch (error) {
      setOutcome(undefined);
      throw error;
    }
  }

  return (
    <dialog className="revert" aria-label="Undo this person’s changes" ref={showModal} onClose={close}>
      <div className="heading">
        <h2>
          Undo changes by <bdi>{author}</bdi>
        </h2>
        <IconButton icon={X} label="Close" onClick={close} />
      </div>
      {done ? (
        <Done version={done.version} showVersion={showVersion} close={close} />
      ) : (
        <>
          <label>
            How far back
            <select
              value={reach.label}
              disabled={outcome === 'working'}
              onChange={({ target }) => setReach(reachOf(target.value, base))}
            >
              {[...labels].map((label) => (
                <option key={label} value={label}>
                  {label}
                </option>
              ))}
            </select>
          </label>
          <Preview
            key={reach.label}
            live={live}
            type={type}
            edits={{ user: author, since: reach.since, from: reach.from }}
            isWorking={outcome === 'working'}
            limitTo={(since) => setReach({ label: KEPT, since })}
            revert={revert}
          />
        </>
      )}
    </dialog>
  );
}

interface PreviewProps extends Pick<Props, 'live' | 'type'> {
  edits: Revert;
  isWorking: boolean;
  limitTo(since: string): void;
  revert(): Promise<void>;
}

function Preview({ live, type, edits, isWorking, limitTo, revert }: PreviewProps): ReactNode {
  const { user, since, from } = edits;
  const { value, error, act } = useAnswer(
    useCallback(async () => {
      await saved(live);
      return Object.entries(await rest.previewRevert(live.id, { user, since, from }));
    }, [live, user, since, from]),
  );
  const earliest = error instanceof WeftError ? error.context.details?.earliest : undefined;
  return (
    <>
      {typeof earliest === 'string' ? (
        <div className="notice" role="alert">
          <p>
            Changes from before <Time at={earliest} /> can no longer be undone, because their history is not
            kept.
          </p>
          <button type="button" onClick={() => limitTo(earliest)}>
            Start from then
          </button>
        </div>
      ) : (
        Boolean(error) && <Refusal error={error} />
      )}
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, so the keyboard must reach it. */}
      <section className="preview comparison planned" aria-label="What will change" tabIndex={0}>
        {!value && !error && <Loading />}
        {value?.length === 0 && (
          <p className="empty">This person made no changes in that time that can be undone.</p>
        )}
        {Boolean(value?.length) && (
          <small>
            This is what will be <del>removed</del> and <ins>brought back</ins>.
          </small>
        )}
        {value?.map(([root, changes]) => (
          <RootChanges key={root} root={root} changes={changes} doc={live.doc} type={type} />
        ))}
      </section>
      <footer>
        <small>Other people’s work is kept, and a version is saved first.</small>
        <button
          type="button"
          className="primary"
          disabled={!value?.length || isWorking}
          onClick={() => act(revert())}
        >
          Undo these changes
        </button>
      </footer>
    </>
  );
}

const focus = (button: HTMLButtonElement | null): void => button?.focus();

interface DoneProps extends Pick<Props, 'showVersion'> {
  version: number | null;
  close(): void;
}

function Done({ version, showVersion, close }: DoneProps): ReactNode {
  return (
    <>
      <p role="status">
        {version === null
          ? 'There was nothing left to undo, so the document is unchanged.'
          : 'The changes are undone. The document as it was just before is saved in History, where you can restore it.'}
      </p>
      <footer>
        {version !== null && (
          <button type="button" onClick={() => showVersion(version)}>
            Open the saved version
          </button>
        )}
        <button type="button" className="primary" ref={focus} onClick={close}>
          Done
        </button>
      </footer>
    </>
  );
}
