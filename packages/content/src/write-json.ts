import type * as Y from 'yjs';
import { rootOfJson } from './json.ts';
import { Patcher } from './patch/patcher.ts';
import { emptyRoot, type Shape } from './shape.ts';
import { wrongForm } from './wrong-form.ts';

/** Makes a root read as this JSON value does. Plain text is written as a JSON string is. */
export function writeJsonTo(doc: Y.Doc, name: string, have: Shape | undefined, json: unknown): void {
  const want = rootOfJson(json, have);
  if (have && have.kind !== want.kind) throw wrongForm(have);
  new Patcher(true).patch(have ?? emptyRoot(doc, name, want.kind), want);
}
