import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { connect, writing } from '../support/clients.ts';
import { refused } from '../support/http.ts';
import { hub } from '../support/hub.ts';
import { as, SECRET } from '../support/tokens.ts';

const PATH = '/api/documents/notes';
const isLocked = (answer) => refused(answer, 423, 'DOCUMENT_LOCKED');

async function adasDocument() {
  const server = await hub({ jwtSecret: SECRET });
  const [ada, admin] = [await as(server), await as(server, { sub: 'root', role: 'admin' })];
  for (const id of ['notes', 'notes#sub:old']) await ada.put(id, writing(id));
  return { server, ada, admin, lock: (locked) => admin.request('PATCH', PATH, { body: { locked } }) };
}

test('what an admin locked and deleted, only an admin restores', async () => {
  const { ada, admin, lock } = await adasDocument();
  await lock(true);
  await admin.request('DELETE', PATH);
  await isLocked(ada.request('POST', `${PATH}/restore`));
  expect((await ada.request('GET', PATH)).status).toBe(410);
  expect((await admin.json('POST', `${PATH}/restore`)).data).toMatchObject({ locked: true });
});

test('a locked document takes versions only from admins', async () => {
  const { ada, admin, lock } = await adasDocument();
  await lock(true);
  for (const path of [PATH, `${PATH}%23sub:old`]) {
    await isLocked(ada.request('POST', `${path}/versions`));
    expect((await admin.request('POST', `${path}/versions`)).status).toBe(201);
    expect((await ada.json('GET', `${path}/versions`)).data).toMatchObject([{ created_by: 'root' }]);
  }
});

test('a locked document takes no new subdocument, and a client that has one saves it after the unlock', async () => {
  const { server, ada, lock } = await adasDocument();
  await lock(true);
  await isLocked(ada.put('notes#sub:new', writing('a')));
  const text = { body: 'a', headers: { 'Content-Type': 'text/plain' } };
  await isLocked(ada.request('PUT', `${PATH}%23sub:new/content?root=text`, text));
  const client = connect(ada, 'notes%23sub:new');
  client.type('kept');
  await expect.poll(() => client.closes[0]?.[1]).toBe('DOCUMENT_LOCKED');
  expect(await server.sql("select from weft.documents where id = 'notes#sub:new'")).toEqual([]);
  await lock(false);
  await expect.poll(() => ada.text('notes#sub:new').catch(() => '')).toBe('kept');
});

test.each([
  ['PATCH', '', { title: 'New' }],
  ['DELETE', '', undefined],
  ['POST', '/versions', undefined],
])('a lock that commits during %s %s holds', async (method, path, body) => {
  const { server, ada } = await adasDocument();
  await ada.metadata('notes');
  const locking = new pg.Client(server.databaseUrl);
  await locking.connect();
  onTestFinished(() => locking.end());
  await locking.query('begin; update weft.documents set locked = true');
  const answer = ada.request(method, PATH + path, { body });
  const waiting = `select from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'
    and query like '%from weft.documents where key = $1%'`;
  await expect.poll(() => server.sql(waiting)).toHaveLength(1);
  await locking.query('commit');
  await isLocked(answer);
});
