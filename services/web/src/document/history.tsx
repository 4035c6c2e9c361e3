import { X } from 'lucide-react';
import { type ReactNode, useCallback, useState } from 'react';
import type { Metadata, WeftDocument } from 'y-weft-client';
import * as Y from 'yjs';
import { rest } from '../app/account.ts';
import { IconButton, Loading, Problem, Time } from '../app/controls.tsx';
import { useAnswer } from '../app/use-answer.ts';
import { View } from './view.tsx';

interface Props {
  metadata: Metadata;
  live: WeftDocument;
  readOnly: boolean;
  /** The version to show first, if not the latest. */
  first: number | undefined;
  close(): void;
}

const showModal = (dialog: HTMLDialogElement | null): void => dialog?.showModal();

export function History({ metadata, live, readOnly, first, close }: Props): ReactNode {
  const { id } = metadata;
  const { value, error, act } = useAnswer(useCallback(() => rest.versions(id, { limit: 1000 }), [id]));
  const [chosen, setChosen] = useState(first);
  const version = chosen ?? value?.data[0]?.id;
  // Edits that are still on their way belong in the version, and in what a restore replaces.
  const saved = async (): Promise<void> => {
    if (live.status.reason) throw live.status.reason;
    await live.whenSaved();
  };
  const save = (form: FormData): void =>
    act(
      saved()
        .then(() => rest.saveVersion(id, String(form.get('name'))))
        .then((made) => setChosen(made.id)),
    );

  return (
    <dialog className="history" aria-label="History" ref={showModal} onClose={close}>
      <div className="heading">
        <h2>History</h2>
        {!readOnly && version && (
          <button
            type="button"
            className="primary"
            onClick={() =>
              act(
                saved()
                  .then(() => rest.restoreVersion(id, version))
                  .then(close),
              )
            }
          >
            Restore this version
          </button>
        )}
        <IconButton icon={X} label="Close" onClick={close} />
      </div>
      <div className="versions">
        {!readOnly && (
          <form action={save}>
            <input
              name="name"
              aria-label="Version name"
              placeholder="Name this version"
              maxLength={200}
              required
            />
            <button type="submit">Save</button>
          </form>
        )}
        {Boolean(error) && <Problem error={error} />}
        {value?.data.map(({ id: each, name, editors, created_at }) => (
          <button type="button" key={each} aria-pressed={each === version} onClick={() => setChosen(each)}>
            <strong className="clipped">{name ?? 'Automatic'}</strong>
            <small className="clipped">
              <Time at={created_at} /> {editors.length > 0 && `· ${editors.join(', ')}`}
            </small>
          </button>
        ))}
      </div>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, so the keyboard must reach it. */}
      <section className="preview" aria-label="Preview" tabIndex={0}>
        {version ? (
          <Preview key={version} metadata={metadata} version={version} />
        ) : (
          value && <p className="empty">No versions yet. One is saved after each spell of editing.</p>
        )}
      </section>
    </dialog>
  );
}

function Preview({
  metadata: { id, type, title },
  version,
}: {
  metadata: Metadata;
  version: number;
}): ReactNode {
  const load = useCallback(async () => {
    const doc = new Y.Doc();
    Y.applyUpdate(doc, (await rest.getState({ id, version })).update);
    return doc;
  }, [id, version]);
  const { value: doc, error } = useAnswer(load);
  if (doc) return <View type={type} doc={doc} title={title} readOnly />;
  return error ? <Problem error={error} /> : <Loading />;
}
