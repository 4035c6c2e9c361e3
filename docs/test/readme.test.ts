import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import * as Y from 'yjs';
import { packageFile } from '../../services/hub/src/package-files.ts';
import { hub } from '../../services/hub/test/support/hub.ts';
import { reader } from './reader.ts';

const README = readFileSync(packageFile('README.md'), 'utf8');

test("the README's two clients sync, and its commands read the document", async () => {
  const server = await hub();
  // The sample runs in the repository, which has these packages.
  const you = reader(`${README}\nnpm install ws y-websocket yjs`, {
    '127.0.0.1:8080': new URL(server.url).host,
  });
  you.install();
  you.saveFiles();
  const [printed, json] = (await you.run(you.commands('node try.mjs'))).split('\n');
  expect(printed).toBe('Hello');
  expect(JSON.parse(json).data).toEqual({ text: 'Hello' });
  const doc = new Y.Doc();
  Y.applyUpdate(doc, readFileSync(join(you.folder, 'notes.yjs')));
  expect(doc.getText('text').toString()).toBe('Hello');
});

test('the README lists every page of the manual', () => {
  const pages = readdirSync(packageFile('docs')).filter((name) => name.endsWith('.md'));
  expect(pages.filter((name) => !new RegExp(`^\\| \\[.+\\]\\(docs/${name}\\)`, 'm').test(README))).toEqual(
    [],
  );
});

test('the npm scripts that the README names exist', () => {
  const { scripts } = JSON.parse(readFileSync(packageFile('package.json'), 'utf8'));
  const named = [...README.matchAll(/^npm (?:run )?(\S+)/gm)].map(([, name]) => name);
  expect(named).toContain('start');
  expect(Object.keys(scripts)).toEqual(expect.arrayContaining(named));
});
