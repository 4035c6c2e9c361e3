import { WeftError } from '@weft/protocol';
import type { Shape } from '../../shape.ts';
import { chooseEditor } from '../choose.ts';
import type { EditorName } from '../editor-names.ts';
import { editorOf } from '../editors.ts';
import { likelySchemas, misfitIn, PROSEMIRROR_EDITORS, possibleSchemas, SCHEMAS } from '../prosemirror.ts';
import { tiptap } from '../tiptap.ts';
import type { Schema } from './schema.ts';
import { usageOf } from './usage.ts';

/**
 * The root to store for ProseMirror JSON. This refuses JSON of which the root's editor would delete a part,
 * such as `bold` where its name is `strong`.
 */
export function fitProseMirrorJson(want: Shape, have: Shape | undefined, named?: EditorName): Shape {
  if (want.kind !== 'fragment') return want;
  const schemas = schemasOf(have, named);
  const isBlockNote = editorOf(want)?.name === 'blocknote';
  if (named && want.items?.length && isBlockNote !== (named === 'blocknote'))
    throw new WeftError('CONFLICT', `This JSON is not in the layout of editor=${named}.`);
  // Tiptap's images are inline by a setting, which the caller knows better than we do.
  const images = usageOf(want).images ?? tiptap.images;
  const faults = schemas.map((schema) =>
    misfitIn(schema === tiptap ? { ...schema, images } : schema, want, have),
  );
  if (faults.length > 0 && faults.every(Boolean)) {
    throw new WeftError('CONFLICT', `This root is ${schemas[0]?.title}, which cannot hold ${faults[0]}.`);
  }
  return (schemas.length === 1 && schemas[0]?.derive?.(want, have)) || want;
}

/** Returns no schemas if nothing is known about the root. Then the JSON itself is the best evidence. */
function schemasOf(root: Shape | undefined, named: EditorName | undefined): Schema[] {
  if (named) {
    const editor = chooseEditor(root, '', named);
    return SCHEMAS.filter(({ name }) => name === editor?.name);
  }
  if (!root || !PROSEMIRROR_EDITORS.some((editor) => editor === editorOf(root))) return [];
  const likely = likelySchemas(root);
  const isGuess = likely.includes(tiptap) && possibleSchemas(root).length > 1;
  return isGuess ? [] : likely;
}
