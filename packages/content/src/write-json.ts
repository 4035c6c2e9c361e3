import { WeftError } from '@weft/protocol';
import type * as Y from 'yjs';
import type { EditorName } from './editors/editor-names.ts';
import { fitProseMirrorJson } from './editors/prosemirror/json.ts';
import { CELLS, completeCells, completeMeta, isCells, isMeta, META } from './json/jupyter.ts';
import { checkKeyValues } from './json/key-value.ts';
import { kindOfJson, shapeOfJson } from './json/model.ts';
import { jsonOf } from './json.ts';
import { Patcher } from './patch/patcher.ts';
import { canonical, emptyRoot, type Shape } from './shape.ts';
import { wrongForm } from './wrong-form.ts';

/** Makes a root read as this JSON value does. Plain text is written as a JSON string is. */
export function writeJsonTo(
  doc: Y.Doc,
  name: string,
  have: Shape | undefined,
  json: unknown,
  named?: EditorName,
): void {
  const kind = kindOfJson(json, have);
  if (kind === 'value')
    throw new WeftError('INVALID_OPERATION', 'A root must be an object, an array or a string.');
  if (have && have.kind !== kind) throw wrongForm(have);
  const root = have ?? emptyRoot(doc, name, kind);
  const want = wantedRoot(name, have, json, { ...root, entries: have?.entries });
  if (want.kind !== kind) throw wrongForm(root);
  checkKeyValues(root, want);
  new Patcher().patch(root, fitProseMirrorJson(want, have, named));
}

function wantedRoot(name: string, have: Shape | undefined, json: unknown, root: Shape): Shape {
  if (isCells(name, have, json)) {
    const stored = new Set(have?.items?.map((cell) => canonical(jsonOf(cell))));
    const cells = completeCells(json, (cell) => stored.has(canonical(cell)));
    return shapeOfJson(cells, root, [CELLS]);
  }
  return isMeta(name, have, json) ? shapeOfJson(completeMeta(json), root, [META]) : shapeOfJson(json, root);
}
