import { type ReactNode, useEffect, useState } from 'react';
import { Time } from '../app/controls.tsx';

/** Relative to the window. */
interface Point {
  readonly x: number;
  readonly y: number;
}

interface Shown extends Point {
  readonly author: string;
  readonly at: string;
}

function shownAt({ x, y }: Point): Shown | undefined {
  const text = document.elementFromPoint(x, y)?.closest<HTMLElement>('[data-author]');
  if (!text) return undefined;
  const { author = '', at = '' } = text.dataset;
  const line = [...text.getClientRects()].find(({ bottom }) => y <= bottom);
  return { author, at, x, y: line?.top ?? y };
}

/** A point on the character after the caret. */
function caretPoint(): Point | undefined {
  const selection = getSelection();
  if (!selection?.rangeCount) return undefined;
  const { x, y, height } = selection.getRangeAt(0).getBoundingClientRect();
  return { x: x + 2, y: y + height / 2 };
}

/** Names the author of the text under the pointer, under a finger, or at the caret when an arrow key moves it. */
export function Byline({ within }: { within: HTMLElement }): ReactNode {
  const [shown, setShown] = useState<Shown>();

  useEffect(() => {
    let point: Point | undefined;
    function show(next: Point | undefined): void {
      point = next;
      setShown(point && shownAt(point));
    }
    const listening = new AbortController();
    const options = { signal: listening.signal, capture: true };
    addEventListener('pointermove', show, options);
    addEventListener('pointerup', show, options);
    addEventListener('keyup', ({ key }) => show(key.startsWith('Arrow') ? caretPoint() : undefined), options);
    addEventListener('scroll', () => show(undefined), options);
    // After an edit, someone else's text may be in that place.
    const edits = new MutationObserver(() => show(point));
    edits.observe(within, { subtree: true, childList: true, characterData: true, attributes: true });
    return () => {
      listening.abort();
      edits.disconnect();
    };
  }, [within]);

  if (!shown) return null;
  const { author, at, x, y } = shown;
  // The further right the point is, the further the label shifts left, so the label stays inside the window.
  const translate = `${(-100 * x) / document.documentElement.clientWidth}% -100%`;
  return (
    <div className="byline" role="tooltip" style={{ left: x, top: y, translate }}>
      <bdi className="clipped">{author}</bdi> <Time at={at} />
    </div>
  );
}
