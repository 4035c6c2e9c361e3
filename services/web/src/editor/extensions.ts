import type { Extensions } from '@tiptap/core';
import { TaskItem, TaskList } from '@tiptap/extension-list';
import { TableKit } from '@tiptap/extension-table';
import { StarterKit } from '@tiptap/starter-kit';
import { BlockImage } from './images/node.ts';
import { LinkMark } from './links/mark.ts';

/** In pixels. A table whose columns would be narrower scrolls sideways. */
const MIN_COLUMN_WIDTH = 128;

/** The extensions that make up the editor's schema. */
export const CONTENT: Extensions = [
  StarterKit.configure({
    // Collaboration has its own undo, which takes back only this user's edits.
    undoRedo: false,
    // Everyone who opened the document would add an empty paragraph at its end.
    trailingNode: false,
    link: false,
    dropcursor: { color: 'var(--accent)', width: 2 },
  }),
  LinkMark,
  BlockImage,
  TableKit.configure({ table: { cellMinWidth: MIN_COLUMN_WIDTH } }),
  TaskList,
  TaskItem.configure({ nested: true }),
];
