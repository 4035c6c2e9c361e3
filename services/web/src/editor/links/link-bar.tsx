import { type Editor, posToDOMRect, useEditorState } from '@tiptap/react';
import { ExternalLink, Pencil, Unlink } from 'lucide-react';
import type { ReactNode } from 'react';
import { IconButton } from '../../app/controls.tsx';
import { FloatingBar } from '../floating-bar.tsx';
import { isSafeAddress } from './address.ts';
import { removeLink, selectedLink } from './links.ts';

/** Appears under the link that the caret is in. */
export function LinkBar({ editor, edit }: { editor: Editor; edit(): void }): ReactNode {
  const address = useEditorState({ editor, selector: () => selectedLink(editor.state)?.address });
  if (address === undefined) return null;

  function remove(): void {
    removeLink(editor);
    editor.view.focus();
  }

  return (
    <FloatingBar editor={editor} label="Link" placement="bottom-start" anchor={linkRectangle}>
      {isSafeAddress(address) ? (
        <a href={address} target="_blank" rel="noopener noreferrer" title="Open in a new tab (Alt+Enter)">
          <ExternalLink size={15} />
          <span className="clipped">{address}</span>
        </a>
      ) : (
        <small>This address is not safe to open</small>
      )}
      <IconButton icon={Pencil} label="Edit link" onClick={edit} />
      <IconButton icon={Unlink} label="Remove link" onClick={remove} />
    </FloatingBar>
  );
}

function linkRectangle({ view, state }: Editor): DOMRect {
  const { from, to } = selectedLink(state) ?? state.selection;
  return posToDOMRect(view, from, to);
}
