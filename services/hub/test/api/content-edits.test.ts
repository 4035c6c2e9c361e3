import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { editor, writing } from '../support/clients.ts';
import { pair } from '../support/cluster.ts';
import { root } from '../support/content.ts';
import { refused } from '../support/http.ts';
import { hub, newDatabase, proxied, sql } from '../support/hub.ts';
import { blockCommits } from '../support/obstacle.ts';
import { disguisedPoison, plant } from '../support/poison.ts';

const PATH = '/api/documents/notes/content?root=text';

test('edits are seen live, and typing in the same paragraph that the hub has not seen survives', async () => {
  const server = await hub();
  const notes = root(server, 'notes', 'default');
  await notes.put('markdown', '# Plan\n\nWe ship on **Friday** morning.');
  const [ada, offline] = [await editor(server, 'notes'), await editor(server, 'notes')];
  offline.provider.disconnect();
  offline.doc.getXmlFragment('default').get(1).get(0).insert(2, ' all');

  const answer = await notes.patch([{ find: '**Friday**', replace: '**Monday**' }, { append: 'For $&.' }]);
  expect(answer.status).toBe(204);
  await expect.poll(() => ada.doc.getXmlFragment('default').toString()).toContain('<bold>Monday</bold>');
  offline.provider.connect();
  await expect.poll(() => notes.get('text')).toBe('Plan\nWe all ship on Monday morning.\nFor $&.');
});

test('if one edit does not fit, none applies, and the answer has the count and describes the root', async () => {
  const server = await hub();
  const notes = root(server, 'notes');
  await refused(notes.patch([{ append: 'a' }]), 404, 'NOT_FOUND');
  await notes.put('text', 'one two two');
  const answer = await notes.patch([
    { find: 'one', replace: 'two' },
    { find: 'two', replace: '' },
  ]);
  expect([answer.status, (await answer.json()).error]).toMatchObject([
    409,
    { message: expect.stringMatching(/3 times.*This root is plain text/), details: { edit: 1, count: 3 } },
  ]);
  await refused(notes.patch([{ append: 'a' }], { 'If-Match': '"other"' }), 412, 'VERSION_CONFLICT');
  expect(await notes.get('text')).toBe('one two two');

  const [board, page] = [root(server, 'notes', 'board'), root(server, 'notes', 'default')];
  await board.put('json', { a: 'one' });
  await refused(board.patch([{ append: 'a' }]), 409, 'CONFLICT', 'a map, which takes a JSON object');
  await page.put('markdown', 'one');
  await refused(page.put('text', 'a'), 409, 'CONFLICT', 'which takes text/markdown or ProseMirror JSON');
});

test('edits are read however they were saved, at any size, and a wrong body is told what is wrong', async () => {
  const server = await hub();
  await root(server, 'notes').put('text', '😀');
  const long = 'é'.repeat(100_000);
  const body = gzipSync(Buffer.from(`\ufeff${JSON.stringify({ edits: [{ append: long }] })}`, 'utf16le'));
  await server.request('PATCH', PATH, { body });
  const bodies = [
    ['', 'edits'],
    ['{"edits":', 'not JSON'],
    [{ edits: [] }, 'edits'],
    [{ edits: [{ find: 'a' }] }, 'The body field "edits.0" must be {"find"'],
    [{ edits: [{ find: 'a', replace: 'b', append: 'c' }] }, 'edits.0'],
    [{ edits: [{ find: '', replace: 'a' }] }, 'must not be empty'],
    [{ edits: [{ find: '\ud83d', replace: '' }] }, 'surrogate'],
  ];
  for (const [body, words] of bodies)
    await refused(server.request('PATCH', PATH, { body }), 422, 'VALIDATION_ERROR', words);
  await refused(server.request('PATCH', `${PATH}&editor=word`, { body }), 422, 'VALIDATION_ERROR', 'tiptap');
  expect(await server.text('notes')).toBe(`😀${long}`);
});

test('edits on two hubs at once each apply once, beside typing, and only one of rivals finds its text', async () => {
  const { left, right } = await pair();
  await root(left, 'notes').put('text', 'open:');
  const ada = await editor(right, 'notes');
  const numbers = [0, 1, 2, 3, 4, 5];
  const send = (edit) =>
    numbers.map(async (number) => {
      const { status } = await root(number % 2 ? left : right, 'notes').patch([edit(number)]);
      ada.doc.getText('text').insert(0, '.');
      return status;
    });
  const rivals = send((number) => ({ find: 'open', replace: `taken by ${number}` }));
  expect(await Promise.all(send((number) => ({ append: ` ${number}` })))).toEqual(Array(6).fill(204));
  const statuses = await Promise.all(rivals);
  expect(statuses.toSorted()).toEqual([204, 409, 409, 409, 409, 409]);

  await expect.poll(async () => ada.text() === (await left.text('notes'))).toBe(true);
  const [start, appended] = ada.text().split(': ');
  expect(start.replaceAll('.', '')).toBe(`taken by ${statuses.indexOf(204)}`);
  expect([start.split('.').length - 1, appended.split(' ').map(Number).sort()]).toEqual([12, numbers]);
});

test.each(['succeeds', 'fails'])(
  'if the link to Postgres breaks during a commit that %s, an append is written once, and the answer is 204',
  async (outcome) => {
    const databaseUrl = await newDatabase();
    const link = await proxied(databaseUrl);
    const server = await hub({ databaseUrl: link.url });
    const notes = root(server, 'notes');
    await notes.put('text', 'one');
    const ada = await editor(server, 'notes');
    const commits = await blockCommits({ databaseUrl, sql: (text) => sql(databaseUrl, text) });
    const answer = notes.patch([{ append: ' two' }]);
    await commits.reached();
    link.cut();
    if (outcome === 'fails') await commits.abort();
    await commits.remove();
    link.heal();
    expect([(await answer).status, await server.text('notes')]).toEqual([204, 'one two']);
    await ada.sees('one two');
  },
);

test('an edit is written although the log holds an update that Yjs throws on', async () => {
  const server = await hub();
  await server.put('notes', writing('one'));
  await plant(server, 'notes', disguisedPoison());
  const answer = await root(server, 'notes').patch([{ append: ' two' }]);
  expect([answer.status, await server.text('notes')]).toEqual([204, 'one two']);
});

test('a body with too many nodes gets 413, and creates nothing', async () => {
  const server = await hub();
  const notes = root(server, 'notes', 'default');
  const table = `| a | b |\n| - | - |\n${'| 1 | 2 |\n'.repeat(80_000)}`;
  const json = `{"type":"doc","content":[${Array(500_000).fill('{"type":"paragraph"}')}]}`;
  await refused(notes.put('markdown', table), 413, 'TOO_LARGE', 'over 500000 nodes');
  await refused(notes.put('json', json), 413, 'TOO_LARGE', 'over 500000 nodes');
  expect((await server.json('GET', '/api/documents')).data).toEqual([]);
});
