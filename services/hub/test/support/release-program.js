// A program written against the released client. It takes a hub's URL, a token and a document id, and prints what it saw.
import { setTimeout as sleep } from 'node:timers/promises';
import { WeftClient, WeftError } from 'y-weft-client';
import * as Y from 'yjs';

const [url, token, id] = process.argv.slice(1);
const [writer, reader] = [0, 1].map(() => new WeftClient(url, { token: () => token }));
const { rest } = writer;

async function until(read) {
  for (const end = Date.now() + 30_000; Date.now() < end; await sleep(40)) {
    const value = await read();
    if (value) return value;
  }
  throw new Error(`Waited 30 s for ${read}`);
}

await rest.create({ id, title: 'Draft' });
const [mine, theirs] = [writer.open(id), reader.open(id)];
await Promise.all([mine.whenSynced(), theirs.whenSynced()]);
const waved = new Promise((resolve) => theirs.onMessage('wave', resolve));
const child = new Y.Doc();
child.getText('text').insert(0, 'child');
mine.doc.getMap('children').set('first', child);
mine.doc.getText('text').insert(0, 'typed');
mine.awareness.setLocalState({ name: 'Ada' });
mine.send('wave', { from: 'Ada' });
await mine.whenSaved();

const seen = {
  state: mine.status.state,
  text: await until(() => theirs.doc.getText('text').toString()),
  subdocument: await until(() => theirs.doc.getMap('children').get('first')?.getText('text').toString()),
  awareness: await until(() => theirs.awareness.getStates().get(mine.doc.clientID)?.name),
  message: await waved,
  me: (await rest.me()).sub,
  present: (await rest.presence(id)).some(({ state }) => state.name === 'Ada'),
};

const version = await rest.saveVersion(id, 'First');
const { etag } = await rest.getState(id);
await rest.putRoot(id, 'text', 'text', 'replaced', { ifMatch: etag });
await until(() => theirs.doc.getText('text').toString() === 'replaced');
seen.staleWrite = await rest
  .putRoot(id, 'text', 'text', 'late', { ifMatch: etag })
  .catch((error) => error instanceof WeftError && error.context.status);
const copy = await rest.fork(id);
await rest.restoreVersion(id, version.id);
seen.restored = await rest.getRoot(id, 'text', 'text');
seen.fork = (await rest.getContent(copy.id)).text;
seen.versions = (await rest.versions(id)).data.map(({ name }) => name);
seen.title = (await rest.update(id, { title: `Final ${id}` })).title;
seen.found = await until(async () => (await rest.search(`final ${id}`)).data[0]?.id);
seen.listed = (await rest.list()).data.some((document) => document.id === id);

await rest.delete(id);
await until(() => theirs.status.state === 'stopped');
seen.deleted = await rest.get(id).catch((error) => error.code);
seen.undeleted = (await rest.restore(id)).id;
seen.firstEvent = (await rest.events()).data.find(({ data }) => data.document_id === id).type;

for (const client of [writer, reader]) client.destroy();
console.log(JSON.stringify(seen));
