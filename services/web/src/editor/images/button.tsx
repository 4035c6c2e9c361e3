import type { Editor } from '@tiptap/react';
import { ImagePlus } from 'lucide-react';
import { type ReactNode, useRef } from 'react';
import { IconButton } from '../../app/controls.tsx';
import type { Notify } from '../insert.ts';
import { addImageFiles } from './add.ts';

/** Opens the browser's file chooser. */
export function ImageButton({ editor, notify }: { editor: Editor; notify: Notify }): ReactNode {
  const chooser = useRef<HTMLInputElement>(null);
  return (
    <>
      <IconButton icon={ImagePlus} label="Image" onClick={() => chooser.current?.click()} />
      <input
        ref={chooser}
        type="file"
        accept="image/*"
        multiple
        hidden
        onChange={({ target }) => {
          editor.view.focus();
          void addImageFiles(editor.view, [...(target.files ?? [])], notify);
          // Otherwise, choosing the same file again would not count as a change.
          target.value = '';
        }}
      />
    </>
  );
}
