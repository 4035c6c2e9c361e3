import { Fragment, type ReactNode, useState } from 'react';
import type { Change } from 'y-weft-client';
import { Credit } from './credit.tsx';

export type TextChange = Extract<Change, { text: string }>;

/** About how many unchanged characters are shown on each side of a change. */
const CONTEXT = 120;
/** Unchanged text is folded only if that hides at least this many characters. */
const SHORTEST_FOLD = 160;

export function TextChanges({ changes }: { changes: readonly TextChange[] }): ReactNode {
  return (
    <div className="text-changes">
      {changes.map((change, index) => {
        const { op, text, user, at } = change;
        const next = changes[index + 1];
        const Tag = op === 'insert' ? 'ins' : 'del';
        const sharesCredit = next && next.op !== 'keep' && next.user === user && next.at === at;
        return (
          <Fragment key={index}>
            {op === 'keep' ? (
              <Unchanged text={text} isFirst={index === 0} isLast={!next} />
            ) : (
              <Changed Tag={Tag} text={text} credit={!sharesCredit && <Credit user={user} at={at} />} />
            )}
          </Fragment>
        );
      })}
    </div>
  );
}

/** A line break that changed is marked with ¶. The credit stays on the line of the text that it is for. */
function Changed({ Tag, text, credit }: { Tag: 'ins' | 'del'; text: string; credit: ReactNode }): ReactNode {
  const marked = text.replaceAll('\n', '¶\n');
  const endsLine = marked.endsWith('\n');
  return (
    <>
      <Tag>{endsLine ? marked.slice(0, -1) : marked}</Tag>
      {credit}
      {endsLine && '\n'}
    </>
  );
}

function Unchanged({
  text,
  isFirst,
  isLast,
}: {
  text: string;
  isFirst: boolean;
  isLast: boolean;
}): ReactNode {
  const [isOpen, setOpen] = useState(false);
  const start = isFirst ? 0 : breakNear(text, CONTEXT);
  const end = isLast ? text.length : breakNear(text, text.length - CONTEXT);
  if (isOpen || end - start < SHORTEST_FOLD) return text;
  return (
    <>
      {text.slice(0, start)}
      <button type="button" className="fold" onClick={() => setOpen(true)}>
        Show {(end - start).toLocaleString()} unchanged characters
      </button>
      {text.slice(end)}
    </>
  );
}

/** The start of a line close to an offset, or else of a word, or else of a character. */
function breakNear(text: string, offset: number): number {
  const from = Math.max(0, offset - CONTEXT / 2);
  const near = text.slice(from, from + CONTEXT);
  if (near.includes('\n')) return from + near.indexOf('\n') + 1;
  const space = near.indexOf(' ', CONTEXT / 2);
  if (space >= 0) return from + space + 1;
  const splitsPair = (text.codePointAt(offset - 1) ?? 0) > 0xffff;
  return splitsPair ? offset + 1 : offset;
}
