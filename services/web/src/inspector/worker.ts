// Reads a copy of the document, so that a large one does not freeze the page.
import * as Y from 'yjs';
import { filledRoots } from '../document/roots.ts';
import { type Rendered, render } from './render.ts';

export interface Request {
  /** Those since the last request. */
  readonly updates: Uint8Array[];
  /** How many pages to render of each root. One, unless it is named here. */
  readonly pages: ReadonlyMap<string, number>;
}

export interface Reading {
  /** The size of the whole document as one Yjs update. */
  readonly bytes: number;
  /** Only the roots that can be rendered. */
  readonly roots: ReadonlyMap<string, Rendered>;
}

const copy = new Y.Doc();

addEventListener('message', ({ data: { updates, pages } }: MessageEvent<Request>) => {
  for (const update of updates) Y.applyUpdate(copy, update);
  const roots = new Map<string, Rendered>();
  for (const name of filledRoots(copy)) {
    try {
      const rendered = render(copy, name, pages.get(name) ?? 1);
      if (rendered) roots.set(name, rendered);
    } catch (error) {
      console.warn(`The root "${name}" cannot be rendered, and is shown as a tree.`, error);
    }
  }
  postMessage({ bytes: Y.encodeStateAsUpdate(copy).length, roots } satisfies Reading);
});
