import { autoUpdate, computePosition, limitShift, offset, type Placement, shift } from '@floating-ui/dom';
import type { Editor } from '@tiptap/react';
import { type KeyboardEvent, type ReactNode, useLayoutEffect, useRef } from 'react';

/** In pixels. */
const GAP = 6;

interface Props {
  editor: Editor;
  label: string;
  placement: Placement;
  /** Where the thing that the bar belongs to is now, in the window. */
  anchor(editor: Editor): DOMRect;
  children: ReactNode;
}

/** Buttons that float beside a link or a table. Escape goes back to the text. */
export function FloatingBar({ editor, label, placement, anchor, children }: Props): ReactNode {
  const ref = useRef<HTMLDivElement>(null);

  useLayoutEffect(() => {
    const bar = ref.current;
    if (!bar || editor.isDestroyed) return;
    const reference = {
      getBoundingClientRect: () => (editor.isDestroyed ? new DOMRect() : anchor(editor)),
      contextElement: editor.view.dom,
    };
    const place = (): void => {
      // The bar stays in the window and below the toolbar, for as long as a part of its anchor does.
      const top = document.querySelector('.toolbar')?.getBoundingClientRect().bottom ?? 0;
      const padding = { top, left: GAP, right: GAP, bottom: GAP };
      const inWindow = shift({ boundary: [], padding, crossAxis: true, limiter: limitShift() });
      const middleware = [offset(GAP), inWindow];
      void computePosition(reference, bar, { placement, middleware }).then(({ x, y }) =>
        Object.assign(bar.style, { left: `${x}px`, top: `${y}px` }),
      );
    };
    const stop = autoUpdate(reference, bar, place);
    editor.on('transaction', place);
    return () => {
      stop();
      editor.off('transaction', place);
    };
  }, [editor, placement, anchor]);

  return (
    <div
      ref={ref}
      className="floating-bar"
      role="toolbar"
      aria-label={label}
      // A click leaves the focus in the text, so a phone keeps its keyboard open.
      onMouseDown={(event) => event.preventDefault()}
      onKeyDown={({ key }) => key === 'Escape' && editor.view.focus()}
    >
      {children}
    </div>
  );
}

/** Handles Alt+F10, the usual key for an editor's toolbar. In a table or a list, Tab has another meaning. */
export function focusFloatingBar({ altKey, key, currentTarget }: KeyboardEvent): void {
  if (altKey && key === 'F10')
    currentTarget.querySelector<HTMLElement>('.floating-bar :is(a, button)')?.focus();
}
