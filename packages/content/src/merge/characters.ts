import type { Aligner } from '../align.ts';
import { isTextblock, type Node } from '../node.ts';

const OBJECT = '\ufffc';

/** The text of some blocks, with the node that each character belongs to. A textblock owns the line end after it. */
export class Characters {
  text = '';
  readonly owners: Node[] = [];
  /** Where each textblock's line end is. */
  readonly ends: number[] = [];
  readonly #starts = new Map<Node, number>();

  constructor(blocks: readonly Node[]) {
    for (const block of blocks) this.#addBlock(block);
  }

  /** The offset of a text node, an atom or a textblock's line end. */
  startOf(node: Node): number | undefined {
    return this.#starts.get(node);
  }

  isEnd(at: number): boolean {
    return isTextblock(this.owners[at] as Node);
  }

  /** For each of these characters, the offset of the same one in `other`, or -1. */
  offsetsIn(other: Characters, aligner: Aligner): Int32Array {
    const offsets = new Int32Array(this.text.length).fill(-1);
    const hunks = this.text === other.text ? [] : aligner.texts(this.text, other.text);
    let [at, shift] = [0, 0];
    for (const { from, to, start, end } of hunks) {
      // One line break may read as a space, so a hunk that keeps its length is taken character for character.
      for (const stop = to - from === end - start ? to : from; at < stop; at++) offsets[at] = at + shift;
      [at, shift] = [to, end - to];
    }
    for (; at < offsets.length; at++) offsets[at] = at + shift;
    return offsets;
  }

  #addBlock(block: Node): void {
    if (isTextblock(block)) {
      for (const node of block.content ?? []) this.#addInline(node);
      this.ends.push(this.text.length);
      this.#add(block, '\n');
    } else if (block.content) for (const node of block.content) this.#addBlock(node);
    else if (block.label !== undefined) {
      this.#add(block, block.label);
      this.ends.push(this.text.length);
      this.#add({ type: 'paragraph' }, '\n');
    }
  }

  #addInline(node: Node): void {
    const { type, text, label, content } = node;
    if (content && label === undefined) for (const inner of content) this.#addInline(inner);
    else this.#add(node, text ?? label ?? (type === 'hardBreak' ? '\n' : type === 'image' ? OBJECT : ''));
  }

  #add(owner: Node, text: string): void {
    this.#starts.set(owner, this.text.length);
    this.text += text;
    for (let count = 0; count < text.length; count++) this.owners.push(owner);
  }
}
