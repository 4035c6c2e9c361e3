import { readFileSync } from 'node:fs';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { browser } from '../../../services/hub/test/support/browser.ts';
import { editor, writing } from '../../../services/hub/test/support/clients.ts';
import { example } from '../../../services/hub/test/support/examples.ts';
import { serve } from '../../../services/hub/test/support/http.ts';
import { hub, proxied } from '../../../services/hub/test/support/hub.ts';

const visit = browser();

/** Serves a page that runs this module, from the client's build. */
async function site(contents) {
  const stdin = { contents, loader: 'jsx', resolveDir: import.meta.dirname };
  const { outputFiles } = await build({ stdin, bundle: true, write: false, jsx: 'automatic' });
  return serve(({ url }, response) =>
    url === '/app.js'
      ? response.end(outputFiles[0].text)
      : response
          .setHeader('Content-Type', 'text/html')
          .end('<div id="app"></div><script src="/app.js"></script>'),
  );
}

const cached = (url) =>
  site(`import { WeftClient } from 'y-weft-client';
    window.client = new WeftClient('${url}', { cache: 'ada', retryMs: 3_600_000, maxRetryMs: 3_600_000 });
    window.codes = [];
    client.on('error', ({ code }) => codes.push(code));
    window.notes = client.open('notes');
    window.text = notes.doc.getText('text');`);
const shows = (page, expression, value) => expect.poll(() => page.evaluate(expression)).toEqual(value);

test('offline edits survive a reload, and are sent as soon as the browser comes online', async () => {
  const server = await hub();
  const link = await proxied(server.url);
  await server.put('notes', writing('stored '));
  const page = await visit(await cached(link.url));
  await shows(page, '[notes.synced, notes.status.cached]', [true, true]);
  link.cut();
  await page.evaluate("text.insert(7, 'offline')");
  // A later transaction waits for the earlier ones.
  await page.evaluate(
    () =>
      new Promise((done) => {
        indexedDB.open('ada:notes').onsuccess = ({ target }) => {
          target.result.transaction('updates').objectStore('updates').count().onsuccess = () => done();
        };
      }),
  );
  await page.reload();
  await shows(page, '[text.toString(), notes.status.state, notes.status.unsaved]', [
    'stored offline',
    'offline',
    true,
  ]);

  await page.context().setOffline(true);
  link.heal();
  await page.context().setOffline(false);
  await page.evaluate('notes.whenSaved()');
  expect(await server.text('notes')).toBe('stored offline');

  await page.evaluate("void indexedDB.deleteDatabase('ada:notes')");
  await shows(page, '[notes.status.cached, codes.at(-1)]', [false, 'CACHE_FAILED']);
});

test.each([
  ['is forbidden', 'indexedDB.open = () => { throw new Error("Denied") }', ['CACHE_FAILED']],
  ['never answers', 'indexedDB.open = () => ({})', []],
  [
    'holds damaged data',
    `indexedDB.open('ada:notes').onupgradeneeded = ({ target: { result } }) => {
      result.createObjectStore('updates', { autoIncrement: true }).add(Uint8Array.of(9, 9));
      result.createObjectStore('custom');
    }`,
    [],
  ],
])('a cache that %s does not stop the document', async (_, prepare, codes) => {
  const server = await hub();
  const page = await visit(await cached(server.url), { prepare });
  await page.evaluate("text.insert(0, 'typed'), notes.whenSaved()");
  expect(await server.text('notes')).toBe('typed');
  await shows(page, 'codes', codes);
});

test("the manual's React example works in strict mode, and closes its document when unmounted", async () => {
  const server = await hub();
  const component = readFileSync(example('docs/client.md', 'useDocument'), 'utf8');
  const page = await visit(
    await site(`${component.replace('http://127.0.0.1:8080', server.url)}
      import { StrictMode } from 'react';
      import { createRoot } from 'react-dom/client';
      const root = createRoot(document.getElementById('app'));
      (window.show = (id) => root.render(<StrictMode>{id && <Shopping id={id} />}</StrictMode>))('first');`),
  );
  const open = async () =>
    (await server.json('GET', '/api/connections')).data.map(({ documents }) => documents);
  const bob = await editor(server, 'first');
  bob.awareness.setLocalState({});
  bob.doc.getArray('items').push(['Tea']);
  await page.getByText('Tea').waitFor();
  await page.getByRole('button').click();
  await page.getByText('saved, 2 here').waitFor();
  await expect.poll(() => bob.doc.getArray('items').toJSON()).toEqual(['Tea', 'Milk']);
  bob.leave();
  await expect.poll(open).toEqual([['first']]);
  await page.evaluate("show('second')");
  await page.getByText('synced, 1 here').waitFor();
  await expect.poll(open).toEqual([['second']]);
  await page.evaluate('show()');
  await expect.poll(open).toEqual([[]]);
});
