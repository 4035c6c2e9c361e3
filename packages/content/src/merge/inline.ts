import type { Aligner } from '../align.ts';
import { changed, isKnownTextblock, isTextblock, keyOfMarks, type Mark, type Node } from '../node.ts';
import { Characters } from './characters.ts';
import { mergeAttrs, mergeMarks } from './three-way.ts';

/** How many replaced nodes a new piece of text is compared with, to find one with its marks. */
const LOOK_AHEAD = 20;

/** What becomes of one stored character. */
interface Fate {
  before?: Node[];
  after?: Node[];
  deleted?: boolean;
  /** Its node, with other marks or attributes. */
  restyled?: Node;
  /** For a character in an atom's label: the marks that it gets if the atom is broken up into text. */
  marks?: Mark[] | undefined;
}

/**
 * Makes, inside the textblocks of a stored block, the changes that lead from how it was shown to what is wanted.
 * `shown` and `wanted` must have the same blocks. Returns undefined if a change has no place in the stored block.
 */
export function mergeInline(
  stored: Node,
  shown: readonly Node[],
  wanted: readonly Node[],
  aligner: Aligner,
): Node | undefined {
  return new InlineMerge(stored, shown, wanted, aligner).run();
}

class InlineMerge {
  readonly #block: Node;
  readonly #aligner: Aligner;
  readonly #stored: Characters;
  readonly #shown: Characters;
  readonly #wanted: Characters;
  /** For each shown character, the stored one. */
  readonly #offsets: Int32Array;
  readonly #fates = new Map<number, Fate>();
  readonly #touched = new Set<Node>();
  #possible = true;

  constructor(stored: Node, shown: readonly Node[], wanted: readonly Node[], aligner: Aligner) {
    this.#block = stored;
    this.#aligner = aligner;
    this.#stored = new Characters([stored]);
    this.#shown = new Characters(shown);
    this.#wanted = new Characters(wanted);
    this.#offsets = this.#shown.offsetsIn(this.#stored, aligner);
  }

  run(): Node | undefined {
    const [shown, wanted] = [this.#shown, this.#wanted];
    if (shown.ends.length !== wanted.ends.length) return undefined;
    let [oldStart, nextStart] = [0, 0];
    for (const [index, oldEnd] of shown.ends.entries()) {
      const nextEnd = wanted.ends[index] as number;
      const [old, next] = [shown.text.slice(oldStart, oldEnd), wanted.text.slice(nextStart, nextEnd)];
      let [at, shift] = [oldStart, nextStart - oldStart];
      for (const { from, to, start, end } of old === next ? [] : this.#aligner.texts(old, next)) {
        for (; at < oldStart + from; at++) this.#keep(at, at + shift);
        this.#replace(oldStart + from, oldStart + to, nextStart + start, nextStart + end);
        [at, shift] = [oldStart + to, nextStart + end - (oldStart + to)];
      }
      for (; at < oldEnd; at++) this.#keep(at, at + shift);
      [oldStart, nextStart] = [oldEnd + 1, nextEnd + 1];
    }
    const [merged] = this.#rebuild(this.#block);
    return this.#possible ? merged : undefined;
  }

  #fate(at: number): Fate {
    const fate = this.#fates.get(at) ?? {};
    this.#fates.set(at, fate);
    this.#touched.add(this.#stored.owners[at] as Node);
    return fate;
  }

  /** The last three nodes that were compared, and the result, which the characters after them mostly share. */
  #last: [stored: Node, shown: Node, wanted: Node, merged: Node] | undefined;

  #keep(shownAt: number, wantedAt: number): void {
    const [was, now] = [this.#shown.owners[shownAt] as Node, this.#wanted.owners[wantedAt] as Node];
    if (was.type !== now.type) {
      this.#replace(shownAt, shownAt + 1, wantedAt, wantedAt + 1);
      return;
    }
    const at = this.#offsets[shownAt] as number;
    const node = this.#stored.owners[at];
    if (!node || this.#stored.isEnd(at)) return;
    if (node.text === undefined && now.text !== undefined)
      this.#fate(at).marks = mergeMarks(node.marks, was.marks, now.marks);
    if (this.#last?.[0] !== node || this.#last[1] !== was || this.#last[2] !== now) {
      const marks = node.text === undefined ? node.marks : mergeMarks(node.marks, was.marks, now.marks);
      const attrs = mergeAttrs(node.attrs, was.attrs, now.attrs);
      const same = marks === node.marks && attrs === node.attrs;
      this.#last = [node, was, now, same ? node : changed(node, { marks, attrs })];
    }
    if (this.#last[3] !== node) this.#fate(at).restyled = this.#last[3];
  }

  /** Replaces the shown characters from `from` up to `to` with the wanted characters from `start` up to `end`. */
  #replace(from: number, to: number, start: number, end: number): void {
    const offsets = this.#offsets;
    const replaced = this.#delete(from, to);
    const isStored = (shownAt: number): boolean => (offsets[shownAt] ?? -1) >= 0;
    const hasBefore = isStored(from - 1) && !this.#stored.isEnd(offsets[from - 1] as number);
    const around = [...(hasBefore ? [from - 1] : []), ...(isStored(to) ? [to] : [])];
    /** The shown character that the last piece stands beside. The next may not stand before it. */
    let [reached, passed] = [-1, 0];

    for (const piece of this.#wantedBetween(start, end)) {
      while ((replaced[passed] ?? Infinity) < reached) passed++;
      // As in typing, new text gets the marks of the text that it replaces, or else of the text before it.
      const ranked = [
        ...replaced.slice(passed, passed + LOOK_AHEAD),
        ...around.filter((at) => at >= reached),
      ];
      const texts = ranked.filter((at) => this.#stored.owners[offsets[at] as number]?.text !== undefined);
      const alike = (at: number): boolean =>
        keyOfMarks(this.#shown.owners[at]?.marks) === keyOfMarks(piece.marks);
      const neighbour = texts.find(alike) ?? texts[0] ?? ranked[0];
      if (neighbour === undefined) {
        this.#possible = false;
        return;
      }
      reached = neighbour;
      const at = offsets[neighbour] as number;
      const model = this.#stored.owners[at] as Node;
      const marks = mergeMarks(model.marks, this.#shown.owners[neighbour]?.marks, piece.marks);
      const isText = piece.text !== undefined && model.text !== undefined;
      const fate = this.#fate(at);
      const side = neighbour < from ? 'after' : 'before';
      fate[side] ??= [];
      fate[side].push(isText ? changed(model, { text: piece.text, marks }) : piece);
    }
  }

  /** Deletes these shown characters, and returns the first of them in each stored node. */
  #delete(from: number, to: number): number[] {
    const firsts: number[] = [];
    let last: Node | undefined;
    for (let shownAt = from; shownAt < to; shownAt++) {
      const at = this.#offsets[shownAt] as number;
      const owner = this.#stored.owners[at];
      // The caller removed something that is not stored as text, or joined two blocks.
      if (owner ? this.#stored.isEnd(at) : this.#shown.text[shownAt]?.trim()) this.#possible = false;
      if (!owner) continue;
      this.#fate(at).deleted = true;
      if (owner !== last) firsts.push(shownAt);
      last = owner;
    }
    return firsts;
  }

  #wantedBetween(start: number, end: number): Node[] {
    const { owners, text } = this.#wanted;
    const pieces: Node[] = [];
    for (let at = start, stop = start; at < end; at = stop) {
      const owner = owners[at] as Node;
      while (stop < end && owners[stop] === owner) stop++;
      if (owner.text !== undefined) pieces.push({ ...owner, text: text.slice(at, stop) });
      else if (this.#wanted.startOf(owner) === at) pieces.push(owner);
    }
    return pieces;
  }

  #rebuild(node: Node): Node[] {
    const start = this.#stored.startOf(node);
    if (start !== undefined && !isTextblock(node))
      return this.#touched.has(node) ? this.#rebuildLeaf(node, start) : [node];
    const old = node.content ?? [];
    const appended = start === undefined ? undefined : this.#fates.get(start)?.before;
    const content = [...old.flatMap((child) => this.#rebuild(child)), ...(appended ?? [])];
    if (content.length === old.length && content.every((child, at) => child === old[at])) return [node];
    const merged = changed(node, { content });
    // What else such a node may hold, only its editor knows.
    if (!isKnownTextblock(node) && !hasSameKinds(content, old)) this.#possible = false;
    return [merged];
  }

  /** A text node whose text is all deleted stays, empty, so that it can be told from one that was never there. */
  #rebuildLeaf(node: Node, start: number): Node[] {
    const { owners, text } = this.#stored;
    const fates: Fate[] = [];
    for (let at = start; owners[at] === node; at++) fates.push(this.#fates.get(at) ?? {});
    const last = fates.length - 1;
    const whole = fates.every(
      ({ before, after, deleted }, at) => !deleted && (!before || at === 0) && (!after || at === last),
    );
    if (node.text === undefined && whole) {
      return [...(fates[0]?.before ?? []), fates[0]?.restyled ?? node, ...(fates[last]?.after ?? [])];
    }
    // What is left of an atom's label is ordinary text.
    const kept = ({ restyled = node, marks }: Fate): Node =>
      node.text === undefined ? { type: 'text', marks } : restyled;
    const pieces: Node[] = [];
    const add = (piece: Node, words = piece.text): void => {
      const previous = pieces.at(-1);
      const joins = previous?.text !== undefined && words !== undefined;
      if (
        joins &&
        (previous.marks === piece.marks || keyOfMarks(previous.marks) === keyOfMarks(piece.marks))
      ) {
        previous.text += words;
      } else pieces.push(words === undefined ? piece : changed(piece, { text: words }));
    };
    for (const [at, fate] of fates.entries()) {
      const { before = [], after = [], deleted } = fate;
      for (const piece of before) add(piece);
      if (!deleted) add(kept(fate), text[start + at]);
      for (const piece of after) add(piece);
    }
    return pieces.length === 0 && node.text !== undefined ? [changed(node, { text: '' })] : pieces;
  }
}

/** Whether nothing but the words differs. */
function hasSameKinds(next: readonly Node[], old: readonly Node[]): boolean {
  const kind = ({ type, marks }: Node): string => type + keyOfMarks(marks);
  return next.length === old.length && next.every((node, at) => kind(node) === kind(old[at] as Node));
}
