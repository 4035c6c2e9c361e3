import { copyFileSync, existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { expect, onTestFinished, test } from 'vitest';
import WebSocket from 'ws';
import { example } from '../../../services/hub/test/support/examples.ts';
import { hub } from '../../../services/hub/test/support/hub.ts';
import { projectWith, run, typeCheck } from '../../../services/hub/test/support/packing.ts';

const CONSUMER = `
import { WeftClient, type WeftError } from 'y-weft-client';
import { useStatus } from 'y-weft-client/react';
import * as Y from 'yjs';

const notes = new WeftClient('http://localhost', { retryMs: 1 }).open('notes', { doc: new Y.Doc() });
export const reason: WeftError | undefined = useStatus(notes).reason;
// @ts-expect-error The codes have a type of their own.
export const wrong = reason?.code === 'NO_SUCH_CODE';
`;

/** It ends by itself only if no timer or socket is left. */
const script = (load, url) => `(async () => {
  const [{ WeftClient }, Y] = [${load}('y-weft-client'), ${load}('yjs'), ${load}('y-weft-client/react')];
  const listening = new Set();
  Object.assign(globalThis, { addEventListener: (name) => listening.add(name), removeEventListener: (name) => listening.delete(name) });
  const client = new WeftClient('${url}');
  const notes = client.open('notes');
  notes.doc.getMap().set('child', new Y.Doc());
  notes.awareness.setLocalState({});
  await notes.whenSaved();
  client.open('pending', { token: () => new Promise(() => {}), cache: 'none' });
  const before = listening.size;
  client.destroy();
  setImmediate(() => console.log(notes.doc instanceof Y.Doc, before, listening.size, process.getActiveResourcesInfo().filter((kind) => kind === 'Timeout').length <= 1));
})()`;

test('packed and installed alone, it serves ESM and CommonJS with types and one Yjs, and the examples run', async () => {
  const project = await projectWith('packages/client', 'yjs@13', 'react@19');
  expect(['y-weft', 'pg', '@weft'].filter((name) => existsSync(join(project, 'node_modules', name)))).toEqual(
    [],
  );
  expect(await typeCheck(project, { 'a.mts': CONSUMER, 'b.cts': CONSUMER })).toBe('');

  const server = await hub();
  for (const [name, load] of [
    ['use.mjs', 'await import'],
    ['use.cjs', 'require'],
  ]) {
    writeFileSync(join(project, name), `console.error = console.log;\n${script(load, server.url)}`);
    expect(await run(project, process.execPath, name)).toBe('true 2 0 true\n');
  }

  const examples = [
    ['docs/client.md', 'whenSaved', 'Hello\n'],
    ['docs/client.md', 'onMessage', 'Ada waves\n'],
    ['docs/client.md', 'WeftRest', 'Plan\n'],
    ['docs/moving.md', 'WeftClient', 'synced\n'],
  ];
  for (const [page, words, output] of examples) {
    copyFileSync(
      example(page, words, (code) => code.replace('127.0.0.1:8080', new URL(server.url).host)),
      join(project, 'try.mjs'),
    );
    expect(await run(project, process.execPath, 'try.mjs'), words).toBe(output);
  }
}, 300_000);

test('it runs with only the globals of React Native, which has no TextDecoder', async () => {
  const stdin = { contents: "export * from 'y-weft-client';", resolveDir: import.meta.dirname };
  const bundled = await build({ stdin, bundle: true, globalName: 'weft', write: false });
  const timers = { setTimeout, clearTimeout, setInterval, clearInterval, queueMicrotask, performance };
  const web = { WebSocket, fetch, URL, URLSearchParams, AbortController, AbortSignal: class {}, crypto };
  const scope = { ...timers, ...web, console, Uint8Array, ArrayBuffer };
  const { WeftClient, WeftRest } = runInNewContext(`${bundled.outputFiles[0].text}; weft`, scope);

  const server = await hub();
  const client = new WeftClient(server.url);
  onTestFinished(() => client.destroy());
  const notes = client.open('größe');
  notes.doc.getText('text').insert(0, 'héllo 🌍');
  await notes.whenSaved();
  expect(await server.text('größe')).toBe('héllo 🌍');
  expect(await new WeftRest(server.url).get('größe')).toMatchObject({ id: 'größe' });
});

test('it adds under 10 KB, gzipped, to a page that has Yjs', async () => {
  async function size(...names) {
    const stdin = {
      contents: names.map((name) => `export * from '${name}';`).join(''),
      resolveDir: import.meta.dirname,
    };
    // That one is loaded only by those who use the cache.
    const options = {
      stdin,
      external: ['y-indexeddb'],
      bundle: true,
      minify: true,
      format: 'esm',
      write: false,
    };
    return gzipSync((await build(options)).outputFiles[0].contents).length;
  }
  expect((await size('yjs', 'y-weft-client')) - (await size('yjs'))).toBeLessThan(10_000);
});
