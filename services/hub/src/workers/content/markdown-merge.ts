import { Aligner } from './align.ts';
import { parseMarkdown } from './markdown-parse.ts';
import { writeMarkdown } from './markdown-write.ts';
import { nodesOf, shapesOf } from './rich-text.ts';
import type { Shape } from './shape.ts';

const blocksOf = (text: string): Shape[] => shapesOf(parseMarkdown(text));
const shown = (block: Shape): string => writeMarkdown(nodesOf(block));

/** For each old item that is unchanged, its index in the new list. */
function matches(old: string[], next: string[]): Map<number, number> {
  const found = new Map<number, number>();
  let [at, shift] = [0, 0];
  for (const { from, to, end } of [...new Aligner().lists(old, next), { from: old.length, to: 0, end: 0 }]) {
    for (; at < from; at++) found.set(at, at + shift);
    [at, shift] = [to, end - to];
  }
  return found;
}

/**
 * The rich text that Markdown stands for, in place of what is there. A block that reads the same stays as it is, with
 * whatever Markdown cannot show of it. So does one that Markdown cannot show at all, which the caller never saw.
 */
export function shapeOfMarkdown(text: string, have: Shape | undefined): Shape {
  const blocks = blocksOf(text);
  if (have?.kind !== 'fragment' || blocks.length === 0) return { kind: 'fragment', items: blocks };
  // One stored block may read as none, or as several.
  const stored = (have.items ?? []).map((block) => ({ block, reads: blocksOf(shown(block)).map(shown) }));
  const found = matches(
    stored.flatMap(({ reads }) => reads),
    blocks.map(shown),
  );
  const spokenFor = new Set(found.values());

  const items: Shape[] = [];
  let [at, taken] = [0, 0];
  const takeUntil = (end: number): void => {
    while (taken < Math.min(end, blocks.length)) items.push(blocks[taken++] as Shape);
  };
  for (const { block, reads } of stored) {
    const places = reads.map((_, index) => found.get(at + index));
    const [first = taken] = places;
    const spacer = reads.length === 0 && block.name === 'paragraph' && block.items?.length === 0;
    if (!places.every((place, index) => place === first + index)) {
      for (const place of places)
        takeUntil(place === undefined ? taken + Number(!spokenFor.has(taken)) : place + 1);
    } else if (!spacer || found.has(at - 1) || found.has(at)) {
      takeUntil(first);
      items.push(block);
      taken += reads.length;
    }
    at += reads.length;
  }
  takeUntil(blocks.length);
  return { kind: 'fragment', entries: have.entries, items };
}
