import { expect } from 'vitest';
import * as Y from 'yjs';
import { editor, writing } from './clients.ts';
import { root } from './content.ts';
import { reach } from './hub.ts';
import { as, sign } from './tokens.ts';

const TITLE = 'Roadmap "é😀"\0\n';
const MARKDOWN = '# Minutes\n\nA **bold** marmot.\n';
const ODD_ID = 'team/a b?é';
/** More than one slice of a stored value. */
const LARGE = 'walrus '.repeat(200_000);

const TEXTS = {
  plan: 'second heron',
  'plan#sub:a': 'child',
  'plan#sub:a#sub:b': 'grandchild',
  [ODD_ID]: 'locked lynx',
  large: LARGE,
  open: 'saved otter, logged badger',
  fresh: 'logged ferret',
};
/** Their last edits are only in the log, so the next hub may count them in `version` and `updated_at`. */
const UNSAVED = ['open', 'fresh'];

export const at = (id, rest = '') => `/api/documents/${encodeURIComponent(id)}${rest}`;

export async function succeeds(answer) {
  const response = await answer;
  expect(response.ok, await response.text()).toBe(true);
}

/** Waits until a search for the word gives just these documents. */
export function finds(hub, word, ...ids) {
  const search = async () => (await hub.json('GET', `/api/search?q="${word}"`)).data.map(({ id }) => id);
  return expect.poll(search, { interval: 100, message: `A search for "${word}"` }).toEqual(ids);
}

/** Settings under which the release saves a document only when its last client leaves. */
export const SAVING_ON_CLOSE = { SNAPSHOT_INTERVAL_MS: '3600000', ROOM_IDLE_MS: '0' };

/** Stores some of everything. Gives the tokens that it revoked. */
export async function storeEverything(hub) {
  const send = (method, path, body) => succeeds(hub.request(method, path, { body }));
  const revoked = [await sign({ jti: 'lost' }), await sign({ sub: 'gone' })];
  const revoking = Promise.all(
    [{ jti: 'lost' }, { sub: 'gone' }].map((body) => send('POST', '/api/revocations', body)),
  );

  await send('POST', '/api/documents', { id: 'plan', title: TITLE, type: 'board' });
  await succeeds(root(hub, 'plan').put('text', 'first draft'));
  await send('POST', at('plan', '/versions'), { name: 'First' });
  await succeeds(root(hub, 'plan').put('text', TEXTS.plan));
  await succeeds(root(hub, 'minutes', 'default').put('markdown', MARKDOWN));
  for (const id of ['plan#sub:a', 'plan#sub:a#sub:b', ODD_ID, 'large'])
    await succeeds(hub.put(id, writing(TEXTS[id])));
  for (const id of ['deleted', 'deleted#sub:a', 'purged']) await succeeds(hub.put(id, writing(`in ${id}`)));
  await succeeds(hub.put('open', writing('saved otter, typo')));
  await succeeds((await as(hub, { workspace: 'other' })).put('plan', writing('elsewhere')));
  await send('PATCH', at(ODD_ID), { locked: true });
  await send('DELETE', at('deleted'));
  await send('DELETE', at('purged', '?purge=true'));
  await Promise.all([revoking, finds(hub, 'heron', 'plan'), finds(hub, 'otter', 'open')]);
  return revoked;
}

/** Makes edits that stay in the log, because their clients stay. Gives the way to make those leave. */
export async function typeUnsaved(hub) {
  const [open, fresh] = await Promise.all(UNSAVED.map((id) => editor(hub, id)));
  open.doc.getText('text').delete('saved otter, '.length, 'typo'.length);
  open.type('logged badger');
  fresh.type(TEXTS.fresh);
  for (const id of UNSAVED) await expect.poll(() => hub.text(id)).toBe(TEXTS[id]);
  return () => {
    for (const client of [open, fresh]) client.leave();
  };
}

/** What a hub says of its documents: metadata, content, the ids of all items and deletions, and versions. */
export async function describeDocuments(hub) {
  const { data } = await hub.json('GET', '/api/documents');
  const described = data.map(async ({ size, version, updated_at, ...metadata }) => ({
    ...metadata,
    ...(!UNSAVED.includes(metadata.id) && { version, updated_at }),
    content: (await hub.json('GET', at(metadata.id, '/content'))).data,
    history: Buffer.from(Y.encodeSnapshot(Y.snapshot(await hub.doc(metadata.id)))).toString('hex'),
    versions: (await hub.json('GET', at(metadata.id, '/versions'))).data,
  }));
  return (await Promise.all(described)).sort((a, b) => a.id.localeCompare(b.id));
}

export const events = async (hub) => (await hub.json('GET', '/api/events?limit=100')).data;

/** Checks all that `storeEverything` and `typeUnsaved` wrote, and that it can be worked on. */
export async function expectEverything(hub, described) {
  // Search comes first: it must not depend on someone opening the document.
  const words = {
    roadmap: 'plan',
    heron: 'plan',
    marmot: 'minutes',
    lynx: ODD_ID,
    walrus: 'large',
    badger: 'open',
    ferret: 'fresh',
  };
  for (const [word, id] of Object.entries(words)) await finds(hub, word, id);
  for (const word of ['typo', 'deleted', 'elsewhere']) await finds(hub, word);

  expect(await describeDocuments(hub)).toMatchObject(described);
  for (const [id, text] of Object.entries(TEXTS)) expect(await hub.text(id), id).toBe(text);
  expect(await hub.metadata('plan')).toMatchObject({ title: TITLE, type: 'board', owner_id: 'ada' });
  expect(await root(hub, 'minutes', 'default').get('markdown')).toBe(MARKDOWN);
  expect(await (await as(hub, { workspace: 'other' })).text('plan')).toBe('elsewhere');

  const author = await as(hub, { role: 'editor' });
  const statusOf = async (id) => (await author.put(id, writing('refused'))).status;
  expect(await Promise.all([ODD_ID, 'deleted', 'purged'].map(statusOf))).toEqual([423, 410, 410]);
  await succeeds(hub.request('POST', at('deleted', '/restore')));
  for (const id of ['deleted', 'deleted#sub:a']) expect(await hub.text(id)).toBe(`in ${id}`);
  await succeeds(hub.request('POST', at('plan', '/versions/1/restore')));
  expect(await hub.text('plan')).toBe('first draft');

  const client = await editor(hub, 'open');
  await client.sees(TEXTS.open);
  client.type('!');
  await expect.poll(() => hub.text('open')).toBe(`${TEXTS.open}!`);
}

export async function expectRevoked(hub, tokens) {
  const statusOf = async (token) => (await reach(hub.url, token).request('GET', '/api/me')).status;
  expect(await Promise.all([...tokens, await sign()].map(statusOf))).toEqual([401, 401, 200]);
}
