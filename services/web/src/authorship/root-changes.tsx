import { type ReactNode, useState } from 'react';
import type { Change } from 'y-weft-client';
import type * as Y from 'yjs';
import { TextChanges } from './text-changes.tsx';
import { ValueChanges } from './value-changes.tsx';
import { wordingOf } from './wording.ts';
import './authorship.css';

const FIRST_CHANGES = 500;

export const isEdit = ({ op }: Change): boolean => op !== 'keep';

/** The hub splits unchanged text by author too. Joining the parts lets a long stretch be folded as one. */
function withKeptJoined(changes: readonly Change[]): Change[] {
  const joined: Change[] = [];
  for (const change of changes) {
    const last = joined.at(-1);
    if (last?.op === 'keep' && change.op === 'keep') last.text += change.text;
    else joined.push({ ...change });
  }
  return joined;
}

interface Props {
  root: string;
  changes: readonly Change[];
  /** The document as it is now, and its type. */
  doc: Y.Doc;
  type: string;
}

/** What changed in one root. */
export function RootChanges({ root, changes: given, doc, type }: Props): ReactNode {
  const changes = withKeptJoined(given);
  const [limit, setLimit] = useState(FIRST_CHANGES);
  const texts = changes.slice(0, limit).filter((change) => 'text' in change);
  const values = changes.slice(0, limit).filter((change) => 'path' in change);
  const isEditorText = type === 'text' && root === 'default';
  return (
    <section className="root-changes" aria-label={`Changes in ${root}`}>
      {!isEditorText && <h3 className="clipped">{root || '(no name)'}</h3>}
      {!changes.some(isEdit) && (
        <p>The only changes are to formatting, or to content that is not text, such as an image.</p>
      )}
      {texts.some(isEdit) && <TextChanges changes={texts} />}
      {values.length > 0 && <ValueChanges changes={values} wording={wordingOf(doc, type, root, values)} />}
      {changes.length > limit && (
        <button type="button" onClick={() => setLimit(2 * limit)}>
          Show more changes
        </button>
      )}
    </section>
  );
}
