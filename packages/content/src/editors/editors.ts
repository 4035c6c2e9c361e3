import type { Shape } from '../shape.ts';
import { blocknote } from './blocknote.ts';
import type { Editor } from './editor.ts';
import { lexical, lexicalV2 } from './lexical.ts';
import { PROSEMIRROR_EDITORS } from './prosemirror.ts';
import { quill } from './quill.ts';
import { slate } from './slate.ts';
import { unknown } from './unknown.ts';
import { yjs14 } from './yjs14.ts';

/** A root's editor is the first in this list that recognises it. */
export const EDITORS: readonly Editor[] = [
  blocknote,
  lexical,
  lexicalV2,
  quill,
  ...PROSEMIRROR_EDITORS,
  yjs14(editorOf),
  slate,
  unknown,
];

/** The editor of a root that holds rich text. */
export function editorOf(root: Shape): Editor | undefined {
  return EDITORS.find((editor) => editor.recognises(root));
}
