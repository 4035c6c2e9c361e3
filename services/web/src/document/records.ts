import * as Y from 'yjs';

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
