import { useEffect, useMemo, useState, useSyncExternalStore } from 'react';
import type * as Y from 'yjs';
import type { WeftClient } from './client.ts';
import type { DocumentOptions, Status, WeftDocument } from './document.ts';
import type { Token } from './token.ts';

type Options = DocumentOptions<string | Token>;

/** For an app's own Y.Doc: the document that still syncs it after an unmount. */
const closing = new WeakMap<Y.Doc, WeftDocument>();

function closeWhenSaved(document: WeftDocument): void {
  closing.set(document.doc, document);
  document.awareness.setLocalState(null);
  const destroy = (): void => document.destroy();
  // A microtask later, because child components may still edit while they unmount.
  queueMicrotask(() => document.whenSaved().then(destroy, destroy));
}

/**
 * Opens a document while the component is mounted, and keeps it open after that until its edits are saved.
 * Returns `undefined` in the first render. `options` may be written inline: a new `token` does not reopen the document,
 * unless it replaces a missing or empty one.
 */
export function useDocument(client: WeftClient, id: string, options: Options = {}): WeftDocument | undefined {
  const { doc, cache, lazySubdocuments, token } = options;
  // Each document has its own request, so one that is still saving after `id` has changed keeps its own token.
  // Only the options that are listed here need a new document.
  const request = useMemo(
    () => ({ options }),
    [client, id, doc, cache, lazySubdocuments, token === undefined, token === ''],
  );
  useEffect(() => {
    request.options = options;
  });

  const [open, setOpen] = useState<{ request: object; document: WeftDocument }>();
  useEffect(() => {
    const { options: first } = request;
    const latestToken: Token = () => {
      const { token: latest } = request.options;
      return typeof latest === 'string' ? latest : latest?.();
    };
    // The new document sends the same edits, and two would announce the same awareness client id.
    if (first.doc) closing.get(first.doc)?.destroy();
    const document = client.open(id, first.token === undefined ? first : { ...first, token: latestToken });
    setOpen({ request, document });
    return () => {
      setOpen(undefined);
      closeWhenSaved(document);
    };
  }, [client, id, request]);
  return open?.request === request ? open.document : undefined;
}

/** Renders again with what `read` gives, whenever `watch` calls back. */
function useWatched<Source, Value>(
  source: Source,
  watch: (source: Source, changed: () => void) => () => void,
  read: (source: Source) => Value,
): Value {
  const store = useMemo(() => {
    let cached: { value: Value } | undefined;
    return {
      subscribe(notify: () => void): () => void {
        // The source may have changed between the render and now.
        cached = undefined;
        return watch(source, () => {
          cached = undefined;
          notify();
        });
      },
      get(): Value {
        cached ??= { value: read(source) };
        return cached.value;
      },
    };
  }, [source, watch, read]);
  return useSyncExternalStore(store.subscribe, store.get, store.get);
}

const CONNECTING: Status = {
  state: 'connecting',
  reason: undefined,
  synced: false,
  unsaved: false,
  cached: false,
};
const nothing = (): void => {};

type Open = WeftDocument | undefined;
const watchStatus = (document: Open, changed: () => void): (() => void) =>
  document?.on('status', changed) ?? nothing;
const readStatus = (document: Open): Status => document?.status ?? CONNECTING;

/** The document's status. It is `connecting` while there is no document yet. */
export function useStatus(document: Open): Status {
  return useWatched(document, watchStatus, readStatus);
}

function watchPresence(document: Open, changed: () => void): () => void {
  document?.awareness.on('change', changed);
  return () => document?.awareness.off('change', changed);
}
const readPresence = (document: Open): Map<number, unknown> => new Map(document?.awareness.getStates());

/** Everyone's awareness state by client id, including this client's. Check the others' before use: they may hold anything. */
export function usePresence(document: Open): ReadonlyMap<number, unknown> {
  return useWatched(document, watchPresence, readPresence);
}

interface Shared<Json = unknown> {
  observeDeep(observer: () => void): void;
  unobserveDeep(observer: () => void): void;
  toJSON(): Json;
}

function watchShared(type: Shared | undefined, changed: () => void): () => void {
  type?.observeDeep(changed);
  return () => type?.unobserveDeep(changed);
}
const readShared = <Json>(type: Shared<Json> | undefined): Json | undefined => type?.toJSON();

/** A shared type, such as a Y.Map, as JSON. */
export function useShared<Json>(type: Shared<Json>): Json;
/** Returns `undefined` while there is no type yet, as in `useShared(document?.doc.getMap())`. */
export function useShared<Json>(type: Shared<Json> | undefined): Json | undefined;
export function useShared<Json>(type: Shared<Json> | undefined): Json | undefined {
  return useWatched(type, watchShared, readShared<Json>);
}
