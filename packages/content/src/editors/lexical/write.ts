import { WeftError } from '@weft/protocol';
import { groups, type Mark, type Node, storedShape } from '../../node.ts';
import { canonical, keyOf } from '../../shape.ts';
import {
  ALIGNMENTS,
  create,
  ELEMENT,
  FORMAT_BITS,
  type LexicalNode,
  prop,
  storedOf,
  WRAPPER,
  withProps,
} from './node.ts';
import { alignOf, holdsBlocks, holdsInline, isHeader } from './read.ts';

/** Every Lexical editor has these. */
const CORE_TYPES = ['paragraph', 'text', 'linebreak', 'tab'];
const LIST_TYPES: Record<string, string> = { bulletList: 'bullet', orderedList: 'number', taskList: 'check' };
const UNMERGEABLE = 2;

const refusal = (reason: string): WeftError =>
  new WeftError('CONFLICT', `This root is a Lexical document. ${reason}`);

const isList = ({ type }: Node): boolean => Object.hasOwn(LIST_TYPES, type);
const unchanged = (node: Node): LexicalNode | undefined => storedShape(node) && storedOf(node);
const withChildren = (node: LexicalNode, children: readonly LexicalNode[]): LexicalNode => ({
  ...node,
  children,
  origin: undefined,
});

/** Builds Lexical's nodes, in the form that Lexical's own transforms would give them. */
export class LexicalWriter {
  /** An editor throws on a node that its app has not registered. Only the document shows which those are. */
  readonly #registered = new Set(CORE_TYPES);

  constructor(stored: readonly LexicalNode[]) {
    const add = ({ type, children = [] }: LexicalNode): void => {
      this.#registered.add(type);
      children.forEach(add);
    };
    stored.forEach(add);
  }

  /** The children of a root or a cell, which must have at least one. */
  blocks(nodes: readonly Node[] = []): LexicalNode[] {
    const blocks: LexicalNode[] = [];
    for (const block of nodes.map((node) => unchanged(node) ?? this.#block(node))) {
      const previous = blocks.at(-1);
      if (previous && wouldJoin(previous, block)) blocks.push(this.#block({ type: 'paragraph' }));
      blocks.push(block);
    }
    return blocks.length > 0 ? blocks : [this.#block({ type: 'paragraph' })];
  }

  #block(node: Node): LexicalNode {
    const { type, attrs = {}, content = [] } = node;
    const stored = storedOf(node);
    if (isList(node)) return this.#list(node);
    switch (type) {
      case 'paragraph':
        return this.#element(type, stored, this.#inline(content));
      case 'heading':
        return withProps(this.#element(type, stored, this.#inline(content)), { __tag: `h${attrs.level}` });
      case 'blockquote': {
        const children =
          stored && holdsBlocks(stored) ? this.blocks(content) : this.#paragraphs(content, 'A quote');
        return this.#element('quote', stored, children);
      }
      case 'codeBlock': {
        const lines = joinTexts(content.flatMap((each) => this.#leaves(each, true)));
        return withProps(this.#element('code', stored, lines), { __language: attrs.language ?? undefined });
      }
      case 'horizontalRule':
        return this.#create({ type: 'horizontalrule' });
      case 'table':
        return withColumnWidths(this.#element(type, stored, this.blocks(content)));
      case 'tableRow':
        return this.#element('tablerow', stored, this.blocks(content));
      case 'tableHeader':
      case 'tableCell':
        return this.#cell(node);
      default:
        if (!stored || !node.content) return this.#atom(node);
        return withChildren(stored, holdsInline(stored) ? this.#inline(content) : this.blocks(content));
    }
  }

  #create(node: Parameters<typeof create>[0]): LexicalNode {
    if (this.#registered.has(node.type)) return create(node);
    throw refusal(
      `It has no "${node.type}" node yet, so its app may not have registered one. You can write paragraphs, ` +
        'text formats, and the kinds of node that the document already has.',
    );
  }

  /** An element that changes its type keeps its alignment and indent. */
  #element(type: string, stored: LexicalNode | undefined, children: readonly LexicalNode[]): LexicalNode {
    if (stored?.type === type) return withChildren(stored, children);
    const kept = stored ? Object.keys(ELEMENT).map((name) => [name, prop(stored, name)]) : [];
    return withProps(this.#create({ type, children }), Object.fromEntries(kept));
  }

  #cell(node: Node): LexicalNode {
    const { type, attrs: { align = null } = {}, content } = node;
    const stored = storedOf(node);
    const __format = Math.max(ALIGNMENTS.indexOf(align as string), 0);
    const keepsAlign = stored && alignOf(stored) === align;
    const blocks = this.blocks(content).map((block) =>
      keepsAlign || !block.children ? block : withProps(block, { __format }),
    );
    const cell = this.#element('tablecell', stored, blocks);
    const wantsHeader = type === 'tableHeader';
    return isHeader(cell) === wantsHeader ? cell : withProps(cell, { __headerState: Number(wantsHeader) });
  }

  #list(node: Node): LexicalNode {
    const { type, attrs = {}, content = [] } = node;
    const list = withProps(this.#element('list', storedOf(node), []), {
      __listType: LIST_TYPES[type],
      __tag: type === 'orderedList' ? 'ol' : 'ul',
      __start: attrs.start ?? 1,
    });
    let value = Number(prop(list, '__start'));
    const items = content
      .flatMap((item, index) => this.#items(item, index === 0))
      .map((item) =>
        withProps(item, {
          __value: item.children?.[0]?.type === 'list' ? value : value++,
          ...(type !== 'taskList' && { __checked: undefined }),
        }),
      );
    return withChildren(list, items);
  }

  /** An item, and after it one more for each list that is nested in it. */
  #items(node: Node, isFirst: boolean): LexicalNode[] {
    const { attrs = {}, content = [] } = node;
    const same = unchanged(node);
    if (same) return [same, ...new Set(content.flatMap((block) => storedOf(block, WRAPPER) ?? []))];
    const ownLength = content.findLastIndex((block) => !isList(block)) + 1;
    const children = this.#paragraphs(content.slice(0, ownLength), 'A list item');
    const wrappers = content
      .slice(ownLength)
      .map((list) => this.#element('listitem', storedOf(list, WRAPPER), this.blocks([list])));
    if (isFirst && children.length === 0 && wrappers.length > 0 && !attrs.checked) return wrappers;
    const item = this.#element('listitem', storedOf(node), children);
    const [first] = children;
    return [
      withProps(item, {
        ...(Boolean(attrs.checked) !== Boolean(prop(item, '__checked')) && {
          __checked: Boolean(attrs.checked),
        }),
        // A list item's marker gets the format of the item's first text.
        ...(first?.text && { __textFormat: prop(first, '__format'), __textStyle: prop(first, '__style') }),
      }),
      ...wrappers,
    ];
  }

  /** The text of some paragraphs, with an empty line between them. */
  #paragraphs(blocks: readonly Node[], holder: string): LexicalNode[] {
    const other = blocks.find(({ type }) => type !== 'paragraph');
    if (other) throw refusal(`${holder} cannot hold the "${other.type}" block that you put there.`);
    const gap: Node[] = [{ type: 'hardBreak' }, { type: 'hardBreak' }];
    const filled = blocks.map(({ content = [] }) => content).filter(({ length }) => length > 0);
    return this.#inline(filled.flatMap((content, index) => (index > 0 ? [...gap, ...content] : content)));
  }

  /** `depth` counts the inline elements that are open around these nodes. */
  #inline(nodes: readonly Node[], depth = 0): LexicalNode[] {
    const elementAt = ({ marks = [] }: Node): Mark | undefined =>
      marks.filter((mark) => mark.type === 'link' || storedOf(mark))[depth];
    const key = (mark: Mark | undefined): unknown =>
      mark?.type === 'link'
        ? canonical([mark.attrs?.href, mark.attrs?.title ?? null])
        : mark && storedOf(mark);
    return groups(nodes, (node) => key(elementAt(node))).flatMap((group) => {
      const mark = elementAt(group[0] as Node);
      if (!mark) return joinTexts(group.flatMap((node) => this.#leaves(node, false)));
      const children = this.#inline(group, depth + 1);
      return mark.type === 'link'
        ? this.#link(mark, children)
        : withChildren(storedOf(mark) as LexicalNode, children);
    });
  }

  #link(mark: Mark, children: readonly LexicalNode[]): LexicalNode {
    const { href, title = null } = mark.attrs ?? {};
    const stored = storedOf(mark);
    // An automatic link takes its address from its text, so one with another address must become an ordinary link.
    const link =
      stored && (stored.type === 'link' || prop(stored, '__url') === href)
        ? withChildren(stored, children)
        : withProps(this.#create({ type: 'link', children }), { __rel: 'noreferrer' });
    return withProps(link, { __url: href, __title: title });
  }

  /** Line breaks are nodes of their own, and in code so are tabs. */
  #leaves(node: Node, isCode: boolean): LexicalNode[] {
    const { type, text, marks = [] } = node;
    if (type === 'hardBreak') return [storedOf(node) ?? create({ type: 'linebreak' })];
    if (text === undefined) return [this.#atom(node)];
    const stored = storedOf(node);
    const model = stored?.text === undefined ? undefined : stored;
    const parts = text.split(isCode || model?.type === 'tab' ? /([\n\t])/ : /(\n)/).filter(Boolean);
    return parts.map((part) => {
      if (part === '\n') return create({ type: 'linebreak' });
      const isTab = part === '\t' && (isCode || model?.type === 'tab');
      const fitsModel = model && (model.type === 'tab') === isTab;
      const leaf = fitsModel
        ? { ...model, text: part }
        : create({ type: isTab ? 'tab' : 'text', text: part });
      return isCode ? leaf : withProps(leaf, { __format: formatOf(marks, Number(prop(leaf, '__format'))) });
    });
  }

  /** A decorator or a mention. Each app defines its own, so none can be made. */
  #atom(node: Node): LexicalNode {
    const { type, attrs = {} } = node;
    const stored = storedOf(node);
    if (!stored) throw refusal(`Lexical has no "${type}" node of its own, so you cannot add one.`);
    if (type !== 'image') return stored;
    if (attrs.title || attrs.href !== undefined)
      throw refusal('You can change only the address and the alt text of an image.');
    return withProps(stored, { __src: attrs.src, __altText: attrs.alt ?? '' });
  }
}

/** Keeps the stored format bits that no mark stands for. */
function formatOf(marks: readonly Mark[], stored: number): number {
  return Object.entries(FORMAT_BITS).reduce(
    (format, [type, bit]) => (marks.some((mark) => mark.type === type) ? format | bit : format & ~bit),
    stored,
  );
}

/** Lexical joins neighbouring text nodes that look alike, and it would write that to the document. */
function joinTexts(nodes: readonly LexicalNode[]): LexicalNode[] {
  const look = (node: LexicalNode): unknown => {
    if (node.type !== 'text' || prop(node, '__mode') || Number(prop(node, '__detail')) & UNMERGEABLE)
      return node;
    const state = [...node.props].filter(([name, { entries }]) => name.startsWith('s_') || entries?.size);
    return canonical([
      prop(node, '__format'),
      prop(node, '__style'),
      state.map(([name, each]) => name + keyOf(each)),
    ]);
  };
  return groups(nodes, look).map(([first, ...others]) =>
    others.length === 0
      ? (first as LexicalNode)
      : { ...(first as LexicalNode), text: [first, ...others].map((node) => node?.text).join('') },
  );
}

/** Lexical joins two lists of one type that touch. */
const wouldJoin = (a: LexicalNode, b: LexicalNode): boolean =>
  a.type === 'list' && b.type === 'list' && prop(a, '__listType') === prop(b, '__listType');

/** A table that has widths has one for each column. */
function withColumnWidths(table: LexicalNode): LexicalNode {
  const widths = prop(table, '__colWidths');
  if (!Array.isArray(widths) || widths.length === 0) return table;
  const cells = table.children?.[0]?.children ?? [];
  const length = cells.reduce((sum, cell) => sum + Number(prop(cell, '__colSpan')), 0);
  return withProps(table, { __colWidths: Array.from({ length }, (_, at) => widths[at] ?? widths.at(-1)) });
}
