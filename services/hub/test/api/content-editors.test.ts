import { expect, test } from 'vitest';
import * as Y from 'yjs';
import { blocknoteDriver } from '../../../../packages/content/test/support/blocknote.ts';
import { installDom } from '../../../../packages/content/test/support/dom.ts';
import { lexicalDriver, openLexical } from '../../../../packages/content/test/support/lexical.ts';
import { slate } from '../../../../packages/content/test/support/slate.ts';
import { tiptapWith } from '../../../../packages/content/test/support/tiptap.ts';
import { editor } from '../support/clients.ts';
import { root } from '../support/content.ts';
import { refused } from '../support/http.ts';
import { hub } from '../support/hub.ts';
import { finds, succeeds } from '../support/release-content.ts';

test('search finds every word that Lexical, Slate, BlockNote and Tiptap show, and mentions', async () => {
  const drivers = [lexicalDriver(1), slate, blocknoteDriver, tiptapWith({ inlineImages: false })];
  const samples = [];
  const removeDom = installDom();
  try {
    for (const driver of drivers) {
      const doc = await driver.sample();
      samples.push({ id: driver.name, update: Y.encodeStateAsUpdate(doc), ...(await driver.open(doc)) });
    }
  } finally {
    await removeDom();
  }

  const server = await hub();
  const search = async (word) =>
    (await server.json('GET', `/api/search?q="${word}"`)).data.map(({ id }) => id);
  for (const { id, update, text } of samples) {
    await succeeds(server.put(id, update));
    const words = new Set(text.match(/\p{L}+/gu));
    expect(words.size, id).toBeGreaterThan(10);
    for (const word of words) await expect.poll(() => search(word), { message: word }).toContain(id);
  }
  expect(await search('Ada')).toContain('Tiptap');
  expect(await search('Al')).toContain(lexicalDriver(1).name);
});

test('an open Lexical editor sees edits live, and a body that does not suit it is told what does', async () => {
  const server = await hub();
  await server.put('plan', Y.encodeStateAsUpdate(await lexicalDriver(1).sample()));
  const lexical = openLexical(1);
  await editor(server, 'plan', { doc: lexical.doc });
  await expect.poll(lexical.text).toContain('Launch plan');
  const before = lexical.text();

  const content = root(server, 'plan', 'root');
  await succeeds(content.patch([{ find: 'Launch', replace: 'Landing' }, { append: 'Feed the marmot' }]));
  await expect
    .poll(lexical.text)
    .toBe(`${before.replace('Launch', 'Landing').slice(0, -1)}\nFeed the marmot\n\n`);
  await finds(server, 'marmot', 'plan');
  await refused(content.put('text', 'a'), 409, 'CONFLICT', 'a Lexical document');
});
