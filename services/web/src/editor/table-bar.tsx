import { type Command, type Editor, useEditorState } from '@tiptap/react';
import {
  ArrowDownToLine,
  ArrowLeftToLine,
  ArrowRightToLine,
  ArrowUpToLine,
  type LucideIcon,
  Minus,
  Trash2,
} from 'lucide-react';
import type { ReactNode } from 'react';
import { IconButton } from '../app/controls.tsx';
import { FloatingBar } from './floating-bar.tsx';
import { deleteColumns, deleteRows, selectedTable } from './tables.ts';

/** Appears above the table that the caret is in. */
export function TableBar({ editor }: { editor: Editor }): ReactNode {
  const isInTable = useEditorState({
    editor,
    selector: () => Boolean(selectedTable(editor.state.selection)),
  });
  if (!isInTable) return null;

  function button(label: string, icon: LucideIcon, command: Command): ReactNode {
    function run(): void {
      editor.commands.command(command);
      editor.view.focus();
    }
    return <IconButton icon={icon} label={label} onClick={run} />;
  }

  return (
    <FloatingBar editor={editor} label="Table" placement="top-end" anchor={tableRectangle}>
      <small>Row</small>
      {button('Add row above', ArrowUpToLine, ({ commands }) => commands.addRowBefore())}
      {button('Add row below', ArrowDownToLine, ({ commands }) => commands.addRowAfter())}
      {button('Delete row', Minus, deleteRows)}
      <hr />
      <small>Column</small>
      {button('Add column to the left', ArrowLeftToLine, ({ commands }) => commands.addColumnBefore())}
      {button('Add column to the right', ArrowRightToLine, ({ commands }) => commands.addColumnAfter())}
      {button('Delete column', Minus, deleteColumns)}
      <hr />
      {button('Delete table', Trash2, ({ commands }) => commands.deleteTable())}
    </FloatingBar>
  );
}

function tableRectangle({ view, state }: Editor): DOMRect {
  const table = selectedTable(state.selection);
  const element = table && view.nodeDOM(table.pos);
  return element instanceof Element ? element.getBoundingClientRect() : new DOMRect();
}
