import type * as Y from 'yjs';
import { chooseEditor } from './editors/choose.ts';
import type { EditorName } from './editors/editor-names.ts';
import { parseJson } from './json/parse.ts';
import { withLineEndsOf } from './line-ends.ts';
import type { Form } from './read.ts';
import { emptyRoot, rootShape, type Shape } from './shape.ts';
import { textOf } from './shape-text.ts';
import { writeJsonTo } from './write-json.ts';
import { writeMarkdownTo } from './write-rich-text.ts';
import { wrongForm } from './wrong-form.ts';

export interface Replacement {
  readonly root: string;
  readonly form: Exclude<Form, 'html'>;
  readonly text: string;
  readonly maxNesting: number;
  readonly editor?: EditorName | undefined;
}

/** Replaces a root's content with the smallest edit. If this throws, the document may be half changed: discard it. */
export function replace(doc: Y.Doc, { root, form, text, maxNesting, editor: named }: Replacement): void {
  const have = rootShape(doc, root);
  if (form === 'markdown') {
    const editor = chooseEditor(have, root, named);
    if (!editor) throw wrongForm(have as Shape);
    writeMarkdownTo(have ?? emptyRoot(doc, root, 'fragment'), editor, text);
  } else if (form === 'json') writeJsonTo(doc, root, have, parseJson(text, maxNesting), named);
  else writeJsonTo(doc, root, have, have?.runs ? withLineEndsOf(textOf(have), text) : text);
}
