import { GapCursor } from '@tiptap/pm/gapcursor';
import { Slice } from '@tiptap/pm/model';
import { type EditorState, Selection, type Transaction } from '@tiptap/pm/state';
import type { EditorView } from '@tiptap/pm/view';
import {
  absolutePositionToRelativePosition,
  relativePositionToAbsolutePosition,
  yUndoPluginKey,
} from '@tiptap/y-tiptap';
import { bindingOf } from './binding-state.ts';

/** Shows the user a message about something that could not be inserted as it was. */
export type Notify = (message: string) => void;

/** Replaces the selection, and leaves the caret in text after the new content, so that the user can type on. */
export function insertSlice(transaction: Transaction, slice: Slice): Transaction {
  const { $to } = transaction.selection;
  const hasTextAfter = $to.parent.inlineContent && $to.nodeAfter !== null;
  const endsWithBlock = slice.openEnd === 0 && slice.content.lastChild?.isBlock;
  if (hasTextAfter || !endsWithBlock) return transaction.replaceSelection(slice);
  const paragraph = transaction.doc.type.schema.node('paragraph');
  return transaction.replaceSelection(new Slice(slice.content.addToEnd(paragraph), slice.openStart, 1));
}

/**
 * Inserts content that takes time to prepare, at the place where the selection is now.
 * In the meantime this user and others can go on editing.
 */
export async function insertWhenReady(
  view: EditorView,
  prepare: () => Promise<Slice>,
  notify: Notify,
): Promise<void> {
  const findSelection = rememberSelection(view.state);
  const slice = await prepare();
  if (view.isDestroyed || slice.size === 0) return;
  if (!view.editable) return notify('Nothing was added, because the document has become read-only.');

  const { tr: transaction, selection: current } = view.state;
  const target = findSelection(view.state);
  insertSlice(transaction.setSelection(target), slice);
  if (target === current) transaction.scrollIntoView();
  else transaction.setSelection(current.map(transaction.doc, transaction.mapping));
  // Undo takes back the new content alone, and not also what was typed just before.
  yUndoPluginKey.getState(view.state)?.undoManager.stopCapturing();
  // As for any paste, Tiptap then turns bare addresses into links.
  view.dispatch(transaction.setMeta('uiEvent', 'paste'));
}

/** The result gives the current selection if the user has not moved it, and otherwise a caret where it ended. */
function rememberSelection(before: EditorState): (now: EditorState) => Selection {
  const { from, to } = before.selection;
  const { doc, type, mapping } = bindingOf(before);
  // Unlike a ProseMirror position, a Yjs position stays with its character through other people's edits.
  const end = absolutePositionToRelativePosition(to, type, mapping);

  return (now) => {
    const { selection } = now;
    const position = now.doc.eq(before.doc)
      ? to
      : relativePositionToAbsolutePosition(doc, type, end, bindingOf(now).mapping);
    // Someone has deleted the block that the position was in.
    if (position === null) return caretNear(now, selection.to);
    const isUnmoved = selection.to === position && selection.to - selection.from === to - from;
    return isUnmoved ? selection : caretNear(now, position);
  };
}

/** A caret in the nearest text. Unlike `Selection.near`, it never selects an image. */
export function caretNear({ doc }: EditorState, position: number): Selection {
  const $position = doc.resolve(Math.min(position, doc.content.size));
  return (
    Selection.findFrom($position, 1, true) ??
    Selection.findFrom($position, -1, true) ??
    new GapCursor($position)
  );
}
