import { useCallback, useSyncExternalStore } from 'react';
import type * as Y from 'yjs';

/** Why a view cannot show a document without harming it. */
export interface Misfit {
  /** A whole sentence, for the user. */
  readonly why: string;
  /** Makes the document fit by adding empty nodes. It runs only when the user asks for it. */
  readonly repair?: (() => void) | undefined;
}

/** A name that came from a document, ready to stand in a sentence. */
export const quoted = (name: string): string => `“${name.length > 40 ? `${name.slice(0, 40)}…` : name}”`;

/** Runs `check` after each update, so it must be cheap. Renders again only when the answer changes. */
export function useMisfit(doc: Y.Doc, check: (doc: Y.Doc) => Misfit | undefined): Misfit | undefined {
  const subscribe = useCallback(
    (changed: () => void) => {
      doc.on('update', changed);
      return () => doc.off('update', changed);
    },
    [doc],
  );
  useSyncExternalStore(subscribe, () => check(doc)?.why);
  return check(doc);
}
