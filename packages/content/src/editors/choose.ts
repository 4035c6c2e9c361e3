import { WeftError } from '@weft/protocol';
import { keyOf, type Shape } from '../shape.ts';
import type { Editor } from './editor.ts';
import type { EditorName } from './editor-names.ts';
import { EDITORS, editorOf } from './editors.ts';
import type { Schema } from './prosemirror/schema.ts';
import { editorFor, likelySchemas, PROSEMIRROR_EDITORS, possibleSchemas } from './prosemirror.ts';

/** Chooses the editor to write a root for. Returns undefined if the root is not rich text. */
export function chooseEditor(
  root: Shape | undefined,
  rootName: string,
  named?: EditorName,
): Editor | undefined {
  if (!root) return editorToSeed(rootName, named);
  const editor = editorOf(root);
  if (!editor) return undefined;
  const isProseMirror = PROSEMIRROR_EDITORS.includes(editor);
  if (named === undefined) {
    const likely = isProseMirror ? likelySchemas(root) : [];
    return likely.length > 1 ? anyOf(likely, editor) : editor;
  }
  if (named === editor.name) return editor;
  const possible = isProseMirror ? possibleSchemas(root) : [];
  const schema = possible.find(({ name }) => name === named);
  // Keep the reader that the caller's view of the root came from.
  if (schema) return { ...editorFor(schema), read: editor.read };
  const title = possible.map((each) => each.title).join(' or ') || editor.title;
  throw new WeftError('CONFLICT', `This root is ${title}, so it cannot be written with editor=${named}.`);
}

function editorToSeed(rootName: string, named: EditorName | undefined): Editor {
  if (named === undefined && rootName === 'root-v2') {
    throw new WeftError(
      'CONFLICT',
      'An empty root of this name usually belongs to Lexical, and Weft cannot start a Lexical document. ' +
        'Open it in Lexical first, or name another editor with editor=.',
    );
  }
  return EDITORS.find(({ name }) => name === (named ?? 'tiptap')) as Editor;
}

/**
 * An editor for a root that may belong to any of several. It accepts only the writes that all of them would store
 * alike.
 */
function anyOf(schemas: readonly Schema[], { name, recognises, read }: Editor): Editor {
  const title = schemas.map((schema) => schema.title).join(' or ');
  return {
    name,
    title,
    recognises,
    read,
    write(blocks, root) {
      const [first, ...others] = schemas.map((schema) => {
        try {
          return editorFor(schema).write(blocks, root);
        } catch (error) {
          if (error instanceof WeftError) return undefined;
          throw error;
        }
      });
      if (first && others.every((other) => other && keyOf(other) === keyOf(first))) return first;
      const choices = schemas.map((schema) => `editor=${schema.name}`).join(' or ');
      throw new WeftError(
        'CONFLICT',
        `This root may be ${title}, and they store this change differently. Pass ${choices}.`,
      );
    },
  };
}
