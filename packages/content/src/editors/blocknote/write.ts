import { WeftError } from '@weft/protocol';
import { uuidv4 } from 'lib0/random';
import { type Node, ORIGIN } from '../../node.ts';
import { plain, type Shape } from '../../shape.ts';
import { infoOf, storedInfo } from './code.ts';
import { contentShape, element, inlineShapes, type Props, rowShapes } from './content.ts';
import { contentOf, FILES, prop, showsChildren } from './read.ts';

/** A block as it is stored. */
interface Stored {
  readonly container: Shape;
  /** The block that it is indented under, if Markdown does not show that. */
  readonly parent: Stored | undefined;
}

/** A block as it will be. */
interface Block {
  readonly was: Stored | undefined;
  readonly children: Block[];
  /** Its shape, given those of its children. */
  shape(children: Shape[]): Shape;
}

export function writeRoot(blocks: readonly Node[], root: Shape | undefined): Shape {
  // An emptied root keeps a paragraph, so that it is still recognised as BlockNote's.
  const top = new Writer(root).blocks(blocks.length > 0 ? blocks : [{ type: 'paragraph' }]);
  return { kind: 'fragment', entries: root?.entries, items: [group(top.map(shapeOfBlock))] };
}

const group = (containers: readonly Shape[]): Shape => element('blockGroup', {}, containers);
const shapeOfBlock = (block: Block): Shape => block.shape(block.children.map(shapeOfBlock));

class Writer {
  /** The stored blocks, by their origin and also by their id. */
  readonly #stored = new Map<unknown, Stored>();
  readonly #languages = new Set<unknown>();

  constructor(root: Shape | undefined) {
    for (const each of root?.items ?? []) this.#index(each, undefined);
  }

  #index({ items = [] }: Shape, parent: Stored | undefined): void {
    for (const container of items) {
      const [stored, content] = [{ container, parent }, contentOf(container)];
      this.#stored.set(content ?? container, stored);
      if (!content) {
        this.#index(container, undefined);
        continue;
      }
      this.#stored.set(prop(container, 'id') ?? content, stored);
      if (content.name === 'codeBlock') this.#languages.add(prop(content, 'language'));
      for (const inner of container.items?.slice(1) ?? [])
        this.#index(inner, showsChildren(content.name) ? undefined : stored);
    }
  }

  /** Indents each block under the one that it was under, if it still follows that one. */
  blocks(nodes: readonly Node[]): Block[] {
    const runs = nodes.map((node) => this.#run(node));
    // A new block gets the same parent as the next block, so that it does not separate that block from its parent.
    const parents: (Stored | undefined)[] = [];
    for (const [at, run] of [...runs.entries()].reverse()) {
      const kept = run.find(({ was }) => was);
      parents[at] = kept ? kept.was?.parent : parents[at + 1];
    }
    const top: Block[] = [];
    /** The last block so far, and those that it is under. */
    const open: Block[] = [];
    for (const [at, run] of runs.entries()) {
      let depth = 0;
      for (let parent = parents[at]; parent && depth === 0; parent = parent.parent)
        depth = open.findIndex(({ was }) => was === parent) + 1;
      open.length = depth;
      for (const block of run) (open.at(-1)?.children ?? top).push(block);
      // The children of an item or a quote are already given by the Markdown.
      if (!HOLDERS.includes(nodes[at]?.type as string)) open.push(...run);
    }
    return top;
  }

  /** One block, or one for each item of a list. */
  #run(node: Node): Block[] {
    const { type, attrs, content = [] } = node;
    if (type === 'blockquote') return [this.#holder(node, () => ['quote', {}])];
    if (!HOLDERS.includes(type)) return [this.#single(node)];
    return content.map((item, at) =>
      this.#holder(item, (was) => {
        if (item.type === 'taskItem') return ['checkListItem', { checked: Boolean(item.attrs?.checked) }];
        if (type !== 'orderedList') return [was?.name === 'toggleListItem' ? was.name : 'bulletListItem', {}];
        const start = Number(attrs?.start ?? 1);
        const restarts = at === 0 && start !== Number(prop(was, 'start') ?? 1);
        return ['numberedListItem', restarts ? { start: start === 1 ? undefined : start } : {}];
      }),
    );
  }

  /** An item or a quote, whose first paragraph is its own line. */
  #holder({ content = [] }: Node, describe: (was: Shape | undefined) => [name: string, props: Props]): Block {
    const hasLine = content[0]?.type === 'paragraph' && !isFile(content[0], this.#find(content[0]));
    const line = hasLine ? (content[0] as Node) : { type: 'paragraph' };
    const was = this.#find(line);
    const old = was && contentOf(was.container);
    const block = contained(contentShape(...describe(old), inlineShapes(line), old), was);
    return { ...block, children: this.blocks(content.slice(Number(hasLine))) };
  }

  #single(node: Node): Block {
    const { type, attrs = {}, content = [] } = node;
    const was = this.#find(node);
    const old = was && contentOf(was.container);
    const block = (name: string, props: Props, items: readonly Shape[] = [], id?: string): Block =>
      contained(contentShape(name, props, items, old), was, id);

    // Columns, for one, hold blocks directly.
    if (was && !old)
      return { was, children: this.blocks(content), shape: (items) => ({ ...was.container, items }) };
    if (old && isFile(node, was)) {
      const [name, url] = [content[0]?.text ?? '', content[0]?.marks?.[0]?.attrs?.href];
      return block(
        old.name as string,
        url ? { url, name: name === url && !prop(old, 'name') ? '' : name } : {},
      );
    }
    switch (type) {
      case 'paragraph':
        return block(type, {}, inlineShapes(node));
      case 'heading':
        return block(type, { level: Number(attrs.level ?? 1) }, inlineShapes(node));
      case 'horizontalRule':
        return block('divider', {});
      case 'image':
        return block(type, { url: attrs.src ?? '', name: attrs.alt ?? '', caption: attrs.title ?? '' });
      case 'table':
        return block(type, {}, rowShapes(node));
      case 'codeBlock': {
        const [info, oldId] = [(attrs.language as string | undefined) || null, prop(was?.container, 'id')];
        if (old && infoOf(prop(old, 'language'), oldId) === info) return block(type, {}, inlineShapes(node));
        const { language, id } = storedInfo(info, String(oldId ?? uuidv4()), this.#languages);
        return block(type, { language }, inlineShapes(node), id);
      }
      default:
        if (old) return block(old.name as string, {}, inlineShapes(node));
        throw new WeftError(
          'CONFLICT',
          `This root is a BlockNote document, which has no ${JSON.stringify(type)} block.`,
        );
    }
  }

  #find(node: Node): Stored | undefined {
    return this.#stored.get(node[ORIGIN]?.shape) ?? this.#stored.get(node.attrs?.id);
  }
}

const HOLDERS = ['bulletList', 'orderedList', 'taskList', 'blockquote'];

/** A file reads as a paragraph with one link. It is still that file while it keeps its address or its name. */
function isFile({ type, content = [] }: Node, was: Stored | undefined): boolean {
  const old = was && contentOf(was.container);
  if (type !== 'paragraph' || !FILES.includes(old?.name ?? '')) return false;
  const [{ text, marks = [] } = {}, ...others] = content;
  if (text === undefined) return content.length === 0;
  if (others.length > 0 || marks.length !== 1 || marks[0]?.type !== 'link') return false;
  return marks[0].attrs?.href === prop(old, 'url') || text === prop(old, 'name');
}

function contained(content: Shape, was: Stored | undefined, id?: string): Block {
  const container = was?.container ?? element('blockContainer', { id: uuidv4() }, []);
  const entries = id ? new Map(container.entries).set('id', plain(id)) : container.entries;
  return {
    was,
    children: [],
    shape: (children) => ({
      ...container,
      entries,
      items: children.length > 0 ? [content, group(children)] : [content],
    }),
  };
}
