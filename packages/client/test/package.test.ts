import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import { gzipSync } from 'node:zlib';
import { build, transform } from 'esbuild';
import { expect, onTestFinished, test } from 'vitest';
import WebSocket from 'ws';
import { example } from '../../../services/hub/test/support/examples.ts';
import { hub } from '../../../services/hub/test/support/hub.ts';
import { projectWith, run, typeCheck } from '../../../services/hub/test/support/packing.ts';
import { samples, sampleWith } from './support.ts';

const CONSUMER = `
import { type ClientOptions, type DocumentOptions, type Token, WeftClient, type WeftError } from 'y-weft-client';
import { useDocument, useShared, useStatus } from 'y-weft-client/react';
import * as Y from 'yjs';

const notes = new WeftClient('http://localhost', { retryMs: 1 }).open('notes', { doc: new Y.Doc() });
export const reason: WeftError | undefined = useStatus(notes).reason;
// @ts-expect-error The codes have a type of their own.
export const wrong = reason?.code === 'NO_SUCH_CODE';

// Programs call the token of these types, and use the JSON of a type that is there with no check.
export const ask = (token: Token, a: ClientOptions, b: DocumentOptions) => [token(), a.token?.(), b.token?.()];
export const length: number = useShared(notes.doc.getText()).length;
export class Own extends WeftClient {
  override open(id: string, options?: DocumentOptions) {
    return super.open(id, options);
  }
}

const options: ClientOptions<string> = { token: 'a' };
const later = useDocument(new Own('http://localhost', options), 'notes', { token: 'b', cache: 'ada' });
// @ts-expect-error There is no text in the first render.
export const early: string = useShared(later?.doc.getText());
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
  const project = await projectWith('packages/client', 'yjs@13', 'react@19', '@types/react@19');
  expect(['y-weft', 'pg', '@weft'].filter((name) => existsSync(join(project, 'node_modules', name)))).toEqual(
    [],
  );
  const manual = Object.fromEntries(samples().map((code, index) => [`manual-${index}.tsx`, code]));
  const files = { 'a.mts': CONSUMER, 'b.cts': CONSUMER, ...manual };
  expect(await typeCheck(project, files, '--jsx', 'react-jsx')).toBe('');

  const server = await hub();
  for (const [name, load] of [
    ['use.mjs', 'await import'],
    ['use.cjs', 'require'],
  ]) {
    writeFileSync(join(project, name), `console.error = console.log;\n${script(load, server.url)}`);
    expect(await run(project, process.execPath, name)).toBe('true 2 0 true\n');
  }

  for (const [sample, output] of [
    [sampleWith('whenSaved'), 'Hello\n'],
    [sampleWith('onMessage'), 'user-1 waves\n'],
    [sampleWith('editRoot'), 'Plan We ship on Friday.\n'],
    [readFileSync(example('docs/moving.md', 'WeftClient'), 'utf8'), 'synced\n'],
  ]) {
    const { code } = await transform(sample.replace('127.0.0.1:8080', new URL(server.url).host), {
      loader: 'ts',
    });
    writeFileSync(join(project, 'try.mjs'), code);
    expect(await run(project, process.execPath, 'try.mjs')).toBe(output);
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
