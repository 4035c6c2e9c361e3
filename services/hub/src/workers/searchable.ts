import { isObject, jsonOf } from '@weft/content/json';
import { rootShapes, type Shape } from '@weft/content/shape';
import { searchText } from '@weft/content/text';
import type * as Y from 'yjs';
import { type Indexable, indexable } from '../store/words.ts';
import { build } from './build.ts';
import { fold } from './fold.ts';

/** A fractional index, by which a board orders its columns and cards. */
const POSITION = /^[a-cX-Z][0-9A-Za-z]+$/;
const isPosition = (value: unknown): boolean => typeof value === 'string' && POSITION.test(value);

/**
 * The web app's boards and dashboards keep ids and layout beside their text. For each of their roots, this names the field
 * of a record that people never see. Another app may have a root of the same name, so the record must look like ours too.
 */
const HIDDEN_FIELDS = new Map<string, { name: string; isOurs(record: Record<string, unknown>): boolean }>([
  [
    'columns',
    { name: 'position', isOurs: ({ title, position }) => typeof title === 'string' && isPosition(position) },
  ],
  [
    'cards',
    {
      name: 'place',
      isOurs: ({ place }) => isObject(place) && 'column' in place && isPosition(place.position),
    },
  ],
  ['widgets', { name: 'kind', isOurs: ({ box, cells }) => isObject(box) && isObject(cells) }],
]);

function visibleText(name: string, root: Shape): string {
  const hidden = HIDDEN_FIELDS.get(name);
  if (!hidden || root.kind !== 'map') return searchText(root);
  const texts = [...(root.entries?.values() ?? [])].map((record) => {
    const fields = jsonOf(record);
    if (!isObject(fields) || !hidden.isOurs(fields)) return searchText(record);
    // A record that was written as JSON is a plain value.
    if (!record.entries) return searchText({ ...record, value: { ...fields, [hidden.name]: null } });
    return searchText({
      ...record,
      entries: new Map([...record.entries].filter(([key]) => key !== hidden.name)),
    });
  });
  return texts.join('\n');
}

/** A document's text for the search index, and how long it took to extract. */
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
    // This may run out of time and leave updates out. The compaction that finishes the work has the document indexed again.
    doc = build([fold(snapshot, tail, { sliceMs }).snapshot.bytes]);
  }
  const text = [...rootShapes(doc)].map(([name, root]) => visibleText(name, root)).join('\n');
  return { ...indexable(text), ms: performance.now() - start };
}
