import type * as md from 'mdast';
import { asBlocks, isAtom, onOneLine } from '../blocks.ts';
import { inlineText, type Node } from '../node.ts';
import { type Edges, edgesOf, type ListType, SEPARATOR, TASK_MARKER } from './edges.ts';
import { type LazyTable, verbatim } from './mdast.ts';
import { serialise } from './serialise.ts';
import { isSource, SOURCE, sourceBlock, sourceOf } from './source.ts';
import { frontMatterOf } from './source-rules.ts';
import type { Environment } from './tokens.ts';
import { type Lines, phrasing, stringOf } from './write-inline.ts';

const LEVELS = [1, 2, 3, 4, 5, 6] as const;
const SIDES = ['left', 'center', 'right'] as const;
const LISTS = ['bulletList', 'orderedList', 'taskList'];

/** If Markdown has no form for a node, only the node's content is written. */
export const writeMarkdown = (nodes: readonly Node[]): string => new Writer(nodes).write();

/** A code block that holds the Markdown of blocks for which an editor has no node. */
export const asSource = (blocks: readonly Node[]): Node => sourceBlock(writeMarkdown(blocks).trimEnd());

class Writer {
  readonly #nodes: readonly Node[];
  /** Has the link definitions of the source blocks. Text must not refer to them by accident. */
  readonly #environment: Environment = {};
  /** The source blocks that can be written as they are. The others are written as code. */
  readonly #sources = new Map<Node, Edges>();
  readonly #edges = new Map<md.BlockContent, Edges>();

  constructor(nodes: readonly Node[]) {
    this.#nodes = nodes;
    for (const node of nodes) this.#findSources(node);
  }

  write(): string {
    const blocks = this.#blocks(this.#nodes);
    const [first] = blocks;
    if (first?.type === 'code' && isFrontMatter(first)) blocks[0] = verbatim(first.value.trim());
    const markdown = serialise(blocks);
    return first?.type === 'thematicBreak' && frontMatterOf(markdown) ? `***${markdown.slice(3)}` : markdown;
  }

  #findSources(node: Node): void {
    const edges = isSource(node) && edgesOf(sourceOf(node), this.#environment);
    if (edges) this.#sources.set(node, edges);
    else for (const child of node.content ?? []) this.#findSources(child);
  }

  #blocks(nodes: readonly Node[]): md.BlockContent[] {
    const blocks: md.BlockContent[] = [];
    for (const block of asBlocks(nodes).flatMap((node) => this.#block(node))) {
      const last = blocks.at(-1);
      const [before, after] = [last && this.#edges.get(last)?.last, this.#edges.get(block)?.first];
      if (last?.type === 'list' && block.type === 'list') {
        // Tasks and plain items in one list are stored as lists in turn. Other lists get different bullets.
        if (before !== after && !last.ordered && !block.ordered) {
          for (const item of block.children) last.children.push(item);
          last.spread ||= block.spread;
          this.#edges.set(last, { first: this.#edges.get(last)?.first, last: after });
          continue;
        }
      } else if (before && before === after) blocks.push(verbatim(SEPARATOR));
      blocks.push(block);
    }
    return blocks;
  }

  #block(node: Node): md.BlockContent[] {
    const { type, attrs = {}, content = [] } = node;
    if (LISTS.includes(type)) return content.length > 0 ? [this.#list(node)] : [];
    switch (type) {
      case 'heading': {
        const depth = LEVELS.find((level) => level === Number(attrs.level)) ?? 1;
        // A heading of many lines is underlined. That gives two levels, and after a pipe it makes a table.
        const lines = depth > 2 || inlineText(content).includes('|') ? 'one' : 'many';
        return [{ type, depth, children: this.#phrasing(content, lines) }];
      }
      case 'blockquote':
        return [{ type, children: this.#blocks(content) }];
      case 'codeBlock':
        return this.#code(node);
      case 'horizontalRule':
        return [{ type: 'thematicBreak' }];
      case 'table':
        return content.some((row) => row.content?.length) ? [this.#table(content)] : [];
      case 'footnoteDefinition': {
        const label = stringOf(attrs.label).replace(/[^\p{L}\p{N}_.:-]/gu, '-');
        const body = serialise(this.#blocks(content)).trimEnd();
        return [verbatim(`[^${label}]: ${body.replace(/\n(?=.)/g, '\n    ')}`)];
      }
      default: {
        if (!isAtom(node) && type !== 'paragraph') return this.#blocks(content);
        const children = this.#phrasing(isAtom(node) ? [node] : content, 'many');
        return children.length > 0 ? [{ type: 'paragraph', children }] : [];
      }
    }
  }

  #phrasing(nodes: readonly Node[], lines: Lines): md.PhrasingContent[] {
    return phrasing(nodes, lines, this.#environment);
  }

  #code(node: Node): md.BlockContent[] {
    const edges = this.#sources.get(node);
    if (!edges) {
      const [lang, ...meta] = stringOf(node.attrs?.language).trim().split(' ');
      return [{ type: 'code', lang, meta: meta.join(' '), value: inlineText(node.content) }];
    }
    const block = verbatim(sourceOf(node));
    this.#edges.set(block, edges);
    return block.value ? [block] : [];
  }

  #list({ type, attrs = {}, content = [] }: Node): md.List {
    const ordered = type === 'orderedList';
    const given = Number(attrs.start ?? 1);
    const children = content.map((item) => this.#item(item, ordered));
    const start = Number.isInteger(given) && given >= 0 ? given : 1;
    const list: md.List = {
      type: 'list',
      ordered,
      start,
      spread: children.some(({ spread }) => spread),
      children,
    };
    this.#edges.set(list, { first: type as ListType, last: type as ListType });
    return list;
  }

  #item(item: Node, ordered: boolean): md.ListItem {
    const { type, attrs, content = [] } = item;
    const children = this.#blocks(type === 'listItem' || type === 'taskItem' ? content : [item]);
    const checked = type === 'taskItem' ? Boolean(attrs?.checked) : null;
    const [first] = children;
    if (checked !== null && first?.type !== 'paragraph')
      children.unshift({ type: 'paragraph', children: [] });
    if (ordered && first?.type === 'paragraph') unescapeTaskMarker(first);
    return { type: 'listItem', checked, spread: !isTight(children), children };
  }

  #table(rows: readonly Node[]): LazyTable {
    const width = rows.reduce((most, { content = [] }) => Math.max(most, content.length), 0);
    // Cells beyond the header's would be dropped by a parser.
    const align = Array.from(
      { length: width },
      (_, at) => SIDES.find((side) => side === rows[0]?.content?.[at]?.attrs?.align) ?? null,
    );
    return { type: 'lazyTable', align, rows: this.#cells(rows) };
  }

  *#cells(rows: readonly Node[]): LazyTable['rows'] {
    for (const { content: cells = [] } of rows) {
      // A line of one pipe would end the table.
      yield cells.length > 0
        ? cells.map(({ content = [] }) => this.#phrasing(onOneLine(content), 'cell'))
        : [[]];
    }
  }
}

const isFrontMatter = ({ lang, meta, value }: md.Code): boolean =>
  lang === SOURCE && !meta && frontMatterOf(value.trim()) === value.trim();

/** Editors do not store whether a list is loose. Text with a list under it is mostly written tight. */
function isTight([first, ...rest]: readonly md.BlockContent[]): boolean {
  // Source may go on until a blank line.
  if (first?.type === 'verbatim') return rest.length === 0;
  // Only a list that starts with 1 and with text may follow a paragraph directly.
  return rest.every(
    (block) => block.type === 'list' && block.start === 1 && Boolean(block.children[0]?.children[0]),
  );
}

/** Editors have no task in an ordered list, so there the marker is text. */
function unescapeTaskMarker({ children }: md.Paragraph): void {
  const [first] = children;
  const [marker] = (first?.type === 'text' && TASK_MARKER.exec(first.value)) || [];
  if (first?.type === 'text' && marker)
    children.splice(0, 1, verbatim(marker), { type: 'text', value: first.value.slice(marker.length) });
}
