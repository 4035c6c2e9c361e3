import { Trash2, X } from 'lucide-react';
import { type ReactNode, useCallback, useState } from 'react';
import type { Metadata, Version, WeftDocument } from 'y-weft-client';
import * as Y from 'yjs';
import { rest } from '../app/account.ts';
import { IconButton, Loading, Problem, showModal, Time, timeInWords } from '../app/controls.tsx';
import { useUser } from '../app/people.ts';
import { useAnswer } from '../app/use-answer.ts';
import { Comparison } from '../authorship/comparison.tsx';
import type { Base } from '../authorship/context.ts';
import { Refusal } from '../authorship/refusal.tsx';
import { quoted } from './misfit.ts';
import { saved } from './saved.ts';
import { View } from './view.tsx';

interface Props {
  metadata: Metadata;
  live: WeftDocument;
  readOnly: boolean;
  /** The version whose content to show first. Without it, History opens on the latest changes. */
  first: number | undefined;
  close(): void;
}

const baseOf = ({ id, name, created_at }: Version): Base => ({
  id,
  name: name ? quoted(name) : `the version of ${timeInWords(created_at)}`,
});

export function History({ metadata, live, readOnly, first, close }: Props): ReactNode {
  const { id, type } = metadata;
  const { isAdmin } = useUser();
  const { value, error, act } = useAnswer(useCallback(() => rest.versions(id, { limit: 1000 }), [id]));
  /** `undefined` stands for the document as it is now. */
  const [version, setVersion] = useState(first);
  const [showsContent, setShowsContent] = useState(first !== undefined);
  // If there are more pages, the last version is not listed. It is only there to compare the one after it with.
  const listed = value?.next_cursor ? value.data.slice(0, -1) : value?.data;
  const previous = value?.data.find((each) => version === undefined || each.id < version);
  const base = previous && baseOf(previous);
  const isComparing = version === undefined || !showsContent;

  const shownName = listed?.find((each) => each.id === version)?.name;

  /** Names what is shown. For the document as it is now, that takes a new version. */
  async function nameShown(name: string): Promise<void> {
    if (version !== undefined) await rest.nameVersion(id, version, name);
    else {
      await saved(live);
      setVersion((await rest.saveVersion(id, name)).id);
    }
  }
  const restore = (chosen: number): void =>
    act(
      saved(live)
        .then(() => rest.restoreVersion(id, chosen))
        .then(close),
    );
  const remove = (chosen: number): void => {
    if (confirm('Delete this version for good? The document itself does not change.'))
      act(rest.deleteVersion(id, chosen).then(() => setVersion(undefined)));
  };

  return (
    <dialog className="history" aria-label="History" ref={showModal} onClose={close}>
      <div className="heading">
        <h2>History</h2>
        {!readOnly && version && (
          <button type="button" className="primary" onClick={() => restore(version)}>
            Restore this version
          </button>
        )}
        <IconButton icon={X} label="Close" onClick={close} />
      </div>
      <div className="versions">
        {!readOnly && (
          <form key={version} action={(form) => act(nameShown(String(form.get('name'))))}>
            <input
              name="name"
              aria-label="Version name"
              placeholder={shownName ? 'Rename this version' : 'Name this version'}
              maxLength={200}
              required
            />
            <button type="submit">Save</button>
          </form>
        )}
        {Boolean(error) && <Refusal error={error} />}
        <button type="button" aria-pressed={version === undefined} onClick={() => setVersion(undefined)}>
          <strong className="clipped">Now</strong>
          <small className="clipped">
            {listed?.length === 0 ? 'No versions yet' : 'Changes since the latest version'}
          </small>
        </button>
        {listed?.map(({ id: each, name, editors, created_at }) => (
          <button type="button" key={each} aria-pressed={each === version} onClick={() => setVersion(each)}>
            <strong className="clipped">{name ?? 'Automatic'}</strong>
            <small className="clipped">
              <Time at={created_at} /> {editors.length > 0 && `· ${editors.join(', ')}`}
            </small>
          </button>
        ))}
      </div>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, so the keyboard must reach it. */}
      <section className="preview" aria-label="Preview" tabIndex={0}>
        <div className="version-bar">
          {version && (
            <>
              <button type="button" aria-pressed={!showsContent} onClick={() => setShowsContent(false)}>
                Changes
              </button>
              <button type="button" aria-pressed={showsContent} onClick={() => setShowsContent(true)}>
                Content
              </button>
            </>
          )}
          <small>{value && isComparing && `Compared with ${base?.name ?? 'the empty document'}`}</small>
          {version && isAdmin && (
            <IconButton icon={Trash2} label="Delete this version" onClick={() => remove(version)} />
          )}
        </div>
        {isComparing ? (
          value && (
            <Comparison key={`${base?.id} ${version}`} live={live} type={type} from={base} to={version} />
          )
        ) : (
          <Preview key={version} metadata={metadata} version={version} />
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
