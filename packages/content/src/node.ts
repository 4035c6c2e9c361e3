import { canonical, type Format, type Shape } from './shape.ts';
import { type Place, plainText, type TextSink } from './text-sink.ts';

// Rich text in one vocabulary, whichever editor stored it: ProseMirror's JSON, with Tiptap's names.
//
// Blocks: paragraph, heading {level}, blockquote, codeBlock {language}, horizontalRule, image {src, alt, title, href},
//   bulletList and orderedList {start} of listItem, taskList of taskItem {checked},
//   table of tableRow of tableHeader or tableCell {colspan, rowspan, align}, which hold blocks.
// Inline: text, hardBreak, image. Marks: bold, italic, strike, code, underline, link {href, title}.
//
// Any other node, mark or attribute keeps the name that its editor gave it. Markdown cannot show it, and leaves it alone.

/** A symbol, so that an origin is copied with its node but never gets into JSON or a comparison. */
export const ORIGIN = Symbol('origin');

/** For authorship: where a node's text, label or line start is stored, if its origin does not say. */
export const PLACE = Symbol('place');
/** The blocks that a caption's text was read from. */
export const CAPTION = Symbol('caption');

/** Where a node was read from. */
export interface Origin {
  /** For a text node, this is the text that holds it. */
  readonly shape: Shape;
  /**
   * For a text node, its offset in `shape`. Without an offset, even a change of one word goes through `Editor.write`.
   */
  readonly at?: number;
  /** For a text node, its format as it is stored. */
  readonly format?: Format;
  /** The node is a copy of the one that was read, and it or something inside it differs. */
  readonly changed?: boolean;
}

export interface Mark {
  type: string;
  attrs?: Record<string, unknown> | undefined;
}

export interface Node extends Mark {
  content?: Node[] | undefined;
  text?: string | undefined;
  marks?: Mark[] | undefined;
  /** What a node that holds no text reads as, such as "@name" for a mention. */
  label?: string | undefined;
  /** For a block, words that belong to it but are not its content. They count as a line of its text, for search. */
  caption?: string | undefined;
  [ORIGIN]?: Origin | undefined;
  [PLACE]?: Place | undefined;
  [CAPTION]?: readonly Node[] | undefined;
}

const TEXTBLOCKS = ['paragraph', 'heading', 'codeBlock'];

export const isKnownTextblock = ({ type }: Node): boolean => TEXTBLOCKS.includes(type);

/** Whether it holds inline nodes, and not blocks. */
export const isTextblock = (node: Node): boolean =>
  isKnownTextblock(node) || Boolean(node.content?.some(({ text }) => text !== undefined));

/** A copy that still knows where the node was read from. */
export function changed(node: Node, changes: Partial<Node>): Node {
  const origin = node[ORIGIN];
  return { ...node, ...changes, [ORIGIN]: origin && { ...origin, changed: true } };
}

/** The shape that a node was read from, unless the node has changed since. */
export function storedShape(node: Node): Shape | undefined {
  const origin = node[ORIGIN];
  return origin?.changed ? undefined : origin?.shape;
}

const keys = new WeakMap<Node, string>();

/** A string that is the same for equal nodes. */
export function keyOfNode(node: Node): string {
  let key = keys.get(node);
  if (key === undefined) {
    const { type, attrs, text, marks, content } = node;
    const inner = text === undefined ? (content?.map(keyOfNode).join('') ?? '') : JSON.stringify(text);
    key = `${type}${attrs ? canonical(attrs) : ''}${keyOfMarks(marks)}(${inner})`;
    keys.set(node, key);
  }
  return key;
}

export const keyOfMarks = (marks: readonly Mark[] = []): string => marks.map(canonical).sort().join('');

/** The place of one of the attributes that a node was read with. */
export function attributePlace(node: Node, attribute: string | undefined): Place | undefined {
  const shape = node[ORIGIN]?.shape;
  return shape && { shape, attribute };
}

/** The text of inline nodes. */
export const inlineText = (nodes: readonly Node[] = []): string => plainText(walkInline, nodes);

/** The text of blocks, with a line for each textblock. */
export const blockText = (blocks: readonly Node[] = []): string => plainText(walkBlocks, blocks);

function walkInline(sink: TextSink, nodes: readonly Node[] = [], around?: Place): void {
  for (const node of nodes) {
    const place = node[PLACE] ?? node[ORIGIN] ?? around;
    const own = node.text ?? node.label ?? (node.type === 'hardBreak' ? '\n' : undefined);
    if (own === undefined) walkInline(sink, node.content, place);
    else sink.add(own, place);
  }
}

/** The walk behind `blockText`. With `isLineOpen`, the first block goes on in the line that was started last. */
export function walkBlocks(
  sink: TextSink,
  blocks: readonly Node[],
  around?: Place,
  isLineOpen = false,
): void {
  for (const [index, node] of blocks.entries()) {
    const { content = [], caption } = node;
    const place = node[PLACE] ?? node[ORIGIN] ?? around;
    const own = node.text ?? node.label;
    const goesOn = isLineOpen && index === 0;
    const lengthIfEmpty = sink.length + (goesOn ? 0 : 1);
    const holdsInline = isTextblock(node);
    if (!holdsInline && own === undefined && content.length > 0) walkBlocks(sink, content, place, goesOn);
    else {
      if (!goesOn) sink.startLine(place);
      if (holdsInline) walkInline(sink, content, place);
      else if (own) sink.add(own, place);
    }
    if (caption)
      walkBlocks(
        sink,
        node[CAPTION] ?? [{ type: 'text', text: caption }],
        place,
        sink.length === lengthIfEmpty,
      );
  }
}

/** Splits a list wherever the key changes. */
export function groups<Item>(items: readonly Item[], key: (item: Item) => unknown): Item[][] {
  const all: Item[][] = [];
  let last: unknown;
  for (const [index, item] of items.entries()) {
    const next = key(item);
    if (index === 0 || next !== last) all.push([]);
    all.at(-1)?.push(item);
    last = next;
  }
  return all;
}
