import type * as Y from 'yjs';

/** Keeps a document in IndexedDB. Nothing waits for it. Gives the function that stops. */
export function cache(
  name: string,
  doc: Y.Doc,
  loaded: () => void,
  failed: (cause: unknown) => void,
): () => void {
  let stopped = false;
  const opening = import('y-indexeddb').then(({ IndexeddbPersistence }) =>
    stopped ? undefined : new IndexeddbPersistence(name, doc),
  );
  opening.then((store) => store?._db.then(() => store.whenSynced).then(loaded)).catch(failed);
  return () => {
    stopped = true;
    opening.then((store) => store?.destroy()).catch(() => {});
  };
}
