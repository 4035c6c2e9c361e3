import * as Y from 'yjs';
import { canonical } from '../../shape.ts';
import { type Branch, isMissing, newPart, type Part } from './part.ts';

// Yjs stores a format as markers among the characters, each of which sets one key until the next marker of that key.
// Users share markers: whoever extends another's bold text moves only one of its two ends. So to take away just
// the user's markers, and to bring back those that they deleted, could leave a format without its start or its end.

interface Marker {
  readonly part: Part;
  readonly value: unknown;
  /** Counts the stretches of characters before it. Of the markers in one gap between characters, the last holds. */
  readonly gap: number;
  /** Whether something of the user's, which may have been a marker, is missing from its gap before it. */
  readonly followsMissing: boolean;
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
      // One that is deleted is copied even so, or else each later revert would try again.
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
  let [gap, followsMissing] = [0, false];
  for (const part of children) {
    const { content } = part;
    if (content instanceof Y.ContentFormat) {
      const { key, value } = content;
      const marker = { part, value, gap, followsMissing, result: part.wanted ? value : undefined };
      if (!byKey.get(key)?.push(marker)) byKey.set(key, [marker]);
    } else if (isMissing(part)) followsMissing ||= part.own;
    else if (part.standing) [gap, followsMissing] = [gap + 1, false];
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
    // Clients also remove markers that have no effect, which says nothing.
    const hadEffect = lastInGap.get(marker.gap) === marker && !gapsWithStanding.has(marker.gap);
    if (hadEffect && !same(marker.value, now)) marker.result = now;
  }
}

/**
 * If the user changed a part of another's range, their markers end by returning to its value, or they deleted its end.
 * If neither is so, the range has no end but the user's marker, and still ends there.
 */
function closeRanges(markers: readonly Marker[]): void {
  let start: Marker | undefined;
  let inside: Marker[] = [];
  /** The user's latest marker before the range. */
  let before: Marker | undefined;
  for (const end of [...markers, undefined]) {
    if (end && end.result === undefined) {
      if (end.part.own && end.part.fate !== 'deleted-by-revert') inside.push(end);
      continue;
    }
    const closer = start && borrowedEnd(start.result, inside, end);
    if (start && closer) {
      // Whoever formats a part of the user's range ends by returning to the user's value, which now goes.
      const resumesUsers = start.part.wanted && before && same(before.value, start.result);
      (resumesUsers ? start : closer).result = closer.value;
    }
    before = inside.findLast(({ part }) => part.fate !== 'deleted-by-user') ?? before;
    [start, inside] = [end, []];
  }
}

function borrowedEnd(value: unknown, inside: readonly Marker[], end: Marker | undefined): Marker | undefined {
  const index = inside.findLastIndex(({ part }) => part.standing);
  const last = inside[index];
  if (value === null || !last) return undefined;
  const returns = inside.slice(index).some((marker) => same(marker.value, value));
  const wasExtended = inside.some((each) => each.part.fate === 'deleted-by-other' && same(each.value, value));
  const deletedEnd = end?.part.fate === 'deleted-by-user' && !(wasExtended && same(end.value, value));
  if (returns || deletedEnd || end?.followsMissing || end?.gap === last.gap) return undefined;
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
