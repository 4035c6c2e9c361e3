import { WeftError } from '@weft/protocol';
import type * as Y from 'yjs';
import { chooseEditor } from './editors/choose.ts';
import { applyEdits, type EditedForm, type TextEdit } from './edits.ts';
import { checkNodes } from './node-limit.ts';
import { read } from './read.ts';
import { rootKind, rootShape } from './shape.ts';
import { type Replacement, replace } from './write.ts';
import { writeMarkdownTo } from './write-rich-text.ts';

export interface Edits extends Omit<Replacement, 'form' | 'text'> {
  readonly edits: readonly TextEdit[];
  readonly maxNodes: number;
}

/** Yjs does not store the type of an empty root, but these names are used by convention. */
const USUAL_ROOTS = new Map<string, EditedForm>([
  ...['default', 'prosemirror', 'document-store'].map((name) => [name, 'markdown'] as const),
  ...['', 'text', 'codemirror', 'monaco', 'quill'].map((name) => [name, 'text'] as const),
]);

/** Edits a Y.Text as text, and rich text as Markdown. If this throws, the document may be half changed: discard it. */
export function writeEdits(doc: Y.Doc, { edits, maxNodes, ...target }: Edits): void {
  const form = formOf(doc, target);
  function edited(old: string): string {
    const text = applyEdits(old, edits, form);
    checkNodes(text, form, maxNodes);
    return text;
  }
  const richText = form === 'markdown' && rootShape(doc, target.root);
  const editor = richText && chooseEditor(richText, target.root, target.editor);
  if (editor) writeMarkdownTo(richText, editor, edited);
  else replace(doc, { ...target, form, text: edited(read(doc, target.root, form)) });
}

function formOf(doc: Y.Doc, { root, editor }: Pick<Edits, 'root' | 'editor'>): EditedForm {
  const kind = rootKind(doc, root);
  if (kind === 'text') return 'text';
  if (kind === 'fragment') return 'markdown';
  if (kind)
    throw new WeftError('CONFLICT', 'PATCH can edit only text and rich text. Use PUT to replace this root.');
  const form = editor ? 'markdown' : USUAL_ROOTS.get(root);
  if (form) return form;
  throw new WeftError(
    'CONFLICT',
    'This root is empty, so its type is not known. Add ?editor= for rich text, or PUT text/plain for a Y.Text.',
    { details: { empty_root: true } },
  );
}
