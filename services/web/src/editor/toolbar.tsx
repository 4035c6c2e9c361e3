import { type ChainedCommands, type Editor, useEditorState } from '@tiptap/react';
import {
  Bold,
  Code,
  Download,
  Heading1,
  Heading2,
  Italic,
  Link,
  List,
  ListChecks,
  ListOrdered,
  type LucideIcon,
  Redo2,
  SquareCode,
  Strikethrough,
  Table,
  TextQuote,
  Undo2,
} from 'lucide-react';
import { type ReactNode, useState } from 'react';
import type { WeftDocument } from 'y-weft-client';
import { rest } from '../app/account.ts';
import { IconButton, Problem } from '../app/controls.tsx';
import { download } from '../app/download.ts';
import { ImageButton } from './images/button.tsx';
import type { Notify } from './insert.ts';
import { canLink } from './links/links.ts';
import { insertTable } from './tables.ts';

type Tool = [
  label: string,
  icon: LucideIcon,
  run: (chain: ChainedCommands) => ChainedCommands,
  /** The node or mark, with its attributes, in which the button shows as pressed. */
  active?: [string, object?],
];

const TOOLS: Tool[] = [
  ['Undo', Undo2, (chain) => chain.undo()],
  ['Redo', Redo2, (chain) => chain.redo()],
  ['Heading', Heading1, (chain) => chain.toggleHeading({ level: 1 }), ['heading', { level: 1 }]],
  ['Subheading', Heading2, (chain) => chain.toggleHeading({ level: 2 }), ['heading', { level: 2 }]],
  ['Bold', Bold, (chain) => chain.toggleBold(), ['bold']],
  ['Italic', Italic, (chain) => chain.toggleItalic(), ['italic']],
  ['Strikethrough', Strikethrough, (chain) => chain.toggleStrike(), ['strike']],
  ['Code', Code, (chain) => chain.toggleCode(), ['code']],
  ['List', List, (chain) => chain.toggleBulletList(), ['bulletList']],
  ['Numbered list', ListOrdered, (chain) => chain.toggleOrderedList(), ['orderedList']],
  ['Tasks', ListChecks, (chain) => chain.toggleTaskList(), ['taskList']],
  ['Quote', TextQuote, (chain) => chain.toggleBlockquote(), ['blockquote']],
  ['Code block', SquareCode, (chain) => chain.toggleCodeBlock(), ['codeBlock']],
];

interface Props {
  editor: Editor;
  live: WeftDocument;
  title: string;
  readOnly: boolean;
  notify: Notify;
  editLink(): void;
  children: ReactNode;
}

export function Toolbar({ editor, live, title, readOnly, notify, editLink, children }: Props): ReactNode {
  const [error, setError] = useState<unknown>();

  /** The hub writes the Markdown, so it must have the latest edits first. */
  async function save(): Promise<void> {
    setError(undefined);
    if (live.status.state === 'saving') await live.whenSaved();
    download(`${title}.md`, await rest.getRoot(live.id, 'default', 'markdown'));
  }

  return (
    <>
      <div className="toolbar">
        {!readOnly && <Tools editor={editor} notify={notify} editLink={editLink} />}
        <IconButton icon={Download} label="Download as Markdown" onClick={() => save().catch(setError)} />
        {children}
      </div>
      {Boolean(error) && <Problem error={error} />}
    </>
  );
}

function Tools({ editor, notify, editLink }: Pick<Props, 'editor' | 'notify' | 'editLink'>): ReactNode {
  const { pressed, mayLink, isInTable } = useEditorState({
    editor,
    selector: () => ({
      pressed: TOOLS.map(([, , , active]) => active && editor.isActive(...active)),
      mayLink: !editor.isDestroyed && canLink(editor),
      isInTable: editor.isActive('table'),
    }),
  });
  return (
    <>
      {TOOLS.map(([label, icon, run], index) => (
        <IconButton
          key={label}
          icon={icon}
          label={label}
          aria-pressed={pressed[index]}
          onClick={() => run(editor.chain().focus()).run()}
        />
      ))}
      <IconButton icon={Link} label="Link" disabled={!mayLink} onClick={editLink} />
      <ImageButton editor={editor} notify={notify} />
      <IconButton
        icon={Table}
        label="Table"
        // Markdown cannot express a table inside a table.
        disabled={isInTable}
        onClick={() => editor.chain().focus().command(insertTable).run()}
      />
    </>
  );
}
