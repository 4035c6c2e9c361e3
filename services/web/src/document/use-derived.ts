import { useCallback, useSyncExternalStore } from 'react';
import type * as Y from 'yjs';

/** Runs `derive` after each update of a document, so it must be cheap. Renders again only when the result changes. */
export function useDerived(doc: Y.Doc, derive: () => string | undefined): string | undefined {
  const subscribe = useCallback(
    (changed: () => void) => {
      doc.on('update', changed);
      return () => doc.off('update', changed);
    },
    [doc],
  );
  return useSyncExternalStore(subscribe, derive);
}
