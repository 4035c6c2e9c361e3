import type { Attribution } from '@weft/protocol';
import type * as Y from 'yjs';
import { rootShape, type Shape } from '../shape.ts';
import { Bylines } from './byline.ts';
import { isText } from './members.ts';
import { type TextChange, textChanges } from './text-changes.ts';
import { type ValueChange, valueChanges } from './value-changes.ts';

export type Change = TextChange | ValueChange;

/** What happened to a root, and who did it. `before` is an earlier state of `after`, or empty. */
export function changesOf(before: Y.Doc, after: Y.Doc, root: string, attribution: Attribution): Change[] {
  const bylines = new Bylines(attribution);
  // A root's kind is inferred from its content, so it can be a text in one state and a collection in the other.
  const shapes = [rootShape(before, root), rootShape(after, root)];
  const [oldText, nextText] = shapes.map((shape) => (shape && isText(shape) ? shape : undefined));
  const [old, next] = shapes.map((shape) => (shape && !isText(shape) ? shape : undefined));
  // An emptied map still knows who deleted each entry.
  const emptied: Shape = { kind: 'map', source: nextText ? undefined : after.share.get(root) };
  return [
    ...textChanges(oldText, nextText, bylines),
    ...valueChanges(old ?? { kind: 'map' }, next ?? emptied, bylines),
  ];
}
