import { type Mark, type Node, ORIGIN, type Origin, PLACE } from '../node.ts';
import { type Format, isXml, runsOf, type Shape } from '../shape.ts';
import type { Place } from '../text-sink.ts';
import type { Editor } from './editor.ts';

/** XML in any layout. Each stretch of text reads as a paragraph. */
export const unknown: Editor = {
  name: 'unknown',
  title: 'rich text in a layout that Weft does not know',
  recognises: isXml,
  read: (root) => paragraphsOf(root),
};

/** Formats that mean the same to every editor that has them. */
const MARKS = new Map([
  ...['bold', 'italic', 'underline', 'strike', 'code'].map((name) => [name, name] as const),
  ['strikethrough', 'strike'],
]);
const INLINE_NAMES = /^(a|b|i|u|s|em|strong|code|span|mark|del|ins|sub|sup|link)$/i;
const BREAK_NAMES = /^(br|hard_?break)$/i;

const hasCharacters = ({ runs }: Shape): boolean =>
  runs?.some(({ insert }) => typeof insert === 'string') ?? false;

/**
 * Whether a child continues its parent's line. If in doubt it does not, because search misses words that run together.
 */
function isInline(child: Shape, before: Shape | undefined, parent: Shape): boolean {
  if (child.kind === 'element') return INLINE_NAMES.test(child.name ?? '');
  if (child.kind !== 'xml-text') return false;
  // A text that is embedded among characters is a link or the like. Texts side by side are blocks.
  if (parent.runs) return hasCharacters(parent) || addressOf(child) !== undefined;
  return before?.kind !== 'xml-text' && !child.entries?.size && hasCharacters(child);
}

function addressOf({ entries, name }: Shape): string | undefined {
  const isLink = ['a', 'link'].includes(name ?? String(entries?.get('type')?.value));
  const address = (entries?.get('url') ?? entries?.get('href'))?.value;
  return isLink && typeof address === 'string' ? address : undefined;
}

export function paragraphsOf(root: Shape): Node[] {
  const blocks: Node[] = [];
  /** The content of the paragraph that is open. */
  let line: Node[] | undefined;

  function add(block: Shape, nodes: readonly Node[], place?: Place): void {
    if (!line) {
      line = [];
      blocks.push({ type: 'paragraph', content: line, [ORIGIN]: { shape: block }, [PLACE]: place });
    }
    for (const node of nodes) line.push(node);
  }

  function readBlock(block: Shape, place?: Place): void {
    line = undefined;
    const { kind, value, entries, untyped, isItem } = block;
    if (kind === 'value' && isItem && typeof value === 'string')
      add(block, [{ type: 'text', text: value }], place);
    else if (kind === 'xml-text' && block.runs?.length === 0) add(block, []);
    else readChildren(block, block, []);
    // An attribute is text if it is a shared type, as a caption may be, or if it is data of a node of Yjs 14.
    const isData = untyped && kind !== 'fragment';
    for (const [attribute, entry] of entries ?? [])
      if (entry.source || isData) readBlock({ ...entry, isItem: true }, { shape: block, attribute });
    line = undefined;
  }

  function readChildren(block: Shape, shape: Shape, outer: readonly Mark[]): void {
    const href = addressOf(shape);
    const marks = href === undefined ? outer : [{ type: 'link', attrs: { href } }];
    let at = 0;
    let before: Shape | undefined;
    for (const { insert, format } of runsOf(shape)) {
      if (typeof insert === 'string') add(block, textNodes(insert, marks, { shape, at, format }));
      else if (BREAK_NAMES.test(insert.name ?? ''))
        add(block, [{ type: 'hardBreak', [ORIGIN]: { shape: insert } }]);
      else if (isInline(insert, before, shape)) readChildren(block, insert, marks);
      else readBlock(insert, { shape, at });
      at += typeof insert === 'string' ? insert.length : 1;
      before = typeof insert === 'string' ? undefined : insert;
    }
  }

  readBlock(root);
  return blocks;
}

function textNodes(
  text: string,
  outer: readonly Mark[],
  origin: Origin & { at: number; format: Format },
): Node[] {
  const own = Object.keys(origin.format).flatMap((name) =>
    origin.format[name] ? (MARKS.get(name) ?? []) : [],
  );
  const marks = [...new Set(own)].map((type): Mark => ({ type })).concat(outer);
  return [...text.matchAll(/\n|[^\n]+/g)].map(({ 0: part, index }) => ({
    ...(part === '\n'
      ? { type: 'hardBreak' }
      : { type: 'text', text: part, ...(marks.length > 0 && { marks }) }),
    [ORIGIN]: { ...origin, at: origin.at + index },
  }));
}
