import { type Aligner, type Hunk, likeness, pairs } from '../align.ts';
import { notebookMisses } from '../editors/jupyter.ts';
import { slateMisses } from '../editors/slate.ts';
import { keyOf, type Shape } from '../shape.ts';

/** An item of a list, or a shared type that is embedded in a text. */
export interface Member {
  readonly shape: Shape;
  /** The characters after an embedded type, if they belong to it. */
  readonly text?: string;
}

/** Lexical's binding names each node's class in this entry. */
export const hasClass = ({ entries }: Shape): boolean => entries?.has('__type') ?? false;

/** Whether one can be edited in place into the other. */
export function canBecome(have: Shape, want: Shape): boolean {
  if (have.untyped && want.untyped) return true;
  if (have.kind === 'value' || have.kind !== want.kind || have.name !== want.name) return false;
  if (!hasClass(have)) return !notebookMisses(have, want) && !slateMisses(have, want);
  // An open Lexical editor never changes a node's class, and takes a deleted property for `undefined`.
  const sameClass = have.entries?.get('__type')?.value === want.entries?.get('__type')?.value;
  return sameClass && [...(have.entries?.keys() ?? [])].every((key) => want.entries?.has(key));
}

/** A shared type has the same id in every copy and every version of its document. */
function identity({ shape }: Member): string | undefined {
  const id = shape.source?._item?.id;
  return id && `${id.client}:${id.clock}`;
}

const content = ({ shape, text = '' }: Member): string => keyOf(shape) + text;

function score(have: Member, want: Member): number | undefined {
  if (!canBecome(have.shape, want.shape)) return undefined;
  return have.text === undefined
    ? likeness(content(have), content(want))
    : likeness(have.text, want.text ?? '');
}

/**
 * Which members stay, changed or not, as pairs of an old and a new index, in order.
 * They are matched by identity first, what is left by equal content, and the rest by likeness.
 */
export function match(
  have: readonly Member[],
  want: readonly Member[],
  aligner: Aligner,
): [number, number][] {
  const found: [number, number][] = [];

  /** Matches the members of a hunk that have equal keys, and returns the hunks that are left. */
  function by(key: (member: Member) => string | undefined, { from, to, start, end }: Hunk): Hunk[] {
    if (from === to || start === end) return [];
    const old = have.slice(from, to).map((member) => key(member) ?? 'only old');
    const next = want.slice(start, end).map((member) => key(member) ?? 'only new');
    const left = aligner.lists(old, next).map((hunk) => ({
      from: from + hunk.from,
      to: from + hunk.to,
      start: start + hunk.start,
      end: start + hunk.end,
    }));
    let [oldAt, nextAt] = [from, start];
    for (const hunk of [...left, { from: to, to, start: end, end }]) {
      while (oldAt < hunk.from) {
        const [a, b] = [(have[oldAt] as Member).shape, (want[nextAt] as Member).shape];
        if (a.kind === 'value' || canBecome(a, b)) found.push([oldAt, nextAt]);
        [oldAt, nextAt] = [oldAt + 1, nextAt + 1];
      }
      [oldAt, nextAt] = [hunk.to, hunk.end];
    }
    return left;
  }

  const all = { from: 0, to: have.length, start: 0, end: want.length };
  for (const { from, to, start, end } of by(identity, all).flatMap((hunk) => by(content, hunk))) {
    for (const [a, b] of pairs(have.slice(from, to), want.slice(start, end), score))
      found.push([from + a, start + b]);
  }
  return found.sort(([a], [b]) => a - b);
}
