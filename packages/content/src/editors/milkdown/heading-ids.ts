import { plain, type Shape } from '../../shape.ts';

// Milkdown makes each heading's id from its text, and numbers those that repeat: "plan", "plan-#2".

function slugOf({ items = [] }: Shape): string {
  const texts = items.flatMap(({ name, runs = [] }) =>
    name === 'hardbreak' ? '\n' : runs.map(({ insert }) => insert),
  );
  return texts.join('').toLowerCase().trim().replace(/\s+/g, '-');
}

const idOf = ({ entries }: Shape): unknown => entries?.get('id')?.value;

const headingsIn = (shape: Shape): Shape[] =>
  shape.name === 'heading' ? [shape] : (shape.items?.flatMap(headingsIn) ?? []);

/** Whether a heading in the root has the id that Milkdown would give it. */
export const hasDerivedIds = (root: Shape): boolean =>
  headingsIn(root).some((heading) => idOf(heading) === slugOf(heading));

export function withHeadingIds(want: Shape, have: Shape | undefined): Shape {
  // An app can make its ids in another way. Then only its editor can correct them.
  if (have && headingsIn(have).some(idOf) && !hasDerivedIds(have)) return want;
  const counts = new Map<string, number>();

  function visit(shape: Shape): Shape {
    const { kind, name, entries = [], items = [] } = shape;
    const slug = name === 'heading' && slugOf(shape);
    if (!slug) {
      const next = items.map(visit);
      return next.every((item, at) => item === items[at])
        ? shape
        : { kind, name, entries: new Map(entries), items: next };
    }
    const count = (counts.get(slug) ?? 0) + 1;
    counts.set(slug, count);
    const id = count === 1 ? slug : `${slug}-#${count}`;
    return id === idOf(shape)
      ? shape
      : { kind, name, entries: new Map([...entries, ['id', plain(id)]]), items };
  }
  return visit(want);
}
