import { generateKeyBetween } from 'fractional-indexing';
import * as Y from 'yjs';
import { fieldsOf } from '../app/people.ts';

// `columns` holds {title, position}, and `cards` holds {text, place: {column, position}}. A card's place is one value,
// so of two concurrent moves one wins whole, and the card is neither copied nor lost.

export interface Item {
  readonly id: string;
  readonly position: string;
  /** `undefined` if the record is malformed. */
  readonly text: string | undefined;
}

export interface Column extends Item {
  readonly cards: Item[];
}

const FIRST = generateKeyBetween(null, null);

export const STARTER_COLUMNS = Object.fromEntries(
  ['To do', 'Doing', 'Done'].map((title, index) => [`start-${index}`, { title, position: `a${index}` }]),
);

export const isUntouched = (doc: Y.Doc): boolean => doc.store.clients.size === 0;

/**
 * Adds the starter columns. Every client makes exactly the same update, so they merge into one set.
 * Never change this update: two different updates under one client id would corrupt the boards that have both.
 */
export function seed(doc: Y.Doc): void {
  if (!isUntouched(doc)) return;
  const start = new Y.Doc();
  start.clientID = 1;
  for (const [id, column] of Object.entries(STARTER_COLUMNS))
    start.getMap('columns').set(id, new Y.Map(Object.entries(column)));
  Y.applyUpdate(doc, Y.encodeStateAsUpdate(start), 'seed');
}

function item(id: string, text: unknown, position: unknown): Item {
  const read = { id, text: typeof text === 'string' ? text : undefined };
  try {
    if (typeof position === 'string' && generateKeyBetween(position, null)) return { ...read, position };
  } catch {
    // It is not a position.
  }
  return { ...read, position: FIRST };
}

const inOrder = (a: Item, b: Item): number =>
  (a.position === b.position ? a.id < b.id : a.position < b.position) ? -1 : 1;

/** A card whose column has gone is shown in the first. */
export function arrange(columns: Record<string, unknown>, cards: Record<string, unknown>): Column[] {
  const all = Object.entries(columns)
    .map(
      ([id, column]): Column => ({
        ...item(id, fieldsOf(column).title, fieldsOf(column).position),
        cards: [],
      }),
    )
    .sort(inOrder);
  for (const [id, card] of Object.entries(cards)) {
    const { column, position } = fieldsOf(fieldsOf(card).place);
    all[0] ??= { id: 'none', text: 'No column', position: FIRST, cards: [] };
    (all.find((each) => each.id === column) ?? all[0]).cards.push(item(id, fieldsOf(card).text, position));
  }
  for (const column of all) column.cards.sort(inOrder);
  return all;
}

/** The position for a new item at an index. Concurrent moves can give neighbours the same one; it then goes after them all. */
export function positionAt(items: readonly Item[], index = items.length): string {
  const before = items[index - 1]?.position ?? null;
  return generateKeyBetween(
    before,
    items.slice(index).find(({ position }) => position !== before)?.position ?? null,
  );
}
