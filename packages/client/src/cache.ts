import type * as Y from 'yjs';

/** Keeps a document in IndexedDB. Syncing does not wait for it to load. Returns a function that stops caching. */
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
  opening
    .then(async (store) => {
      if (!store) return;
      const database = await store._db;
      // y-indexeddb does not tell when a write fails, as on a full disk, or when its database is taken away.
      for (const event of ['abort', 'close', 'versionchange']) database.addEventListener(event, failed);
      await store.whenSynced.then(loaded);
    })
    .catch(failed);
  return () => {
    stopped = true;
    opening.then((store) => store?.destroy()).catch(() => {});
  };
}
