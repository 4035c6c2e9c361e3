import { Placeholder } from '@tiptap/extensions';
import { EditorContent, useEditor } from '@tiptap/react';
import { type ReactNode, useEffect, useState } from 'react';
import { colouring } from '../authorship/colouring.ts';
import { useAuthors } from '../authorship/context.ts';
import { TextAuthors } from '../authorship/text-authors.tsx';
import { whileFitting } from '../document/fitting.tsx';
import type { ViewProps } from '../document/view-props.ts';
import { binding } from './binding.ts';
import { cursors } from './cursors.ts';
import { CONTENT } from './extensions.ts';
import { editorMisfit } from './fit.ts';
import { Toolbar } from './toolbar.tsx';
import '../document/prose.css';
import './editor.css';

const HINT = 'Start typing. Then open this page in a second tab, and watch both.';

export default whileFitting(Editor, editorMisfit);

function Editor({ doc, live, title, readOnly }: ViewProps): ReactNode {
  const authors = useAuthors();
  const [showsAuthors, setShowsAuthors] = useState(false);
  const editor = useEditor(
    {
      extensions: [
        ...CONTENT,
        binding(doc),
        Placeholder.configure({ placeholder: HINT }),
        ...(live ? [cursors(live.awareness), colouring(doc.getXmlFragment('default'), authors)] : []),
      ],
      editable: !readOnly,
      editorProps: {
        attributes: {
          class: 'prose',
          role: 'textbox',
          'aria-multiline': 'true',
          'aria-label': live ? 'Text' : 'Text of this version',
        },
      },
      immediatelyRender: false,
    },
    [doc, live, authors],
  );
  useEffect(() => {
    if (editor?.isEditable && editor.isEmpty && document.activeElement === document.body) editor.view.focus();
  }, [editor]);
  useEffect(() => editor?.setEditable(!readOnly, false), [editor, readOnly]);

  return (
    <>
      {editor && live && (
        <Toolbar editor={editor} live={live} title={title} readOnly={readOnly}>
          <button
            type="button"
            className="authors-switch"
            role="switch"
            aria-checked={showsAuthors}
            onClick={() => setShowsAuthors(!showsAuthors)}
          >
            Authors
          </button>
        </Toolbar>
      )}
      {editor && live && showsAuthors && <TextAuthors editor={editor} live={live} />}
      <EditorContent editor={editor} className="sheet" />
    </>
  );
}
