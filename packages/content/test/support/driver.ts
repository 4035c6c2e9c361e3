import type fc from 'fast-check';
import type * as Y from 'yjs';
import type { EditorName } from '../../src/editors/editor-names.ts';

/** A real editor with its real Yjs binding, as `editorSuite` uses it. */
export interface Driver {
  name: string;
  root: string;
  /** Which Markdown it takes: any; any that is not refused; or only changes of words. */
  writes: 'any' | 'any-or-409' | 'words';
  /** Set if an empty root can be seeded for this editor. */
  seed?: EditorName;
  /**
   * Made by the editor, with several blocks: a heading, bold text, a link, a list, and things that Markdown
   * cannot show.
   */
  sample(): Promise<Y.Doc>;
  /** Random documents, made by the editor. */
  documents: fc.Arbitrary<() => Promise<Y.Doc>>;
  /**
   * Binds the editor, lets it settle, makes it write its state back, and unbinds it. Many bindings delete what
   * they do not know only on that write. Gives the text that the editor shows, with white space between blocks.
   */
  open(doc: Y.Doc): Promise<{ text: string }>;
  /** Attributes that the editor works out from the content, and that may change with it. */
  derived?: string[];
  /** Whether one of `storedParts` only holds blocks together, and so may come and go when blocks are rearranged. */
  isScaffolding?(part: string): boolean;
}
