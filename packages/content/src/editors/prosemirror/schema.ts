import type { Node } from '../../node.ts';
import type { Format, Shape } from '../../shape.ts';
import type { Placement, Usage } from './usage.ts';

/** How a schema stores one of the vocabulary's nodes or marks. */
export interface Spelling {
  /** The stored name, if it differs from the vocabulary's. */
  readonly name?: string;
  /** Its attributes, by the vocabulary's names, with what is stored when there is no value. */
  readonly attrs?: Format;
  /** The stored names of attributes, where they differ. */
  readonly renamed?: Readonly<Record<string, string>>;
}

export interface FitTools {
  asSource(blocks: Node[]): Node;
  parse(markdown: string): Node[];
  readonly usage: Usage;
}

/** One of the editors that are built on ProseMirror. They share a layout in Yjs, but not their names. */
export interface Schema {
  readonly name: string;
  readonly title: string;
  readonly types: Readonly<Record<string, Spelling>>;
  /** Attributes, as "type.attribute", that the editor always stores. A root that lacks one is not its own. */
  readonly always?: readonly string[];

  /** Whether the root has something that none of the other editors stores under the same name. */
  claims?(usage: Usage): boolean;
  /** Where images go in a root that has no image yet. */
  readonly images: Placement;

  /** Finishes reading a node whose names and children are already the vocabulary's. */
  read?(node: Node, parent: string): Node | Node[];
  /** As `Editor.fit`, once the images are in their places. */
  fit?(blocks: Node[], tools: FitTools): Node[];
  /** The reverse of `read`, for all of a root's blocks. */
  write?(blocks: Node[]): Node[];
  /** Sets the attributes that the editor computes from the whole document. */
  derive?(want: Shape, have: Shape | undefined): Shape;
}

export const storedName = ({ types }: Schema, type: string): string => spellingOf(types, type)?.name ?? type;

export const spellingOf = (types: Schema['types'], type: string): Spelling | undefined =>
  Object.hasOwn(types, type) ? types[type] : undefined;
