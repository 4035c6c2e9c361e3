import { createHash } from 'node:crypto';
import { Refusal } from './refusal.ts';

/** About 5,000 tokens of English. Even at a token for each character, it is within what clients take from a tool. */
const PART_LENGTH = 20_000;

export interface Part {
  readonly text: string;
  /** As in "0-19950 of 80000". Absent if the part is the whole. */
  readonly characters?: string;
  readonly next_cursor: string | null;
  readonly warning?: string;
}

const CHANGED =
  'The text before this part has changed since you read it, so this part may repeat or skip some. ' +
  'To see all of it, start again without `cursor`.';

/**
 * A cursor holds a digest of the text before it, because only a change in that text makes the parts not fit together.
 */
function cursorAt(whole: string, offset: number): string {
  return `${offset}.${createHash('sha256').update(whole.slice(0, offset)).digest('base64url').slice(0, 11)}`;
}

function offsetOf(cursor: string): number {
  const offset = /^(\d{1,10})\.[\w-]{11}$/.exec(cursor)?.[1];
  if (offset) return Number(offset);
  throw new Refusal(
    'VALIDATION_ERROR',
    '`cursor` is not a `next_cursor` of this tool. Leave it out to start at the beginning.',
  );
}

const outsidePair = (text: string, offset: number): number =>
  (text.codePointAt(offset - 1) ?? 0) > 0xffff ? offset - 1 : offset;

/** A part ends after a line, unless that would make it much shorter. */
function endOfPart(whole: string, start: number): number {
  const most = start + PART_LENGTH;
  if (most >= whole.length) return whole.length;
  const afterLine = whole.lastIndexOf('\n', most - 1) + 1;
  return afterLine > most - PART_LENGTH / 4 ? afterLine : outsidePair(whole, most);
}

/** The part of a long text that starts at a cursor, or at the beginning. */
export function partOf(whole: string, cursor?: string): Part {
  const start = cursor ? outsidePair(whole, Math.min(offsetOf(cursor), whole.length)) : 0;
  const end = endOfPart(whole, start);
  return {
    text: whole.slice(start, end),
    ...(end - start < whole.length && { characters: `${start}-${end} of ${whole.length}` }),
    next_cursor: end < whole.length ? cursorAt(whole, end) : null,
    ...(cursor && cursor !== cursorAt(whole, start) && { warning: CHANGED }),
  };
}
