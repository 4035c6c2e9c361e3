import { X } from 'lucide-react';
import type { ReactNode } from 'react';
import { IconButton } from '../app/controls.tsx';

/** Says what could not be inserted. It hangs from the toolbar, so it is in sight however far the page is scrolled. */
export function Notices({ messages, dismiss }: { messages: readonly string[]; dismiss(): void }): ReactNode {
  if (messages.length === 0) return null;
  return (
    <div className="notice editor-notices" role="alert">
      <div>
        {messages.map((message) => (
          <p key={message}>{message}</p>
        ))}
      </div>
      <IconButton icon={X} label="Dismiss" onClick={dismiss} />
    </div>
  );
}
