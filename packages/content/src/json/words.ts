import type { Aligner } from '../align.ts';
import { isObject, simplify } from '../json.ts';
import { staysInRun } from '../merge/words.ts';
import { type Node, ORIGIN } from '../node.ts';
import { canonical, isXml, type Run, type Shape, type Shared } from '../shape.ts';
import { textOf } from '../shape-text.ts';

// Changes of words inside runs of text. They need no schema, so they suit rich text in any layout.

/** Returns the new text for a run, from the type that holds the run and its offset there. */
type Reword = (old: string, text: Shared | undefined, at: number) => string;

/** Goes through the runs in the order that they are read. What does not change is not copied. */
function reworded(shape: Shape, reword: Reword): Shape {
  const inner = (child: Shape): Shape => (isXml(child) ? reworded(child, reword) : child);
  const items = shape.items?.map(inner);
  let end = 0;
  const runs = shape.runs?.map(({ insert, format }): Run => {
    const at = end;
    end += typeof insert === 'string' ? insert.length : 1;
    return { insert: typeof insert === 'string' ? reword(insert, shape.source, at) : inner(insert), format };
  });
  if (items?.some((item, at) => item !== shape.items?.[at])) return { ...shape, items };
  return runs?.some(({ insert }, at) => insert !== shape.runs?.[at]?.insert) ? { ...shape, runs } : shape;
}

interface Change {
  readonly at: number;
  readonly old: string;
  readonly next: string;
}

/** Returns the shape whose `tree` reads as this JSON, or undefined if more than words differ. */
export function withWordsOf(shape: Shape, tree: Node, json: unknown): Shape | undefined {
  const changes = new Map<Shared | undefined, Change[]>();
  let unmade = 0;

  function sameButWords(node: Node, wanted: unknown): boolean {
    if (!isObject(wanted)) return false;
    const { text: old, content = [], ...rest } = node;
    const { text: next, content: children = [], ...others } = wanted;
    if (canonical(simplify(rest)) !== canonical(others)) return false;
    if (!Array.isArray(children) || children.length !== content.length) return false;
    if (old === next) return content.every((child, index) => sameButWords(child, children[index]));
    const { shape: text, at } = node[ORIGIN] ?? {};
    if (old === undefined || typeof next !== 'string' || at === undefined || !staysInRun({ old, next }))
      return false;
    changes.get(text?.source)?.push({ at, old, next }) ?? changes.set(text?.source, [{ at, old, next }]);
    unmade++;
    return true;
  }

  if (!sameButWords(tree, json)) return undefined;
  const result = reworded(shape, (run, text, start) =>
    (changes.get(text) ?? [])
      .filter(({ at, old }) => at >= start && run.startsWith(old, at - start))
      .reduceRight((words, { at, old, next }) => {
        unmade--;
        return words.slice(0, at - start) + next + words.slice(at - start + old.length);
      }, run),
  );
  return unmade === 0 ? result : undefined;
}

/** Returns the shape that reads as this plain text, or undefined if more than words differ. */
export function withText(shape: Shape, wanted: string, aligner: Aligner): Shape | undefined {
  const text = textOf(shape);
  const hunks = aligner.texts(text, wanted).reverse();
  let end = 0;
  let fits = true;
  const result = reworded(shape, (old) => {
    const start = text.indexOf(old, end);
    end = start + old.length;
    let [next, at] = ['', start];
    for (let hunk = hunks.at(-1); hunk && hunk.from >= at && hunk.to <= end; hunk = hunks.at(-1)) {
      next += text.slice(at, hunk.from) + wanted.slice(hunk.start, hunk.end);
      at = hunk.to;
      hunks.pop();
    }
    next += text.slice(at, end);
    fits &&= staysInRun({ old, next });
    return next;
  });
  return fits && textOf(result) === wanted ? result : undefined;
}
