// What a user can do with edits that the hub refuses.

import { editorOf } from '@weft/content/editors/editors';
import { escapeHtml, writeHtml } from '@weft/content/html';
import { jsonOf } from '@weft/content/json';
import { rootShapes } from '@weft/content/shape';
import { clearDocument, IndexeddbPersistence } from 'y-indexeddb';
import * as Y from 'yjs';
import { type Account, cacheOf, confirmUser, rest } from '../app/account.ts';
import { download } from '../app/download.ts';
import { type Note, readNotes, removeNotes } from './notes.ts';
import type { Unsent } from './outbox.ts';
import { copiesOf } from './tracking.ts';

/** As y-weft-client names it. */
const databaseOf = (account: Account, id: string): string => `${cacheOf(account)}:${id}`;
const notesOf = (account: Account, id: string): Note[] => readNotes(account).filter((note) => note.id === id);

async function readCopy(account: Account, id: string): Promise<Y.Doc> {
  const doc = new Y.Doc();
  const cache = new IndexeddbPersistence(databaseOf(account, id), doc);
  // `whenSynced` never settles if the database cannot be opened.
  await cache._db;
  await cache.whenSynced;
  await cache.destroy();
  for (const live of copiesOf(id)) Y.applyUpdate(doc, Y.encodeStateAsUpdate(live.doc));
  return doc;
}

/** Downloads this browser's copy: rich text as HTML, and anything else as JSON. */
export async function downloadCopy(account: Account, { id, title }: Unsent): Promise<void> {
  const roots = rootShapes(await readCopy(account, id));
  const text = roots.get('default');
  const blocks = text && editorOf(text)?.read(text);
  const name = title || 'Untitled';
  if (blocks) {
    const head = `<!doctype html><meta charset="utf-8"><title>${escapeHtml(name)}</title>`;
    download(`${name}.html`, `${head}\n${writeHtml(blocks)}`);
  } else {
    const content = Object.fromEntries([...roots].map(([root, shape]) => [root, jsonOf(shape)]));
    download(`${name}.json`, JSON.stringify(content, null, 2));
  }
}

/** Erases this browser's copy, with its unsent edits. */
export async function discard(account: Account, { id }: Unsent): Promise<void> {
  const notes = notesOf(account, id);
  // An open copy would still send the edits.
  for (const live of copiesOf(id)) live.destroy();
  await clearDocument(databaseOf(account, id));
  removeNotes(notes);
}

/** Moves this browser's copy into a new document on the hub, and returns its id. */
export async function saveAsNew(account: Account, unsent: Unsent): Promise<string> {
  const update = Y.encodeStateAsUpdate(await readCopy(account, unsent.id));
  await confirmUser(account);
  const { id } = await rest.create({ type: unsent.type, title: `${unsent.title.slice(0, 900)} (my copy)` });
  try {
    await rest.putState(id, update);
  } catch (error) {
    await rest.delete(id).catch(() => {});
    throw error;
  }
  await discard(account, unsent);
  return id;
}
