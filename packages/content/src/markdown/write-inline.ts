import type * as md from 'mdast';
import { onOneLine } from '../blocks.ts';
import { isKnownTextblock, type Mark, type Node } from '../node.ts';
import { escapable, hasStrayFormula, isPlain, type Surroundings } from './escapes.ts';
import { verbatim } from './mdast.ts';
import { type Place, spansIn } from './spans.ts';
import { type Environment, isAllowedUrl } from './tokens.ts';

/** If several marks cover the same text, the first in this list is outermost. */
const MARKS = ['link', 'strike', 'italic', 'bold'] as const;
const EMPHASES = { strike: 'delete', italic: 'emphasis', bold: 'strong' } as const;
/** The library passes all parts of an emphasis as arguments of one call, so too many overflow the stack. */
const LONG_EMPHASIS = 10_000;

type MarkName = (typeof MARKS)[number];

/** Marks text that is already Markdown. It is recognised by identity, so no stored mark can be mistaken for it. */
export const UNPARSED: Mark = { type: 'unparsed' };

/** An inline node with only what Markdown shows of it. */
interface Piece {
  readonly kind: 'text' | 'code' | 'source' | 'break' | 'image';
  text: string;
  /** Equal marks have equal values. That of a link is the JSON of its address and title. */
  readonly marks: Partial<Record<MarkName, string>>;
  readonly attrs?: Node['attrs'];
}

/** How many lines a textblock may have. A cell has one, but can break it by `<br>`. */
export type Lines = 'many' | 'one' | 'cell';

export const stringOf = (value: unknown): string => (typeof value === 'string' ? value : '');

export function phrasing(
  nodes: readonly Node[],
  lines: Lines,
  environment: Environment,
): md.PhrasingContent[] {
  const [only] = nodes;
  if (nodes.length === 1 && only?.text && !only.marks?.length && isPlain(only.text, '\n', '\n'))
    return [verbatim(only.text)];
  const pieces = joined(allPieces(nodes, lines));
  if (lines !== 'cell') while (pieces.at(-1)?.kind === 'break') pieces.pop();
  carryMarks(pieces);
  const placeOf = (at: number): Place => ({
    first: at === 0,
    last: at === pieces.length - 1,
    inLink: pieces[at]?.marks.link !== undefined,
  });
  const sketch = pieces.map(sketchOf).join('*');
  const spans = (piece: Piece, at: number) => (piece.kind === 'text' ? spansIn(piece.text, placeOf(at)) : []);
  const around: Surroundings = {
    environment,
    hasStrike: pieces.some(({ marks }) => marks.strike),
    escapesDollars: sketch.includes('$') && hasStrayFormula(sketch, pieces.flatMap(spans)),
  };

  const leaf = (at: number): md.PhrasingContent[] => {
    const { kind, text, attrs = {} } = pieces[at] as Piece;
    if (kind === 'text') return escapable(text, placeOf(at), around);
    if (kind === 'code') return [{ type: 'inlineCode', value: text }];
    if (kind === 'source') return [verbatim(text)];
    if (kind === 'break') return [lines === 'cell' ? verbatim('<br>') : { type: 'break' }];
    return [{ type: 'image', url: stringOf(attrs.src), alt: text, title: stringOf(attrs.title) }];
  };
  return nest(pieces, 0, pieces.length, MARKS, leaf);
}

/** An inline node of an editor's own, such as a footnote, may hold paragraphs. */
const allPieces = (nodes: readonly Node[], lines: Lines): Piece[] =>
  (nodes.some(isKnownTextblock) ? onOneLine(nodes) : nodes).flatMap((node) => piecesOf(node, lines));

function piecesOf(node: Node, lines: Lines): Piece[] {
  const { type, attrs, label, content = [], marks: given = [] } = node;
  const has = (name: string): boolean => given.some((mark) => mark.type === name);
  const marks: Piece['marks'] = {};
  for (const name of ['strike', 'italic', 'bold'] as const) if (has(name)) marks[name] = name;
  const link =
    type === 'image' && attrs?.href
      ? { href: attrs.href }
      : given.find((mark) => mark.type === 'link')?.attrs;
  if (link && isAllowedUrl(stringOf(link.href)))
    marks.link = JSON.stringify([stringOf(link.href), stringOf(link.title)]);

  if (type === 'image') return [{ kind: 'image', text: stringOf(attrs?.alt), marks, attrs }];
  if (type === 'hardBreak')
    return [lines === 'one' ? { kind: 'text', text: ' ', marks } : { kind: 'break', text: '', marks }];
  const text = node.text ?? label;
  if (text === undefined) return allPieces(content, lines);
  const kind = given.includes(UNPARSED) ? 'source' : has('code') ? 'code' : 'text';
  const keepsLines = lines === 'many' && kind !== 'code';
  return text ? [{ kind, text: keepsLines ? text : text.replace(/\r\n?|\n/g, ' '), marks }] : [];
}

/** Joins adjacent texts that look the same in Markdown. */
function joined(pieces: readonly Piece[]): Piece[] {
  const all: Piece[] = [];
  for (const piece of pieces) {
    const last = all.at(-1);
    const alike = last?.kind === piece.kind && MARKS.every((name) => last.marks[name] === piece.marks[name]);
    if (alike && (piece.kind === 'text' || piece.kind === 'code')) last.text += piece.text;
    else all.push(piece);
  }
  return all;
}

/** Editors store marks only on text, so a mark goes on across a break or an image if it is on both sides. */
function carryMarks(pieces: readonly Piece[]): void {
  let previous = -1;
  for (const [at, { kind, marks }] of pieces.entries()) {
    if (kind === 'break' || kind === 'image') continue;
    for (const between of previous < 0 ? [] : pieces.slice(previous + 1, at)) {
      for (const name of MARKS) {
        const value = marks[name];
        const carries = name !== 'link' || between.kind === 'break';
        if (carries && value && value === pieces[previous]?.marks[name]) between.marks[name] = value;
      }
    }
    previous = at;
  }
}

/** Roughly how a piece is written, as far as that decides which dollar signs pair up. */
function sketchOf({ kind, text, marks, attrs }: Piece): string {
  const addresses = `${stringOf(attrs?.src)}${stringOf(attrs?.title)}${marks.link ?? ''}`;
  // White space at the edge of a line or a mark is written as a character reference.
  const encoded = Object.keys(marks).length > 0 ? /^\s|\s$|[ \t]?[\r\n][ \t]?/g : /[ \t]?[\r\n][ \t]?/g;
  return (kind === 'code' ? '`' : text.replace(encoded, '&')) + addresses;
}

/** Puts the pieces `from` up to `to` inside their marks. The mark that reaches furthest is outermost. */
function nest(
  pieces: readonly Piece[],
  from: number,
  to: number,
  names: readonly MarkName[],
  leaf: (at: number) => md.PhrasingContent[],
): md.PhrasingContent[] {
  const valueAt = (at: number, name: MarkName): string | undefined =>
    at < to ? pieces[at]?.marks[name] : undefined;
  const isInsideLink = (at: number): boolean =>
    names.includes('link') &&
    valueAt(at, 'link') !== undefined &&
    valueAt(at, 'link') === valueAt(at - 1, 'link');
  const endOf = (start: number, name: MarkName): number => {
    let end = start;
    while (valueAt(end, name) !== undefined && valueAt(end, name) === valueAt(start, name)) end++;
    // Emphasis may be written in two parts, but a link may not.
    while (name !== 'link' && end > start && isInsideLink(end)) end--;
    return end;
  };

  const parts: md.PhrasingContent[][] = [];
  for (let start = from; start < to; ) {
    const ends = names.map((name) => endOf(start, name));
    const end = Math.max(start + 1, ...ends);
    const name = names[ends.indexOf(end)];
    if (name) {
      const inner = names.filter((each) => each !== name);
      parts.push([marked(name, pieces.slice(start, end), nest(pieces, start, end, inner, leaf))]);
    } else parts.push(leaf(start));
    start = end;
  }
  return parts.flat();
}

function marked(
  name: MarkName,
  pieces: readonly Piece[],
  children: md.PhrasingContent[],
): md.PhrasingContent {
  if (name === 'link') {
    const [url, title] = JSON.parse(pieces[0]?.marks.link as string);
    return { type: 'link', url, title, children };
  }
  const length = pieces.reduce((sum, { text }) => sum + text.length + 1, 0);
  return {
    type: EMPHASES[name],
    children: length > LONG_EMPHASIS ? [{ type: 'group', children }] : children,
  };
}
