import type * as md from 'mdast';

// The nodes that we add to mdast, the syntax tree from which Markdown is written.

/** Markdown that is written as it is. */
export interface Verbatim extends md.Literal {
  type: 'verbatim';
}

/** A table whose rows are made as they are written, because a whole tree takes hundreds of bytes for each cell. */
export interface LazyTable extends md.Node {
  type: 'lazyTable';
  /** One for each column. */
  align: md.AlignType[];
  rows: Iterable<md.PhrasingContent[][]>;
}

/** Inline nodes that are written on their own, and are then one string to the mark around them. */
export interface Group extends md.Parent {
  type: 'group';
  children: md.PhrasingContent[];
}

declare module 'mdast' {
  interface RootContentMap {
    group: Group;
    verbatim: Verbatim;
    lazyTable: LazyTable;
  }
  interface BlockContentMap {
    verbatim: Verbatim;
    lazyTable: LazyTable;
  }
  interface PhrasingContentMap {
    group: Group;
    verbatim: Verbatim;
  }
}

export const verbatim = (value: string): Verbatim => ({ type: 'verbatim', value });
