import type { Editor } from '@tiptap/react';
import { type ReactNode, type SyntheticEvent, useRef, useState } from 'react';
import { showModal } from '../../app/controls.tsx';
import { completeAddress, isSafeAddress } from './address.ts';
import { selectedLink, setLink } from './links.ts';

/** Adds a link at the editor's selection, or changes the address of the link that is there. */
export function LinkDialog({ editor, close }: { editor: Editor; close(): void }): ReactNode {
  const [link] = useState(() => selectedLink(editor.state));
  const [needsText] = useState(!link && editor.state.selection.empty);
  const [typed, setTyped] = useState(link?.address ?? '');
  const [text, setText] = useState('');
  const [isRefused, setRefused] = useState(false);
  const form = useRef<HTMLFormElement>(null);
  const title = link ? 'Edit link' : 'Add link';

  function leave(): void {
    // The editor cannot take the focus while a modal dialog is open.
    form.current?.closest('dialog')?.close();
    editor.view.focus();
    close();
  }

  function save(event: SyntheticEvent): void {
    event.preventDefault();
    // An address such as `notes.md` stays relative if the user leaves it alone.
    const address = typed === link?.address && isSafeAddress(typed) ? typed : completeAddress(typed);
    setRefused(!address);
    if (!address) return;
    setLink(editor, address, text.trim() || typed.trim());
    leave();
  }

  return (
    <dialog className="link-dialog" aria-label={title} ref={showModal} onCancel={leave}>
      <form ref={form} onSubmit={save}>
        <h2>{title}</h2>
        <label>
          Address
          <input
            value={typed}
            inputMode="url"
            autoCapitalize="none"
            spellCheck={false}
            placeholder="example.com"
            aria-invalid={isRefused}
            onFocus={({ target }) => target.select()}
            onChange={({ target }) => setTyped(target.value)}
          />
        </label>
        {isRefused && <p role="alert">Enter a web address, such as example.com, or an email address.</p>}
        {needsText && (
          <label>
            Text to show
            <input value={text} placeholder={typed} onChange={({ target }) => setText(target.value)} />
          </label>
        )}
        <footer>
          <button type="button" onClick={leave}>
            Cancel
          </button>
          <button type="submit" className="primary">
            Save
          </button>
        </footer>
      </form>
    </dialog>
  );
}
