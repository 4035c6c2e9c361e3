import { WeftError } from '@weft/protocol';
import { editorOf } from './editors/editors.ts';
import { hasProseMirrorLayout } from './editors/prosemirror/layout.ts';
import type { Shape } from './shape.ts';

const OPENING = 'This root is';

const KINDS: Partial<Record<Shape['kind'], string>> = {
  map: 'a map, which takes a JSON object',
  array: 'an array, which takes a JSON array',
};

/** Says what a root is, and what can be written to it. */
function describeRoot(root: Shape): string {
  const editor = editorOf(root);
  if (!editor) return `${OPENING} ${KINDS[root.kind] ?? 'plain text, which takes text/plain'}.`;
  const forms = [editor.write ? 'text/markdown' : 'text/markdown in which only words are changed'];
  if (root.kind === 'text') forms.push('text/plain');
  // Lexical's second binding has the same layout, but not ProseMirror's nodes.
  if (hasProseMirrorLayout(root) && !editor.name.startsWith('lexical')) forms.push('ProseMirror JSON');
  return `${OPENING} ${editor.title}, which takes ${forms.join(' or ')}.`;
}

/** The refusal of a body whose form does not suit the root. */
export const wrongForm = (root: Shape): WeftError => new WeftError('CONFLICT', describeRoot(root));

/** The same conflict, with a message that describes the root. */
export function withRootDescribed(conflict: WeftError, root: Shape): WeftError {
  const { message, details } = conflict;
  if (message.includes(OPENING)) return conflict;
  return new WeftError('CONFLICT', `${message} ${describeRoot(root)}`, { details });
}
