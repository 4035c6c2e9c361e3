import { type ReactNode, useState } from 'react';
import { Credit } from './credit.tsx';
import { TextChanges } from './text-changes.tsx';
import type { ValueChange, Wording } from './wording.ts';

const SHOWN_CHARACTERS = 300;

export function ValueChanges({
  changes,
  wording,
}: {
  changes: readonly ValueChange[];
  wording: Wording;
}): ReactNode {
  return (
    <ul className="value-changes">
      {changes.map(({ op, path, before, after, changes: inText, user, at }, index) => {
        // An edited text may have several authors, so it is shown as text roots are.
        const isEditedText = inText?.some((each) => each.op !== 'keep');
        return (
          <li key={index}>
            <div className="row">
              <strong>{wording.ofPath(path)}</strong>
              {!isEditedText && <Credit user={user} at={at} />}
            </div>
            {isEditedText ? (
              <TextChanges changes={inText ?? []} />
            ) : (
              <>
                {(before !== null || op === 'delete') && (
                  <Value
                    Tag="del"
                    label={op === 'delete' ? 'Deleted' : 'Before'}
                    words={wording.ofValue(path, before)}
                  />
                )}
                {op === 'insert' && (
                  <Value
                    Tag="ins"
                    label={before === null ? 'Added' : 'After'}
                    words={wording.ofValue(path, after)}
                  />
                )}
              </>
            )}
          </li>
        );
      })}
    </ul>
  );
}

function Value({ Tag, label, words }: { Tag: 'ins' | 'del'; label: string; words: string }): ReactNode {
  const [isWhole, setWhole] = useState(false);
  const isCut = !isWhole && words.length > SHOWN_CHARACTERS;
  return (
    <div className="value">
      <small>{label}</small>
      <div>
        <Tag>{isCut ? `${words.slice(0, SHOWN_CHARACTERS)}…` : words}</Tag>
        {isCut && (
          <button type="button" className="fold" onClick={() => setWhole(true)}>
            Show all {words.length.toLocaleString()} characters
          </button>
        )}
      </div>
    </div>
  );
}
