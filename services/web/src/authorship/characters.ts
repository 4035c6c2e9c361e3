import { Attribution, type Credit, minuteOf } from '@weft/protocol';
import type { Authored } from 'y-weft-client';
import * as Y from 'yjs';
import { overlaps } from './overlaps.ts';

// The hub gives authors by position in its text, and positions move with every edit. A character's Yjs id never
// changes, and neither does its author, so this file turns positions into ids.
// Line breaks are left out on both sides, because the hub's text has one between blocks, where Yjs has no character.

/** Characters with consecutive ids. */
export interface Run {
  /** The id of the first character. Undefined if it is not certain which characters these are. */
  readonly id: Y.ID | undefined;
  readonly length: number;
}

/** A root's characters at one moment. */
export interface Characters {
  readonly text: string;
  readonly runs: readonly Run[];
}

/** Each stretch of a text between line breaks, with its offset as `index`. */
export const linesOf = (text: string): Iterable<RegExpExecArray> => text.matchAll(/[^\n]+/g);

const withoutBreaks = (text: string): string => text.replaceAll('\n', '');
const textOf = (part: Authored): string => withoutBreaks(part.text ?? '');
export const joinedText = (parts: readonly Authored[]): string => parts.map(textOf).join('');

export function charactersOf(root: Y.XmlFragment): Characters {
  let text = '';
  const runs: Run[] = [];
  function read(first: Y.Item | null): void {
    for (let item = first; item; item = item.right) {
      const { content, deleted, id } = item;
      if (deleted) continue;
      if (content instanceof Y.ContentType) read(content.type._start);
      if (!(content instanceof Y.ContentString)) continue;
      for (const { 0: line, index } of linesOf(content.str)) {
        text += line;
        runs.push({ id: Y.createID(id.client, id.clock + index), length: line.length });
      }
    }
  }
  read(root._start);
  return { text, runs };
}

/** Compares two states that have the same text, and keeps the ids that both have in the same place. */
export function commonRuns(first: readonly Run[], second: readonly Run[]): Run[] {
  return Array.from(overlaps(first, second), ({ left, right, inLeft, inRight, length }) => {
    const [one, other] = [idAt(left, inLeft), idAt(right, inRight)];
    return { id: one && other && Y.compareIDs(one, other) ? one : undefined, length };
  });
}

export const idAt = ({ id }: Run, offset: number): Y.ID | undefined =>
  id && Y.createID(id.client, id.clock + offset);

/** `runs` and `parts` must cover the same text. */
export function attributionOf(runs: readonly Run[], parts: readonly Authored[]): Attribution {
  const stretches = parts.map((part) => ({ ...part, length: textOf(part).length }));
  const credits: Credit[] = [];
  for (const { left, right, inLeft, length } of overlaps(runs, stretches)) {
    const id = idAt(left, inLeft);
    if (!id || right.at === null) continue;
    credits.push({
      user: right.user,
      minute: minuteOf(Date.parse(right.at)),
      kind: 'edit',
      inserted: new Map([[id.client, [id.clock, id.clock + length]]]),
      deleted: new Map(),
    });
  }
  return new Attribution(credits);
}
