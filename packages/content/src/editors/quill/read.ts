import { groups, type Mark, type Node, ORIGIN, type Origin } from '../../node.ts';
import type { Format, Run, Shape } from '../../shape.ts';
import { textOf } from '../../shape-text.ts';
import { embedOf, type Line, linesOf, mayBeBlock } from './lines.ts';

/** These have the same names in the vocabulary. Other formats stay in the origin. */
export const INLINE_FORMATS = ['bold', 'italic', 'strike', 'underline', 'code', 'link'];

/**
 * A key in the attributes of a node that was read. For a block it holds the line's format, and for an embed, the
 * embed's run.
 */
const STORED = Symbol('Quill');

export const storedOf = <Stored = Format>({ attrs }: Mark): Stored | undefined =>
  (attrs as Record<symbol, Stored> | undefined)?.[STORED];

const LISTS: Record<string, string> = { ordered: 'orderedList', checked: 'taskList', unchecked: 'taskList' };

/** A line as a paragraph, or a block embed. */
interface Entry {
  readonly block: Node;
  readonly format: Format;
}

/** The format that puts a line into one block with its neighbours, if they have it too. */
export const containerOf = (format: Format = {}): string | undefined =>
  ['code-block', 'table', 'list', 'blockquote'].find((name) => format[name]);

export function readQuill(shape: Shape): Node[] {
  const origin = { shape };
  let at = 0;
  const entries = linesOf(shape.runs ?? []).flatMap(({ runs, format }: Line): Entry[] => {
    const nodes = runs.map((run) => {
      const node = inline(run, { shape, at, format: run.format });
      at += node.text?.length ?? 1;
      return node;
    });
    at++;
    // In a list or a table, an embed of the app's own is more likely a part of the line than a block above it.
    const isBlock = (run: Run): boolean =>
      containerOf(format) ? embedOf(run)?.[0] === 'video' : mayBeBlock(run);
    const start = runs.findIndex((run) => !isBlock(run));
    const embeds = nodes.splice(0, start < 0 ? nodes.length : start).map((block) => ({ block, format: {} }));
    if (!format && nodes.length === 0) return embeds;
    const block = { type: 'paragraph', attrs: { [STORED]: format }, content: nodes, [ORIGIN]: origin };
    return [...embeds, { block, format: format ?? {} }];
  });
  const key = ({ format }: Entry): string => `${containerOf(format)} ${format['code-block']}`;
  return groups(entries, key).flatMap((group) => blocksOf(group, origin));
}

function blocksOf(entries: readonly Entry[], origin: Origin): Node[] {
  const { format } = entries[0] as Entry;
  switch (containerOf(format)) {
    case 'code-block': {
      const language = format['code-block'];
      const attrs = {
        language: language === true || language === 'plain' ? null : language,
        [STORED]: format,
      };
      const content = entries.flatMap(({ block: { content = [] } }, index) =>
        index > 0 ? [{ type: 'text', text: '\n' }, ...content] : content,
      );
      return [{ type: 'codeBlock', attrs, content, [ORIGIN]: origin }];
    }
    case 'table': {
      const content = groups(entries, (entry) => entry.format.table).map((cells) => row(cells, origin));
      return [{ type: 'table', content, [ORIGIN]: origin }];
    }
    case 'list':
      return lists(entries, origin);
    case 'blockquote':
      return [{ type: 'blockquote', content: entries.map(({ block }) => block), [ORIGIN]: origin }];
    default:
      return entries.map(({ block, format: { header } }) =>
        header ? { ...block, type: 'heading', attrs: { ...block.attrs, level: Number(header) } } : block,
      );
  }
}

function row(cells: readonly Entry[], origin: Origin): Node {
  const content = cells.map(({ block, format: { align = null } }) => ({
    type: 'tableCell',
    attrs: { colspan: 1, rowspan: 1, align },
    content: [block],
    [ORIGIN]: origin,
  }));
  return { type: 'tableRow', attrs: { [STORED]: cells[0]?.format }, content, [ORIGIN]: origin };
}

/** Quill's lists are flat. A line with a larger indent is nested in the item above it. */
function lists(entries: readonly Entry[], origin: Origin): Node[] {
  const top: Node[] = [];
  const open: { indent: number; type: string; items: Node[] }[] = [];
  for (const { block, format } of entries) {
    const [indent, type] = [Number(format.indent ?? 0), LISTS[String(format.list)] ?? 'bulletList'];
    const isOver = (list = open.at(-1)): boolean =>
      list !== undefined && (list.indent > indent || (list.indent === indent && list.type !== type));
    while (isOver()) open.pop();
    if (open.at(-1)?.indent !== indent) {
      const items: Node[] = [];
      const attrs = { ...(type === 'orderedList' && { start: 1 }), [STORED]: format };
      (open.at(-1)?.items.at(-1)?.content ?? top).push({ type, attrs, content: items, [ORIGIN]: origin });
      open.push({ indent, type, items });
    }
    const item =
      type === 'taskList'
        ? { type: 'taskItem', attrs: { checked: format.list === 'checked' } }
        : { type: 'listItem' };
    open.at(-1)?.items.push({ ...item, content: [block], [ORIGIN]: origin });
  }
  return top;
}

function inline(run: Run, origin: Origin): Node {
  const { insert, format } = run;
  const marks = INLINE_FORMATS.filter((type) => format[type]).map((type) =>
    type === 'link' ? { type, attrs: { href: format.link } } : { type },
  );
  if (typeof insert === 'string') return { type: 'text', text: insert, marks, [ORIGIN]: origin };
  const [type = 'embed', value] = embedOf(run) ?? [];
  if (type === 'image') {
    const attrs = { src: value, alt: format.alt ?? null, href: format.link ?? null, [STORED]: run };
    return { type, attrs, [ORIGIN]: origin };
  }
  const label = insert.kind === 'value' ? labelOf(type, value) : textOf(insert);
  return { type, attrs: { [STORED]: run }, marks, ...(label && { label }), [ORIGIN]: origin };
}

function labelOf(type: string, value: unknown): string | undefined {
  if (type === 'formula') return String(value);
  const { denotationChar = '', value: name } = Object(value);
  return type === 'mention' && typeof name === 'string' ? denotationChar + name : undefined;
}
