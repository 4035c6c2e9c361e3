import { Collaboration } from '@tiptap/extension-collaboration';
import { Image } from '@tiptap/extension-image';
import { TaskItem, TaskList } from '@tiptap/extension-list';
import { TableKit } from '@tiptap/extension-table';
import { Placeholder } from '@tiptap/extensions';
import { EditorContent, useEditor } from '@tiptap/react';
import { StarterKit } from '@tiptap/starter-kit';
import { type ReactNode, useEffect } from 'react';
import type { ViewProps } from '../document/view-props.ts';
import { cursors } from './cursors.ts';
import { Toolbar } from './toolbar.tsx';
import './editor.css';

const HINT = 'Start typing. Then open this page in a second tab, and watch both.';

export default function Editor({ doc, live, title, readOnly }: ViewProps): ReactNode {
  const editor = useEditor(
    {
      extensions: [
        // Collaboration brings its own undo, of this user's edits only. A trailing node would be added by each who opens the page.
        StarterKit.configure({ undoRedo: false, trailingNode: false, link: { openOnClick: false } }),
        Collaboration.configure({ document: doc }),
        Image,
        TableKit,
        TaskList,
        TaskItem.configure({ nested: true }),
        Placeholder.configure({ placeholder: HINT }),
        ...(live ? [cursors(live.awareness)] : []),
      ],
      editable: !readOnly,
      editorProps: {
        attributes: {
          role: 'textbox',
          'aria-multiline': 'true',
          'aria-label': live ? 'Text' : 'Text of this version',
        },
      },
      immediatelyRender: false,
    },
    [doc, live],
  );
  useEffect(() => {
    if (editor?.isEditable && editor.isEmpty && document.activeElement === document.body) editor.view.focus();
  }, [editor]);
  useEffect(() => editor?.setEditable(!readOnly, false), [editor, readOnly]);

  return (
    <>
      {editor && live && <Toolbar editor={editor} live={live} title={title} readOnly={readOnly} />}
      <EditorContent editor={editor} className="sheet" />
    </>
  );
}
