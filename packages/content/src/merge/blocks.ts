import { WeftError } from '@weft/protocol';
import { Aligner } from '../align.ts';
import { blockText, changed, isKnownTextblock, keyOfNode, type Node } from '../node.ts';
import { mergeInline } from './inline.ts';
import { familyOf, isBlank, isItem } from './kinds.ts';
import { type Fate, match } from './match.ts';
import { type Removed, salvage } from './salvage.ts';
import { outline, type Show, shownChildren } from './shown.ts';
import { mergeAttrs } from './three-way.ts';

export type { Show };

/**
 * A three-way merge. A caller who edits Markdown has seen only a part of what is stored: no colours, no ids, a mention
 * as its text. So only the differences between what was shown and what is wanted are made to the stored blocks.
 */
export function mergeBlocks(stored: readonly Node[], wanted: readonly Node[], show: Show): Node[] {
  // An empty body clears even what was never shown.
  if (wanted.length === 0) return stored.every(isBlank) ? [...stored] : [];
  const merge = new BlockMerge(show);
  const merged = merge.list(stored, stored.map(show), wanted);
  return salvage(merged, merge.removed, merge.added, show);
}

class BlockMerge {
  readonly removed: Removed[] = [];
  readonly added = new Set<Node>();
  readonly #aligner = new Aligner();
  readonly #show: Show;

  constructor(show: Show) {
    this.#show = show;
  }

  /** `shown` has, for each stored block, the blocks that it was shown as. */
  list(stored: readonly Node[], shown: readonly Node[][], wanted: readonly Node[]): Node[] {
    const fates = match(shown, wanted, this.#aligner);
    const arrivals = new Map(
      fates.flatMap((fate, index) =>
        fate.kind === 'moved' ? [[fate.start, { block: stored[index] as Node, end: fate.end }] as const] : [],
      ),
    );
    const cleared = betweenRemoved(fates);
    const merged: Node[] = [];
    let taken = 0;
    const takeUntil = (stop: number): void => {
      while (taken < stop) {
        const { block = wanted[taken] as Node, end = taken + 1 } = arrivals.get(taken) ?? {};
        if (!arrivals.has(taken)) this.added.add(block);
        merged.push(block);
        taken = end;
      }
    };
    for (const [index, fate] of fates.entries()) {
      const [block, seen] = [stored[index] as Node, shown[index] as Node[]];
      if (fate.kind === 'stays') {
        takeUntil(fate.start);
        const kept = this.#block(block, seen, wanted.slice(fate.start, fate.end));
        if (kept) merged.push(kept);
        else takeUntil(fate.end);
        taken = fate.end;
      } else if (fate.kind === 'hidden') {
        // The caller never saw this block, so it stays. But an empty paragraph is removed if the blocks on both sides
        // of it are.
        if (!isBlank(block) || !cleared.has(index)) merged.push(block);
      } else if (fate.kind === 'removed' && seen.length === 1) {
        this.removed.push({ stored: block, shown: seen[0] as Node });
      }
    }
    takeUntil(wanted.length);
    return merged;
  }

  /** Returns the merged block, or undefined if the wanted blocks are unrelated to it and should replace it. */
  #block(stored: Node, shown: readonly Node[], wanted: readonly Node[]): Node | undefined {
    if (areEqual(shown, wanted)) return stored;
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
    if (!sharesWords(shown, wanted) && !sharesBlock(shown, wanted)) return undefined;
    throw new WeftError(
      'CONFLICT',
      `The ${JSON.stringify(stored.type)} block that starts ${JSON.stringify(blockText([stored]).slice(0, 40))} ` +
        'holds more than this format shows. You can change its words, or remove all of it, but not rearrange it.',
    );
  }

  /** Returns the block with its content merged, or undefined if only its words can be changed safely. */
  #content(stored: Node, was: Node, now: Node): Node | undefined {
    const [children = [], seen = [], wanted = []] = [stored.content, was.content, now.content];
    if (areEqual(seen, wanted)) return stored;
    if (isKnownTextblock(stored)) return mergeInline(stored, [was], [now], this.#aligner);
    const shown = shownChildren(stored, was, this.#show);
    if (!shown) return undefined;
    const content = this.list(children, shown, wanted);
    const needsParagraph = isItem(stored) && children[0]?.type === 'paragraph';
    const hidden = new Set(children.filter((_, at) => at > 0 && shown[at]?.length === 0));
    return changed(stored, { content: needsParagraph ? withParagraphFirst(content, hidden) : content });
  }
}

const areEqual = (a: readonly Node[], b: readonly Node[]): boolean =>
  a.length === b.length && a.every((node, at) => keyOfNode(node) === keyOfNode(b[at] as Node));

/** The hidden blocks whose nearest shown blocks, on both sides, are removed or absent. */
function betweenRemoved(fates: readonly Fate[]): Set<number> {
  const found: number[][] = [];
  let run: number[] | undefined = [];
  for (const [index, { kind }] of fates.entries()) {
    if (kind === 'hidden') run?.push(index);
    else if (kind === 'removed') {
      found.push(run ?? []);
      run = [];
    } else run = undefined;
  }
  return new Set([...found.flat(), ...(run ?? [])]);
}

function sharesBlock(shown: readonly Node[], wanted: readonly Node[]): boolean {
  const keys = new Set(wanted.map(keyOfNode));
  return shown.some((block) => keys.has(keyOfNode(block)));
}

/** Whether at least a third of the shown words are still wanted. */
function sharesWords(shown: readonly Node[], wanted: readonly Node[]): boolean {
  const wordsOf = (blocks: readonly Node[]): string[] => blockText(blocks).match(/[\p{L}\p{N}]+/gu) ?? [];
  const [old, next] = [wordsOf(shown), new Set(wordsOf(wanted))];
  return 3 * old.filter((word) => next.has(word)).length >= old.length;
}

/**
 * Editors delete an item that does not begin with a paragraph, which can happen once its first paragraph is removed.
 */
function withParagraphFirst(blocks: readonly Node[], hidden: ReadonlySet<Node>): Node[] {
  const first = blocks.find((block) => !hidden.has(block));
  if (first?.type !== 'paragraph') return [{ type: 'paragraph' }, ...blocks];
  return [first, ...blocks.filter((block) => block !== first)];
}
