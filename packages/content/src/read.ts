import { WeftError } from '@weft/protocol';
import type * as Y from 'yjs';
import { editorOf } from './editors/editors.ts';
import { escapeHtml, writeHtml } from './html.ts';
import { jsonOf } from './json.ts';
import { writeMarkdown } from './markdown/write.ts';
import { rootShape, rootShapes } from './shape.ts';
import { rootText } from './text.ts';

export type Form = 'json' | 'text' | 'markdown' | 'html';

/** Reads one root in the given form. If no root is named, reads all of them as JSON. */
export function read(doc: Y.Doc, root: string | undefined, form: Form): string {
  if (root === undefined) {
    return JSON.stringify(
      Object.fromEntries([...rootShapes(doc)].map(([name, shape]) => [name, jsonOf(shape)])),
    );
  }
  const shape = rootShape(doc, root);
  if (form === 'json') return JSON.stringify(shape ? jsonOf(shape) : null);
  if (!shape) return '';
  if (form === 'text') return rootText(shape);
  const editor = editorOf(shape);
  if (editor) return (form === 'html' ? writeHtml : writeMarkdown)(editor.read(shape));
  if (shape.kind === 'text')
    return form === 'html' ? `<pre>${escapeHtml(rootText(shape))}</pre>` : rootText(shape);
  throw new WeftError(
    'INVALID_OPERATION',
    'This root is a map or an array. Read it with format=json or format=text.',
  );
}
