import type { EditorState } from '@tiptap/pm/state';
import { type ProsemirrorBinding, type SyncPluginState, ySyncPluginKey } from '@tiptap/y-tiptap';

/** The binding between an editor and its Y.Doc. */
export const bindingOf = (state: EditorState): ProsemirrorBinding =>
  (ySyncPluginKey.getState(state) as SyncPluginState).binding;
