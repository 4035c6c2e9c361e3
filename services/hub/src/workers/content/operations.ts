import { scanUpdate, type Update, WeftError } from '@weft/protocol';
import * as Y from 'yjs';
import type { ClientId } from '../../rooms/client-ids.ts';
import { build } from '../build.ts';
import { escapeHtml, writeHtml } from './html.ts';
import { jsonOf, parseJson, rootOfJson } from './json.ts';
import { shapeOfMarkdown } from './markdown-merge.ts';
import { writeMarkdown } from './markdown-write.ts';
import { Patcher } from './patch.ts';
import { docOf } from './rich-text.ts';
import { ROOT_TYPES, type RootKind, rootShape, rootShapes, type Shape, shapeOf, textOf } from './shape.ts';

export type Form = 'json' | 'text' | 'markdown' | 'html';

export interface Replacement {
  readonly root: string;
  readonly form: Exclude<Form, 'html'>;
  readonly text: string;
  readonly maxNesting: number;
  /** Refuses to change a root that has content. */
  readonly seeding?: boolean;
}

const KINDS: Record<string, string> = {
  text: 'plain text, which takes text/plain',
  fragment: 'rich text, which takes text/markdown or ProseMirror JSON',
  map: 'a map, which takes a JSON object',
  array: 'an array, which takes a JSON array',
};

/** One root in a form, or with none named, all of them as JSON. */
export function read(state: Uint8Array, root: string | undefined, form: Form): string {
  const doc = build([state]);
  if (root === undefined) {
    return JSON.stringify(
      Object.fromEntries([...rootShapes(doc)].map(([name, shape]) => [name, jsonOf(shape)])),
    );
  }
  const shape = rootShape(doc, root);
  if (form === 'json') return JSON.stringify(shape ? jsonOf(shape) : null);
  if (!shape) return '';
  if (shape.kind === 'fragment' && form !== 'text')
    return (form === 'html' ? writeHtml : writeMarkdown)(docOf(shape).content ?? []);
  if (form === 'text') return textOf(shape);
  if (shape.kind === 'text')
    return form === 'html' ? `<pre>${escapeHtml(textOf(shape))}</pre>` : textOf(shape);
  throw new WeftError('INVALID_OPERATION', 'This root is a map or an array. Read it as json or text.');
}

/** The update that makes a root read as given; nothing, if it does already. */
export function replace(
  state: Uint8Array,
  { root, form, text, maxNesting, seeding }: Replacement,
  lastId?: ClientId,
): Update | undefined {
  const doc = resume(build([state]), lastId);
  const have = rootShape(doc, root);
  const want =
    form === 'markdown'
      ? shapeOfMarkdown(text, have)
      : rootOfJson(form === 'json' ? parseJson(text, maxNesting) : text, have);
  if (have && have.kind !== want.kind) throw new WeftError('CONFLICT', `This root is ${KINDS[have.kind]}.`);
  const update = edit(doc, () => new Patcher(true).patch(have ?? emptyRoot(doc, root, want), want));
  if (update && have && seeding) throw new WeftError('CONFLICT', 'The document exists, with other content.');
  return update && scanUpdate(update);
}

/** The update that makes a document read as an earlier state of it did. */
export function restore(state: Uint8Array, earlier: Uint8Array, lastId?: ClientId): Update | undefined {
  const wanted = rootShapes(build([earlier]));
  const patcher = new Patcher(false);
  let doc = build([state]);
  const current = rootShapes(doc);
  for (const [name, have] of current) {
    // A text of nothing but embedded types cannot be told from an array of them.
    const items = wanted.get(name)?.kind === 'array' ? wanted.get(name)?.items : undefined;
    if (have.kind !== 'text' || !items?.every(({ source }) => source)) continue;
    wanted.set(name, { kind: 'text', runs: items.map((insert) => ({ insert, format: {} })) });
  }
  const clearing = edit(doc, () => {
    for (const [name, have] of current)
      if (wanted.get(name)?.kind !== have.kind) patcher.patch(have, { kind: have.kind });
  });
  // A root may come back as another type, and a Y.Doc holds on to the first.
  if (clearing) doc = build([state, clearing]);
  const filling = edit(resume(doc, lastId), () => {
    for (const [name, want] of wanted)
      patcher.patch(rootShape(doc, name) ?? emptyRoot(doc, name, want), want);
  });
  const updates = [clearing, filling].filter((update) => update !== undefined);
  return updates.length > 0 ? scanUpdate(Y.mergeUpdates(updates)) : undefined;
}

/** Makes a document write with an id that the hub has used before, if it holds all that was made with that id. */
function resume(doc: Y.Doc, id: ClientId | undefined): Y.Doc {
  if (id && Y.getState(doc.store, id.client) === id.clock) doc.clientID = id.client;
  return doc;
}

function edit(doc: Y.Doc, change: () => void): Uint8Array | undefined {
  let update: Uint8Array | undefined;
  doc.on('update', (made) => {
    update = made;
  });
  doc.transact(change);
  return update;
}

const emptyRoot = (doc: Y.Doc, name: string, { kind }: Shape): Shape =>
  shapeOf(doc.get(name, ROOT_TYPES[kind as RootKind]));
