import type { Shape } from '../shape.ts';
import type { Bylines, Op, Passage } from './byline.ts';
import { keptStretches } from './kept.ts';
import { type TracedText, traceBoth } from './traced-text.ts';

export interface TextChange extends Passage {
  readonly op: Op;
}

/** Where something was replaced, the deletion comes first. */
export function textChanges(
  before: Shape | undefined,
  after: Shape | undefined,
  bylines: Bylines,
): TextChange[] {
  const [old, next] = traceBoth(before, after);
  const changes: TextChange[] = [];

  function add(op: Op, text: TracedText, from: number, to: number): void {
    if (from < to)
      for (const passage of bylines.passages(op, text, from, to)) changes.push({ op, ...passage });
  }

  const end = { before: old.text.length, after: next.text.length, length: 0 };
  let [inBefore, inAfter] = [0, 0];
  for (const kept of [...keptStretches(old, next), end]) {
    add('delete', old, inBefore, kept.before);
    add('insert', next, inAfter, kept.after);
    [inBefore, inAfter] = [kept.before + kept.length, kept.after + kept.length];
    add('keep', next, kept.after, inAfter);
  }
  return changes;
}
