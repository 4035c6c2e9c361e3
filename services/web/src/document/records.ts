import * as Y from 'yjs';
import { fieldsOf } from '../app/people.ts';
import { type Misfit, quoted } from './misfit.ts';

/** Cards, columns and widgets are each a Y.Map under an id, so that edits of different fields both survive. */
export type Records = Y.Map<unknown>;

export function addRecord(records: Records, fields: object): string {
  const id = crypto.getRandomValues(new Uint32Array(2)).join('-');
  records.set(id, new Y.Map(Object.entries(fields)));
  return id;
}

/** Does nothing if someone has deleted the record meanwhile. */
export function setField(records: Records, id: string, name: string, value: unknown): void {
  const record = records.get(id);
  if (record instanceof Y.Map) record.set(name, value);
}

/** One malformed record is shown as such. But if no record in a root has our main field, the root is another app's. */
export function recordsMisfit(doc: Y.Doc, root: string, field: string): Misfit | undefined {
  const records = doc.getMap(root);
  if (records._length > 0) return { why: `Its root ${quoted(root)} is not a Y.Map.` };
  for (const record of records.values()) {
    const value: unknown = record instanceof Y.Map ? record.get(field) : fieldsOf(record)[field];
    if (typeof value === 'string') return undefined;
  }
  if (records.size === 0) return undefined;
  return { why: `No entry of its root ${quoted(root)} has the ${quoted(field)} that this app expects.` };
}
