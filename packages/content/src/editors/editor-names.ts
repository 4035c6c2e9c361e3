/** The editors that a caller can name, for a root whose content does not show its editor. */
export const EDITOR_NAMES = ['tiptap', 'prosemirror', 'milkdown', 'blocknote'] as const;
export type EditorName = (typeof EDITOR_NAMES)[number];
