// Everything that joins the app to Weft. The hub is the sync server: it asks the app who may open a page
// and what a page first holds, and tells the app when a page has changed.
import { join } from 'node:path';
import { type Authenticate, createHub, type HubEvent, type Load } from 'y-weft';
import { dataDir, findPage, readContent, saveContent } from './database.ts';
import { accountOf } from './sessions.ts';

/** Where Tiptap keeps its content in a Yjs document. */
const ROOT = 'default';
/** The hub reads an empty root as `null`. */
const EMPTY_PAGE = { type: 'doc', content: [] };

/** `null` refuses for good. If the database fails, this throws, and the browser is told to try again. */
const authenticate: Authenticate = async ({ headers, document }) => {
  // Lists and search name no document, and would show pages that the caller may not see.
  if (document === undefined) return null;
  const account = await accountOf(headers.cookie);
  if (!account) return null;
  const page = findPage(document, account);
  if (!page) return null;
  return { sub: account, role: page.access === 'read' ? 'viewer' : 'editor' };
};

/** Runs when a page is opened that the hub has never had. From then on, the hub's copy is the live one. */
const load: Load = ({ document }) => {
  const json = readContent(document);
  return json ? { root: ROOT, json } : null;
};

/**
 * Copies a changed page to the app's table. If this throws, the hub sends the event again later.
 * So events can come twice and out of order. That is safe here: the content is read as it is now,
 * and `saveContent` never lets an earlier event overwrite a later one.
 */
async function onEvent({ type, timestamp, data }: HubEvent): Promise<void> {
  if (type !== 'document.updated' && type !== 'document.idle') return;
  const path = `/api/documents/${encodeURIComponent(data.document_id)}`;
  const response = await callHub(`${path}/content?root=${ROOT}`);
  const content = (await response.json()) ?? EMPTY_PAGE;
  const editor = data.last_user ?? null;
  if (!saveContent(data.document_id, { content, editor, at: timestamp })) return;
  await callHub(`${path}/messages`, { type: 'saved', editor, at: new Date() });
}

export const hub = await createHub({
  basePath: '/collab',
  dataDir: join(dataDir, 'hub'),
  authenticate,
  load,
  onEvent,
  eventGatherMs: 1000,
  // Browsers cannot send messages to each other, so a "saved" message can only come from the app.
  clientMessages: 'off',
  webApp: false,
  logLevel: 'warn',
});

/** Has the hub call `authenticate` again for editors that are open. Call it whenever rights change. */
export async function recheck(filter: { document?: string; sub?: string }): Promise<void> {
  await callHub('/api/recheck', filter);
}

/** Calls the hub's REST API in this process, as an admin. With a body, it posts that as JSON. */
async function callHub(path: string, body?: object): Promise<Response> {
  const headers = { 'Content-Type': 'application/json' };
  const response = await hub.fetch(path, body && { method: 'POST', headers, body: JSON.stringify(body) });
  if (!response.ok) throw new Error(`${path} answered ${response.status}: ${await response.text()}`);
  return response;
}
