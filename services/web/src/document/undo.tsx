import { Redo2, Undo2 } from 'lucide-react';
import { type ReactNode, useEffect, useReducer, useState } from 'react';
import * as Y from 'yjs';
import { IconButton } from '../app/controls.tsx';
import type { Records } from './records.ts';

/** Undo and redo of this user's own edits, by buttons and by the usual keys. */
export function Undo({ scope }: { scope: Records[] }): ReactNode {
  const [manager, setManager] = useState<Y.UndoManager>();
  const [, changed] = useReducer((count: number) => count + 1, 0);

  useEffect(() => {
    const made = new Y.UndoManager(scope, { captureTimeout: 0 });
    for (const event of ['stack-item-added', 'stack-item-popped'] as const) made.on(event, changed);
    const keyed = (event: KeyboardEvent): void => {
      if (
        !(event.ctrlKey || event.metaKey) ||
        event.key.toLowerCase() !== 'z' ||
        event.target instanceof HTMLInputElement
      )
        return;
      event.preventDefault();
      if (event.shiftKey) made.redo();
      else made.undo();
    };
    addEventListener('keydown', keyed);
    setManager(made);
    return () => {
      removeEventListener('keydown', keyed);
      made.destroy();
    };
  }, [scope]);

  return (
    <>
      <IconButton icon={Undo2} label="Undo" disabled={!manager?.canUndo()} onClick={() => manager?.undo()} />
      <IconButton icon={Redo2} label="Redo" disabled={!manager?.canRedo()} onClick={() => manager?.redo()} />
    </>
  );
}
