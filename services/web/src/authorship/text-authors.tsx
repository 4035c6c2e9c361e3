import { type Editor, useEditorState } from '@tiptap/react';
import { type ReactNode, useEffect, useState } from 'react';
import type { WeftDocument } from 'y-weft-client';
import { useStatus } from 'y-weft-client/react';
import { Byline } from './byline.tsx';
import { colourBy, colouringKey } from './colouring.ts';
import { Legend } from './legend.tsx';
import { AuthorTracker } from './tracker.ts';

const NOTES = {
  asking: 'Finding the authors…',
  offline: 'Authors are updated when the connection is back.',
  failed: 'The authors cannot be loaded just now. Trying again.',
  found: 'Point at or tap text to see its author. Text with no colour has no known author.',
};

/** Colours the editor's text by author for as long as it is mounted, and shows the legend. */
export function TextAuthors({ editor, live }: { editor: Editor; live: WeftDocument }): ReactNode {
  const [stage, setStage] = useState<'asking' | 'found' | 'failed'>('asking');
  const { synced } = useStatus(live);
  const authors = useEditorState({
    editor,
    selector: () => colouringKey.getState(editor.state)?.authors ?? [],
  });

  useEffect(() => {
    const tracker = new AuthorTracker(live, 'default', {
      found(attribution) {
        // The tracker may call this in the middle of an editor update, when no transaction can be dispatched.
        queueMicrotask(() => editor.isDestroyed || colourBy(editor.view, attribution));
        setStage('found');
      },
      failed: () => setStage('failed'),
    });
    return () => {
      tracker.stop();
      queueMicrotask(() => editor.isDestroyed || colourBy(editor.view, undefined));
    };
  }, [editor, live]);

  return (
    <div className="text-authors">
      <Legend authors={authors} />
      <small>{NOTES[synced ? stage : 'offline']}</small>
      {!editor.isDestroyed && <Byline within={editor.view.dom} />}
    </div>
  );
}
