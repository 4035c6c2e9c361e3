import type * as Y from 'yjs';
import { Patcher } from './patch/patcher.ts';
import { shapeOf } from './shape.ts';

/**
 * Edits a document, as little as possible, until it reads like an earlier state. A root may come back as another type.
 */
export function restore(doc: Y.Doc, earlier: Y.Doc): void {
  const patcher = new Patcher();
  for (const name of new Set([...doc.share.keys(), ...earlier.share.keys()]))
    patcher.patch(shapeOf(doc.get(name)), shapeOf(earlier.get(name)));
}
