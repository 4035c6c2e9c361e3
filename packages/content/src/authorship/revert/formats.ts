import * as Y from 'yjs';
import { canonical } from '../../shape.ts';
import { type Branch, newPart, type Part } from './part.ts';

// Yjs stores a format as markers among the characters, each of which sets one key until the next marker of that key.
// Users share markers: whoever extends another's bold text moves only one of its two ends. So to take away just
// the user's markers, and to bring back those that they deleted, could leave a format without its start or its end.

interface Marker {
  readonly part: Part;
  readonly value: unknown;
  /** Counts the stretches of characters before it. Of the markers in one gap between characters, the last holds. */
  readonly gap: number;
  /** The value from here on after the revert. Undefined if the marker has no say. */
  result: unknown;
}

const same = (a: unknown, b: unknown): boolean => a === b || canonical(a) === canonical(b);

export const newMarker = (key: string, value: unknown): Part =>
  newPart(new Y.ContentFormat(key, value as object));

/** Adds markers where others' formats relied on the user's. */
export function containFormats(branch: Branch): void {
  const added = new Map<Part, Part>();
  for (const [key, markers] of markersByKey(branch)) {
    keepOverrides(markers);
    closeRanges(markers);
    closeLastRange(markers);
    let value: unknown = null;
    for (const { part, value: stored, result } of markers) {
      if (result === undefined) continue;
      // A deleted marker is copied anyway. Otherwise each later revert would try to bring it back again.
      if (part.fate === 'alive' && !same(result, stored)) part.wanted = false;
      if (!same(result, part.wanted ? stored : value)) added.set(part, newMarker(key, result));
      value = result;
    }
  }
  if (added.size === 0) return;
  branch.children = branch.children.flatMap((part) => {
    const marker = added.get(part);
    return marker ? [part, marker] : part;
  });
}

function markersByKey({ children }: Branch): Map<string, Marker[]> {
  const byKey = new Map<string, Marker[]>();
  let gap = 0;
  for (const part of children) {
    const { content } = part;
    if (content instanceof Y.ContentFormat) {
      const { key, value } = content;
      const marker = { part, value, gap, result: part.wanted ? value : undefined };
      if (!byKey.get(key)?.push(marker)) byKey.set(key, [marker]);
    } else if (part.standing) gap++;
  }
  return byKey;
}

/** Where another user removed a marker of the user's, they formatted what follows it. That stays as it is now. */
function keepOverrides(markers: readonly Marker[]): void {
  const lastInGap = new Map<number, Marker>();
  const isOverridden = ({ part }: Marker): boolean => part.own && part.fate === 'deleted-by-other';
  const gapsWithStanding = new Set(markers.filter(({ part }) => part.standing).map(({ gap }) => gap));
  for (const marker of markers) if (isOverridden(marker)) lastInGap.set(marker.gap, marker);
  let now: unknown = null;
  for (const marker of markers) {
    if (marker.part.standing) now = marker.value;
    // Clients also remove markers that have no effect. Such a removal does not mean that anyone changed the format.
    const hadEffect = lastInGap.get(marker.gap) === marker && !gapsWithStanding.has(marker.gap);
    if (hadEffect && !same(marker.value, now)) marker.result = now;
  }
}

/**
 * Another's range that extends or resumes one of the user's has no end but the user's marker, so it still ends there.
 * A range that the user only interrupted is different: their markers end by returning to its value.
 */
function closeRanges(markers: readonly Marker[]): void {
  let start: Marker | undefined;
  let inside: Marker[] = [];
  /** A marker of the user's that was still in force when an earlier range ended. */
  let interrupted: Marker | undefined;
  for (const end of [...markers, undefined]) {
    if (end && end.result === undefined) {
      if (end.part.own && end.part.fate !== 'deleted-by-revert') inside.push(end);
      continue;
    }
    // Whoever formats a part of the user's range ends by returning to the user's value, which now goes.
    const resumes =
      start?.part.wanted === true && interrupted !== undefined && same(interrupted.value, start.result);
    const closer = start && borrowedEnd(start, inside, end, resumes);
    if (start && closer) (resumes ? start : closer).result = closer.value;

    const last = inside.findLast(({ part }) => part.standing || part.fate === 'deleted-by-other');
    if (last) interrupted = same(last.value, start?.result ?? null) || !end?.part.standing ? undefined : last;
    [start, inside] = [end, []];
  }
}

/** The user's marker that ends another's range, if the range has no end of its own. */
function borrowedEnd(
  { result: value }: Marker,
  inside: readonly Marker[],
  end: Marker | undefined,
  resumes: boolean,
): Marker | undefined {
  const index = inside.findLastIndex(({ part }) => part.standing);
  const last = inside[index];
  if (value === null || !last) return undefined;
  const isUsersWithValue = (marker: Marker | undefined): boolean =>
    marker?.part.own === true && same(marker.value, value);
  const returns = inside.slice(index).some(isUsersWithValue) || isUsersWithValue(end);
  const extendsUsers = inside.some((each) => each.part.fate === 'deleted-by-other' && isUsersWithValue(each));
  const deletedEnd = end?.part.fate === 'deleted-by-user' && !same(end.value, value);
  if (returns || end?.gap === last.gap || !(extendsUsers || (resumes && !deletedEnd))) return undefined;
  return inside.find((marker) => marker.part.standing && same(marker.value, last.value));
}

/** No edit changes the format at the very end of a text. If the revert would, the last range has lost its end. */
function closeLastRange(markers: readonly Marker[]): void {
  const now = markers.findLast(({ part }) => part.standing)?.value ?? null;
  const index = markers.findLastIndex(({ result }) => result !== undefined);
  const start = markers[index];
  if (!start || start.result === null || same(start.result, now)) return;
  const formerEnd = markers.slice(index + 1).find(({ value }) => !same(value, start.result));
  (formerEnd ?? start).result = now;
}
