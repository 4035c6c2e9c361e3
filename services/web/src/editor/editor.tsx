import { Placeholder } from '@tiptap/extensions';
import { EditorContent, useEditor } from '@tiptap/react';
import { type ReactNode, useCallback, useEffect, useState } from 'react';
import { colouring } from '../authorship/colouring.ts';
import { useAuthors } from '../authorship/context.ts';
import { TextAuthors } from '../authorship/text-authors.tsx';
import { whileFitting } from '../document/fitting.tsx';
import type { ViewProps } from '../document/view-props.ts';
import { binding } from './binding.ts';
import { cursors } from './cursors.ts';
import { CONTENT } from './extensions.ts';
import { editorMisfit } from './fit.ts';
import { focusFloatingBar } from './floating-bar.tsx';
import { imageLimits } from './images/limits.ts';
import { LinkBar } from './links/link-bar.tsx';
import { LinkDialog } from './links/link-dialog.tsx';
import { links } from './links/links.ts';
import { Notices } from './notices.tsx';
import { pasteAndDrop } from './paste/paste.ts';
import { TableBar } from './table-bar.tsx';
import { Toolbar } from './toolbar.tsx';
import '../document/prose.css';
import './editor.css';

const HINT = 'Start typing. Then open this page in a second tab, and watch both.';

/** In pixels. Scrolling keeps the caret clear of the heading and the toolbar, which stay at the top of the window. */
const CARET_MARGIN = { top: 170, bottom: 24, left: 8, right: 8 };

export default whileFitting(Editor, editorMisfit);

function Editor({ doc, live, title, readOnly }: ViewProps): ReactNode {
  const authors = useAuthors();
  const [showsAuthors, setShowsAuthors] = useState(false);
  const [isEditingLink, setEditingLink] = useState(false);
  const [messages, setMessages] = useState<string[]>([]);
  const notify = useCallback(
    (message: string) => setMessages((shown) => [...new Set([...shown, message])]),
    [],
  );
  const editLink = useCallback(() => setEditingLink(true), []);
  const editor = useEditor(
    {
      extensions: [
        ...CONTENT,
        binding(doc),
        Placeholder.configure({ placeholder: HINT }),
        links(editLink),
        ...(live ? [cursors(live.awareness), colouring(doc.getXmlFragment('default'), authors)] : []),
        ...(live ? [pasteAndDrop(notify), imageLimits(notify)] : []),
      ],
      // Tiptap's other paste rules find emphasis even in "2 * 3 * 4", and in text that is pasted as plain text.
      enablePasteRules: ['link'],
      editable: !readOnly,
      editorProps: {
        scrollMargin: CARET_MARGIN,
        scrollThreshold: CARET_MARGIN,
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
        <Toolbar
          editor={editor}
          live={live}
          title={title}
          readOnly={readOnly}
          notify={notify}
          editLink={editLink}
        >
          <button
            type="button"
            className="authors-switch"
            role="switch"
            aria-checked={showsAuthors}
            onClick={() => setShowsAuthors(!showsAuthors)}
          >
            Authors
          </button>
          <Notices messages={messages} dismiss={() => setMessages([])} />
        </Toolbar>
      )}
      {editor && live && showsAuthors && <TextAuthors editor={editor} live={live} />}
      {/* biome-ignore lint/a11y/noStaticElementInteractions: it only hears the keys that are pressed in the editor. */}
      <div className="sheet" onKeyDown={focusFloatingBar}>
        <EditorContent editor={editor} />
        {editor && !readOnly && (
          <>
            <LinkBar editor={editor} edit={editLink} />
            <TableBar editor={editor} />
          </>
        )}
      </div>
      {editor && !readOnly && isEditingLink && (
        <LinkDialog editor={editor} close={() => setEditingLink(false)} />
      )}
    </>
  );
}
