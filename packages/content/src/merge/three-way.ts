import { keyOfMarks, type Mark } from '../node.ts';
import { canonical } from '../shape.ts';

// Each function takes the stored value, the value that the caller was shown, and the value that the caller wants. Only
// the differences between the last two are applied to the first, so whatever the caller could not see stays.

/** Returns `stored` itself if the caller changed nothing. */
export function mergeAttrs(
  stored: Mark['attrs'],
  shown: Mark['attrs'] = {},
  wanted: Mark['attrs'] = {},
): Mark['attrs'] {
  const names = Object.keys({ ...shown, ...wanted }).filter(
    (name) => canonical(shown[name] ?? null) !== canonical(wanted[name] ?? null),
  );
  if (names.length === 0) return stored;
  return { ...stored, ...Object.fromEntries(names.map((name) => [name, wanted[name] ?? null])) };
}

/** Returns `stored` itself if the caller changed nothing. */
export function mergeMarks(
  stored: Mark[] | undefined,
  shown: Mark[] = [],
  wanted: Mark[] = [],
): Mark[] | undefined {
  if (keyOfMarks(shown) === keyOfMarks(wanted)) return stored;
  const find = (marks: readonly Mark[] | undefined, { type }: Mark): Mark | undefined =>
    marks?.find((mark) => mark.type === type);
  const kept = (stored ?? []).flatMap((mark) => {
    const [was, now] = [find(shown, mark), find(wanted, mark)];
    if (!now) return was ? [] : mark;
    return { ...mark, attrs: mergeAttrs(mark.attrs, was?.attrs, now.attrs) };
  });
  return [...kept, ...wanted.filter((mark) => !find(stored, mark))];
}
