import { hasTwoParts } from '../json.ts';
import type { Shape } from '../shape.ts';
import { idIn, idOfEntry, type StoredId, visibleItems } from './stored-ids.ts';

/** Keys and indexes, from the root down, as they lead through the root's JSON. */
export type Path = readonly (string | number)[];

/** A root, or a value somewhere in a map or an array. */
export interface Member {
  readonly path: Path;
  readonly shape: Shape;
  readonly id?: StoredId | undefined;
  /** The key, if the member is a map's entry. */
  readonly key?: string;
}

const isCollection = ({ kind }: Shape): boolean => kind === 'map' || kind === 'array' || kind === 'hook';

/** A text, or XML. */
export const isText = (shape: Shape): boolean => shape.kind !== 'value' && !isCollection(shape);

/** Whether JSON shows it as a list or an object of members. */
export const hasMembers = (shape: Shape): boolean => isCollection(shape) || hasTwoParts(shape);

/** What a map or an array holds. A plain object is stored as one value, so it has no members. */
export function membersOf({ path, shape, id }: Member): Member[] {
  if (!hasMembers(shape)) return [];
  const { entries = new Map<string, Shape>(), items = [], source } = shape;
  const [ofEntries, ofItems] = hasTwoParts(shape)
    ? [
        [...path, 'attrs'],
        [...path, 'children'],
      ]
    : [path, path];
  const members: Member[] = [];
  // The order in which Yjs lists a map's keys depends on the order in which it met the updates.
  for (const [key, value] of [...entries].sort(([a], [b]) => (a < b ? -1 : 1)))
    members.push({ path: [...ofEntries, key], shape: value, id: idOfEntry(source, key), key });
  if (shape.runs) return [...members, { path: ofItems, shape: { ...shape, entries: undefined }, id }];
  let index = 0;
  for (const item of visibleItems(source))
    for (let offset = 0; offset < item.length; offset++, index++)
      members.push({ path: [...ofItems, index], shape: items[index] as Shape, id: idIn(item, offset) });
  return members;
}

/** The plain values, texts and empty collections at any depth. */
export function leavesOf(member: Member): Member[] {
  const members = membersOf(member);
  return members.length > 0 ? members.flatMap(leavesOf) : [member];
}
