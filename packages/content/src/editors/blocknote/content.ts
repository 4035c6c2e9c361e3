import { isSpanning } from '../../merge/kinds.ts';
import { type Mark, type Node, ORIGIN, storedShape } from '../../node.ts';
import { plain, type Shape } from '../../shape.ts';
import { shapesOf } from '../prosemirror/layout.ts';
import { prop } from './read.ts';

// Builds the content nodes of BlockNote's default schema.

export type Props = Record<string, unknown>;

const COLORS = { backgroundColor: 'default', textColor: 'default' };
const STYLES = { ...COLORS, textAlignment: 'left' };
const CELL = { ...STYLES, colspan: 1, rowspan: 1 };

/** BlockNote stores every prop, even one that is undefined, and adds any that is missing. */
const DEFAULTS: Record<string, Props> = {
  paragraph: STYLES,
  heading: { ...STYLES, isToggleable: false },
  quote: COLORS,
  bulletListItem: STYLES,
  numberedListItem: { ...STYLES, start: undefined },
  checkListItem: STYLES,
  image: { backgroundColor: 'default', textAlignment: 'left', showPreview: true, previewWidth: undefined },
  table: { textColor: 'default' },
};

export function element(name: string, props: Props, items: readonly Shape[]): Shape {
  const entries = new Map(Object.entries(props).map(([key, value]) => [key, plain(value)]));
  return { kind: 'element', name, entries, items };
}

/** A content node with these props. Its other props are copied from the node that it replaces, if its type has them. */
export function contentShape(
  name: string,
  props: Props,
  items: readonly Shape[],
  was: Shape | undefined,
): Shape {
  if (was?.name === name) {
    const differing = Object.entries(props).filter(
      ([key, value]) => String(prop(was, key)) !== String(value),
    );
    const entries = new Map(was.entries);
    for (const [key, value] of differing) entries.set(key, plain(value));
    return { ...was, entries, items };
  }
  const kept = Object.entries(DEFAULTS[name] ?? {}).map(([key, value]) => [key, prop(was, key) ?? value]);
  return element(name, { ...Object.fromEntries(kept), ...props }, items);
}

/** What a textblock holds. */
export function inlineShapes(block: Node): readonly Shape[] {
  const { type, content = [] } = block;
  const withMarks = (node: Node): Node =>
    node.text === undefined ? node : { ...node, marks: type === 'codeBlock' ? [] : allowed(node.marks) };
  // A comment is stored under a key that only its stored text knows.
  const texts = (): Shape[] => [...new Set(content.flatMap((node) => node[ORIGIN]?.shape ?? []))];
  return storedShape(block)?.items ?? shapesOf(content.map(withMarks), { kind: 'fragment', items: texts() });
}

const NOT_WITH_CODE = ['bold', 'italic', 'underline', 'strike', 'textColor', 'backgroundColor'];

/**
 * Code cannot be combined with another style. If text is both code and a link, the link is kept. A link has only its
 * address.
 */
function allowed(marks: Mark[] = []): Mark[] {
  const has = (name: string): boolean => marks.some(({ type }) => type === name);
  if (has('link')) {
    return marks
      .filter(({ type }) => type !== 'code')
      .map((mark) => (mark.type === 'link' ? { type: 'link', attrs: { href: mark.attrs?.href } } : mark));
  }
  return has('code') ? marks.filter(({ type }) => !NOT_WITH_CODE.includes(type)) : marks;
}

export function rowShapes(table: Node): readonly Shape[] {
  const { content: rows = [] } = table;
  const spans = rows.some(({ content }) => content?.some(isSpanning));
  // The editor gives each cell of a column the same width. A table with spans changes only in its words.
  const widths: unknown[] = [];
  for (const { content: cells = [] } of spans ? [] : rows)
    for (const [at, { attrs }] of cells.entries()) widths[at] ??= attrs?.colwidth;

  function cellShape(cell: Node, column: number): Shape {
    const { align, colwidth, ...attrs } = cell.attrs ?? {};
    const width = widths[column] ?? colwidth;
    const stored = storedShape(cell);
    if (stored && String(width) === String(colwidth)) return stored;
    const props = {
      ...CELL,
      ...attrs,
      textAlignment: align ?? 'left',
      ...(width ? { colwidth: width } : {}),
    };
    const lines = cell.content?.length ? cell.content : [{ type: 'paragraph' }];
    return element(
      cell.type,
      props,
      lines.map((line) => element('tableParagraph', {}, inlineShapes(line))),
    );
  }

  return (
    storedShape(table)?.items ??
    rows.map(({ content = [] }) => element('tableRow', {}, content.map(cellShape)))
  );
}
