import { rootShapes } from '@weft/content/shape';
import { searchText } from '@weft/content/text';
import type * as Y from 'yjs';
import { type Indexable, indexable } from '../store/words.ts';
import { build } from './build.ts';
import { fold } from './fold.ts';

/** A document's text as the index takes it, and how long it took to get. */
export function searchable(
  snapshot: Uint8Array,
  tail: readonly Uint8Array[],
  sliceMs: number,
): Indexable & { ms: number } {
  const start = performance.now();
  let doc: Y.Doc;
  try {
    doc = build([snapshot, ...tail]);
  } catch {
    // If this leaves some out, the compaction that finishes the work marks the document as stale again.
    doc = build([fold(snapshot, tail, { sliceMs }).snapshot.bytes]);
  }
  const text = [...rootShapes(doc).values()].map(searchText).join('\n');
  return { ...indexable(text), ms: performance.now() - start };
}
