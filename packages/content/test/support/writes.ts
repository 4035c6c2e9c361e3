import { expect } from 'vitest';
import * as Y from 'yjs';
import { read } from '../../src/read.ts';
import { restore } from '../../src/restore.ts';
import { replace } from '../../src/write.ts';

export const RUNS = { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 50) };

/**
 * Reads and writes a client's document as the hub does: on a copy, whose change comes back as an update.
 * So an editor that is open on the document sees each write live. `yjs` is the client's own library.
 */
export function remote(doc, root: string, yjs = Y) {
  function copy(state = yjs.encodeStateAsUpdate(doc)): Y.Doc {
    const onHub = new Y.Doc();
    Y.applyUpdate(onHub, state);
    return onHub;
  }

  /** Gives the size of the update, which is 0 if nothing was written. */
  function edit(change: (onHub: Y.Doc) => void): number {
    const onHub = copy();
    let update = new Uint8Array();
    onHub.on('update', (made) => {
      update = made;
    });
    onHub.transact(() => change(onHub));
    if (update.length > 0) yjs.applyUpdate(doc, update, 'hub');
    return update.length;
  }

  const get = (form = 'json'): string => read(copy(), root, form);
  const put = (text: string, form = 'json') =>
    edit((onHub) => replace(onHub, { root, form, text, maxNesting: 100 }));
  return {
    get,
    put,
    json: () => JSON.parse(get()),
    putJson: (json: unknown) => put(JSON.stringify(json)),
    /** Reads the root, changes one piece of it, and writes it back. */
    change(old: string, next: string, form = 'json'): number {
      const text = get(form);
      expect(text).toContain(old);
      return put(text.replace(old, next), form);
    },
    /** Saves a version, and gives the function that restores it. */
    save() {
      const version = yjs.encodeStateAsUpdate(doc);
      return () => edit((onHub) => restore(onHub, copy(version)));
    },
  };
}

export function expectRefusal(write: () => unknown, words: string, kind = 'CONFLICT'): void {
  expect(write).toThrow(expect.objectContaining({ kind, message: expect.stringContaining(words) }));
}
