import type { Editor } from './editor.ts';
import { asFlowingText } from './flow.ts';
import { type Layout, version1, version2 } from './lexical/layouts.ts';
import { LexicalReader } from './lexical/read.ts';
import { LexicalWriter } from './lexical/write.ts';

function lexicalIn(layout: Layout, name: string): Editor {
  return {
    name,
    title: 'a Lexical document',
    recognises: layout.recognises,
    read: ({ items = [] }) => new LexicalReader(layout).blocks(layout.nodesOf(items)),
    fit: asFlowingText,
    write(blocks, root) {
      const nodes = new LexicalWriter(layout.nodesOf(root?.items ?? [])).blocks(blocks);
      return { kind: 'fragment', entries: root?.entries, items: layout.shapesOf(nodes) };
    },
  };
}

export const lexical = lexicalIn(version1, 'lexical');
/** Its layout is ProseMirror's too, so it must be asked before ProseMirror's editors. */
export const lexicalV2 = lexicalIn(version2, 'lexical-v2');
