import type { Change } from 'y-weft-client';
import * as Y from 'yjs';
import { fieldsOf } from '../app/people.ts';
import { quoted } from '../document/misfit.ts';

export type ValueChange = Extract<Change, { path: unknown }>;
type Path = ValueChange['path'];

/** How the paths and values of one root are put into words. */
export interface Wording {
  ofPath(path: Path): string;
  ofValue(path: Path, value: unknown): string;
}

/** The roots that hold records, by the type of document. */
const RECORDS = new Map([
  ['board', ['columns', 'cards']],
  ['dashboard', ['widgets']],
]);
const TITLE_FIELDS = ['text', 'title'];

const AS_STORED: Wording = {
  ofPath: (path) => path.join(' › '),
  ofValue: (_, value) => JSON.stringify(value, null, 1).replace(/\n */g, ' '),
};

/** Our own cards, columns and widgets have random ids, so they are named by their titles. Any other root is shown as it is stored. */
export function wordingOf(doc: Y.Doc, type: string, root: string, changes: readonly ValueChange[]): Wording {
  const names = RECORDS.get(type);
  if (!names?.includes(root)) return AS_STORED;

  const titles = new Map<unknown, string>();
  function note(id: unknown, title: unknown): void {
    if (typeof title === 'string' && title) titles.set(id, title);
  }
  for (const records of names.map((name) => doc.share.get(name))) {
    if (!(records instanceof Y.Map)) continue;
    for (const [id, record] of records)
      if (record instanceof Y.Map) for (const field of TITLE_FIELDS) note(id, record.get(field));
  }
  // A record may have been renamed or deleted since.
  for (const { path, before, after } of changes)
    if (TITLE_FIELDS.includes(String(path[1]))) note(path[0], after ?? before);

  return {
    ofPath([id = '', ...inner]) {
      const title = titles.get(id);
      return AS_STORED.ofPath([title ? quoted(title) : id, ...inner]);
    },
    ofValue(path, value) {
      const { column, position } = fieldsOf(value);
      const isPlace = path[1] === 'place' && titles.has(column) && typeof position === 'string';
      if (isPlace) return `${titles.get(column)}, position ${position}`;
      return typeof value === 'string' && value ? value : AS_STORED.ofValue(path, value);
    },
  };
}
