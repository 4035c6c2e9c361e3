import { EDITS, type TextEdit } from '@weft/content/edits';
import { type Form, read as readRoot } from '@weft/content/read';
import { restore as restoreRoots } from '@weft/content/restore';
import { rootKind, rootShape } from '@weft/content/shape';
import { type Replacement, replace as replaceRoot } from '@weft/content/write';
import { type Edits, writeEdits } from '@weft/content/write-edits';
import { withRootDescribed } from '@weft/content/wrong-form';
import { scanUpdate, type Update, WeftError } from '@weft/protocol';
import type * as Y from 'yjs';
import { parse, parseJsonBody } from '../input.ts';
import { build } from './build.ts';
import { type BodyLimits, decodeContent } from './content-body.ts';
import { type Change, watchDeletions } from './deletion.ts';
import type { ClientId } from './editing.ts';
import { buildStored, edit, resume } from './editing.ts';
import type { Stored } from './packed.ts';

export const read = (state: Uint8Array, root: string | undefined, form: Form): string =>
  readRoot(build([state]), root, form);

/** The update that makes a root read as given. Undefined if it does already. `seeding` refuses to change content. */
export function replace(
  stored: Stored,
  replacement: Replacement & { readonly seeding?: boolean },
  lastId?: ClientId,
): Change | undefined {
  const doc = resume(buildStored(stored), lastId);
  const mayChange = !replacement.seeding || !rootKind(doc, replacement.root);
  const change = changeRoot(doc, replacement.root, () => replaceRoot(doc, replacement));
  if (change && !mayChange)
    throw new WeftError('CONFLICT', 'The document exists, with other content in this root.');
  return change;
}

/**
 * Reads JSON whatever the Content-Type says, as the other routes do. This runs in a worker, because edits may be large.
 */
export function decodeEdits(body: Uint8Array, charset: string | undefined, limits: BodyLimits): TextEdit[] {
  return parse(EDITS, parseJsonBody(decodeContent(body, 'json', charset, limits)), 'body').edits;
}

/** The update that applies edits to a root. Undefined if they change nothing. */
export function patch(stored: Stored, edits: Edits, lastId?: ClientId): Change | undefined {
  const doc = resume(buildStored(stored), lastId);
  return changeRoot(doc, edits.root, () => writeEdits(doc, edits));
}

/** The update that makes a document read as an earlier state of it did. */
export function restore(state: Uint8Array, earlier: Uint8Array, lastId?: ClientId): Update | undefined {
  const doc = resume(build([state]), lastId);
  const update = edit(doc, () => restoreRoots(doc, build([earlier])));
  return update && scanUpdate(update);
}

function changeRoot(doc: Y.Doc, root: string, write: () => void): Change | undefined {
  const deletedMuch = watchDeletions(doc);
  try {
    const update = edit(doc, write);
    return update && { ...scanUpdate(update), deletesMuch: deletedMuch() };
  } catch (error) {
    const shape = error instanceof WeftError && error.kind === 'CONFLICT' && rootShape(doc, root);
    throw shape ? withRootDescribed(error, shape) : error;
  }
}
