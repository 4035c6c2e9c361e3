import type { Attribution } from '@weft/protocol';
import type * as Y from 'yjs';
import { rootShape } from '../shape.ts';
import { type Byline, Bylines, type Passage } from './byline.ts';
import { isText, leavesOf, type Path } from './members.ts';
import { traceText } from './traced-text.ts';

/** Who set a value in a map or an array. A text in there has a row for each of its passages, with `text`. */
interface ValueAuthor extends Byline {
  readonly path: Path;
  readonly text?: string;
}

export type Author = Passage | ValueAuthor;

/** Who wrote each part of a root. */
export function authorsOf(doc: Y.Doc, root: string, attribution: Attribution): Author[] {
  const top = rootShape(doc, root);
  if (!top) return [];
  const bylines = new Bylines(attribution);
  if (isText(top)) return bylines.passages('keep', traceText(top));
  return leavesOf({ path: [], shape: top }).flatMap(({ path, shape, id }): ValueAuthor[] => {
    const passages = isText(shape) ? bylines.passages('keep', traceText(shape)) : [];
    if (passages.length > 0) return passages.map((passage) => ({ path, ...passage }));
    return [{ path, ...bylines.of(bylines.credit('keep', id).value) }];
  });
}
