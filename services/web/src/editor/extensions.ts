import type { Extensions } from '@tiptap/core';
import { Image } from '@tiptap/extension-image';
import { TaskItem, TaskList } from '@tiptap/extension-list';
import { TableKit } from '@tiptap/extension-table';
import { StarterKit } from '@tiptap/starter-kit';

/** In documents from the first release, the REST API stored the link around a Markdown image as the image's `href`. */
const LinkedImage = Image.extend({
  addAttributes() {
    return {
      ...this.parent?.(),
      href: {
        default: null,
        parseHTML: (element) => element.getAttribute('data-href'),
        renderHTML: ({ href }) => ({ 'data-href': href }),
      },
    };
  },
});

/** The extensions that make up the editor's schema. */
export const CONTENT: Extensions = [
  // Collaboration brings its own undo, of this user's edits only. A trailing node would be added by each who opens the page.
  StarterKit.configure({ undoRedo: false, trailingNode: false, link: { openOnClick: false } }),
  LinkedImage,
  TableKit,
  TaskList,
  TaskItem.configure({ nested: true }),
];
