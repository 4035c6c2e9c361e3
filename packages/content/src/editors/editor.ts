import type { Node } from '../node.ts';
import type { Shape } from '../shape.ts';

/** How one editor keeps rich text in a root. Each editor's file gives one of these, and `editors.ts` lists them. */
export interface Editor {
  readonly name: string;
  /** For messages, after "This root is": "a Lexical document". */
  readonly title: string;

  recognises(root: Shape): boolean;

  /** The root's blocks. Each node has its origin, so that a write can keep what the vocabulary has no word for. */
  read(root: Shape): Node[];

  /**
   * Rearranges blocks that were parsed from Markdown, so that they are what `read` would give once they are written.
   * `asSource` makes a code block that holds the Markdown of blocks for which the editor has no node.
   */
  fit?(
    blocks: Node[],
    asSource: (blocks: Node[]) => Node,
    root: Shape,
    parse: (markdown: string) => Node[],
  ): Node[];

  /**
   * The root that holds these blocks. It must be one that the editor opens without changing it, or this throws.
   * An editor that has no `write` takes only changes of words.
   */
  write?(blocks: readonly Node[], root: Shape | undefined): Shape;
}
