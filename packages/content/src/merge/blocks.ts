import { WeftError } from '@weft/protocol';
import { Aligner, likeness, pairs } from '../align.ts';
import { blockText, changed, isKnownTextblock, isTextblock, keyOfNode, type Node } from '../node.ts';
import { canonical } from '../shape.ts';
import { mergeInline } from './inline.ts';
import { mergeAttrs } from './three-way.ts';

/** How the caller was shown a stored block: as itself, as several blocks, or not at all. */
export type Show = (block: Node) => Node[];

/** Blocks of one family can become each other. */
const FAMILIES = [
  ['paragraph', 'heading'],
  ['bulletList', 'orderedList', 'taskList'],
  ['listItem', 'taskItem'],
  ['tableHeader', 'tableCell'],
];
/** Their children cannot be shown alone, and are shown one for one. */
const COLLECTIONS = ['bulletList', 'orderedList', 'taskList', 'table', 'tableRow'];
const CONTAINERS = ['blockquote', 'listItem', 'taskItem', 'tableHeader', 'tableCell'];

const familyOf = ({ type }: Node): unknown => FAMILIES.find((family) => family.includes(type)) ?? type;
const isBlank = (node: Node | undefined): boolean => node?.type === 'paragraph' && !node.content?.length;
const isSpanning = ({ attrs }: Node): boolean => Number(attrs?.colspan) > 1 || Number(attrs?.rowspan) > 1;

/** The blocks without their inline content. */
const outline = (blocks: readonly Node[] = []): string =>
  blocks
    .map(
      (node) =>
        `${node.type}${canonical(node.attrs ?? {})}(${isTextblock(node) ? '' : outline(node.content)})`,
    )
    .join('');

/**
 * A three-way merge. A caller who edits Markdown has seen only a part of what is stored: no colours, no ids, a mention
 * as its text. So only the differences between what was shown and what is wanted are made to the stored blocks.
 */
export function mergeBlocks(stored: readonly Node[], wanted: readonly Node[], show: Show): Node[] {
  return wanted.length === 0 ? [] : new BlockMerge(show).list(stored, stored.map(show), wanted);
}

class BlockMerge {
  readonly #aligner = new Aligner();
  readonly #show: Show;

  constructor(show: Show) {
    this.#show = show;
  }

  /** `shown` has, for each stored block, the blocks that it was shown as. */
  list(stored: readonly Node[], shown: readonly Node[][], wanted: readonly Node[]): Node[] {
    const { partners, moved } = this.#match(shown, wanted);
    const merged: Node[] = [];
    let [at, taken] = [0, 0];
    const takeUntil = (end: number): void => {
      for (; taken < end; taken++) merged.push(stored[moved.get(taken) ?? -1] ?? (wanted[taken] as Node));
    };
    for (const [index, block] of stored.entries()) {
      const seen = shown[index] as Node[];
      const places = seen.flatMap((_, offset) => partners.get(at + offset) ?? []);
      const [first, last] = [places[0], places.at(-1)];
      if (first !== undefined && last !== undefined) {
        takeUntil(first);
        merged.push(this.#block(block, seen, wanted.slice(first, last + 1)));
        taken = last + 1;
      } else if (seen.length === 0) {
        // The caller never saw it, so it stays. But an empty paragraph goes with the blocks on both sides of it.
        if (!isBlank(block) || partners.has(at - 1) || partners.has(at)) merged.push(block);
      }
      at += seen.length;
    }
    takeUntil(wanted.length);
    return merged;
  }

  /**
   * `partners` gives each shown block that stays, changed or not, its place among the wanted.
   * `moved` gives each wanted block that comes unchanged from elsewhere the index of the stored one.
   */
  #match(
    shown: readonly Node[][],
    wanted: readonly Node[],
  ): Record<'partners' | 'moved', Map<number, number>> {
    const seen = shown.flat();
    const owners = shown.flatMap((blocks, index) => blocks.map(() => (blocks.length === 1 ? index : -1)));
    const [old, next] = [seen.map(keyOfNode), wanted.map(keyOfNode)];
    const hunks = this.#aligner.lists(old, next);
    const range = (from: number, to: number): number[] =>
      Array.from({ length: to - from }, (_, at) => from + at);

    const gone = new Map(
      hunks.flatMap(({ from, to }) => range(from, to).map((at) => [old[at], at] as const)),
    );
    const moved = new Map<number, number>();
    const left = new Set<number>();
    for (const place of hunks.flatMap(({ start, end }) => range(start, end))) {
      const at = gone.get(next[place]);
      if (at === undefined || owners[at] === -1 || left.has(at)) continue;
      moved.set(place, owners[at] as number);
      left.add(at);
    }

    const partners = new Map<number, number>();
    let [at, shift] = [0, 0];
    for (const { from, to, start, end } of hunks) {
      for (; at < from; at++) partners.set(at, at + shift);
      [at, shift] = [to, end - to];
      const before = range(from, to).filter((each) => !left.has(each));
      const after = range(start, end).filter((each) => !moved.has(each));
      const describe = (node: Node): Described => ({ family: familyOf(node), text: blockText([node]) });
      const a = before.map((each) => describe(seen[each] as Node));
      const b = after.map((each) => describe(wanted[each] as Node));
      for (const [i, j] of pairs(a, b, score)) partners.set(before[i] as number, after[j] as number);
    }
    for (; at < old.length; at++) partners.set(at, at + shift);
    return { partners, moved };
  }

  #block(stored: Node, shown: readonly Node[], wanted: readonly Node[]): Node {
    if (shown.map(keyOfNode).join() === wanted.map(keyOfNode).join()) return stored;
    const [was, now] = [shown[0] as Node, wanted[0] as Node];
    const oneForOne = shown.length === 1 && wanted.length === 1 && familyOf(stored) === familyOf(was);
    const merged = oneForOne ? this.#content(stored, was, now) : undefined;
    if (merged) {
      const type = was.type === now.type ? stored.type : now.type;
      const attrs = mergeAttrs(stored.attrs, was.attrs, now.attrs);
      return type === merged.type && attrs === merged.attrs ? merged : changed(merged, { type, attrs });
    }
    const reworded = outline(shown) === outline(wanted) && mergeInline(stored, shown, wanted, this.#aligner);
    if (reworded) return reworded;
    throw new WeftError(
      'CONFLICT',
      `The ${JSON.stringify(stored.type)} block that starts ${JSON.stringify(blockText([stored]).slice(0, 40))} ` +
        'holds more than this format shows. You can change its words, or remove all of it, but not rearrange it.',
    );
  }

  /** The block with its content merged; nothing, if only its words can be changed safely. */
  #content(stored: Node, was: Node, now: Node): Node | undefined {
    if (isKnownTextblock(stored)) return mergeInline(stored, [was], [now], this.#aligner);
    const [children = [], seen = [], wanted = []] = [stored.content, was.content, now.content];
    if (seen.map(keyOfNode).join() === wanted.map(keyOfNode).join()) return stored;
    const shown = this.#shownChildren(stored, seen);
    return shown && changed(stored, { content: this.list(children, shown, wanted) });
  }

  #shownChildren({ type, content: children = [] }: Node, seen: readonly Node[]): Node[][] | undefined {
    if (COLLECTIONS.includes(type)) {
      const hasSpans = type === 'table' && children.some((row) => row.content?.some(isSpanning));
      return hasSpans || children.length !== seen.length ? undefined : seen.map((node) => [node]);
    }
    if (!CONTAINERS.includes(type)) return undefined;
    const shown = children.map((child, at) =>
      at === 0 && isBlank(child) && isBlank(seen[0]) ? seen.slice(0, 1) : this.#show(child),
    );
    // Inside a table cell, for one, blocks are not shown as they are on their own.
    if (outline(shown.flat()) !== outline(seen)) return undefined;
    const rest = [...seen];
    return shown.map(({ length }) => rest.splice(0, length));
  }
}

interface Described {
  readonly family: unknown;
  readonly text: string;
}

const score = (a: Described, b: Described): number | undefined =>
  a.family === b.family ? likeness(a.text, b.text) : undefined;
