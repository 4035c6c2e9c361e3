import { useEffect, useMemo, useState, useSyncExternalStore } from 'react';
import type { WeftClient } from './client.ts';
import type { Status, WeftDocument } from './document.ts';

/** Opens a document for as long as the component is mounted, and then until its edits are saved. Gives nothing in the first render. */
export function useDocument(client: WeftClient, id: string): WeftDocument | undefined {
  const [open, setOpen] = useState<{ client: WeftClient; document: WeftDocument }>();
  useEffect(() => {
    const document = client.open(id);
    setOpen({ client, document });
    return () => {
      setOpen(undefined);
      document.awareness.setLocalState(null);
      const destroy = (): void => document.destroy();
      document.whenSaved().then(destroy, destroy);
    };
  }, [client, id]);
  return open?.client === client && open.document.id === id ? open.document : undefined;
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
        // It may have changed between the render and now.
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

export function useStatus(document: Open): Status {
  return useWatched(document, watchStatus, readStatus);
}

function watchPresence(document: Open, changed: () => void): () => void {
  document?.awareness.on('change', changed);
  return () => document?.awareness.off('change', changed);
}
const readPresence = (document: Open): Map<number, unknown> => new Map(document?.awareness.getStates());

/** Everyone's presence state by client id, this client's too. The others' are whatever they chose to send. */
export function usePresence(document: Open): ReadonlyMap<number, unknown> {
  return useWatched(document, watchPresence, readPresence);
}

interface Shared<Json = unknown> {
  observeDeep(observer: () => void): void;
  unobserveDeep(observer: () => void): void;
  toJSON(): Json;
}

function watchShared(type: Shared, changed: () => void): () => void {
  type.observeDeep(changed);
  return () => type.unobserveDeep(changed);
}
const readShared = <Json>(type: Shared<Json>): Json => type.toJSON();

/** A shared type, such as a Y.Map, as JSON. */
export function useShared<Json>(type: Shared<Json>): Json {
  return useWatched(type, watchShared, readShared<Json>);
}
