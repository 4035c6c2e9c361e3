import { Extension } from '@tiptap/core';
import { yCursorPlugin } from '@tiptap/y-tiptap';
import type { Awareness } from 'y-protocols/awareness';
import * as Y from 'yjs';
import { fieldsOf, personOf } from '../app/people.ts';

/** Shows other people's cursors with their names. It skips malformed cursors, on which Tiptap's own extension throws. */
export function cursors(awareness: Awareness): Extension {
  function isWellFormed(state: unknown): boolean {
    try {
      const { cursor, user } = fieldsOf(state);
      const { anchor, head } = fieldsOf(cursor);
      for (const end of [anchor, head])
        Y.createAbsolutePositionFromRelativePosition(Y.createRelativePositionFromJSON(end), awareness.doc);
      return typeof (fieldsOf(user).color ?? '') === 'string';
    } catch {
      return false;
    }
  }

  function caret(user: unknown): HTMLElement {
    const { name, color } = personOf(user);
    const element = Object.assign(document.createElement('span'), { className: 'caret', ariaHidden: 'true' });
    element.style.setProperty('--person', color);
    element.dataset.name = name;
    return element;
  }

  return Extension.create({
    name: 'cursors',
    addProseMirrorPlugins: () => [
      yCursorPlugin(awareness, {
        awarenessStateFilter: (own, other, state) => own !== other && isWellFormed(state),
        cursorBuilder: caret,
        selectionBuilder: (user) => ({ style: `background: ${personOf(user).color}40` }),
      }),
    ],
  });
}
