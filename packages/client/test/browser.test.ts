import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { browser } from '../../../services/hub/test/support/browser.ts';
import { editor, writing } from '../../../services/hub/test/support/clients.ts';
import { serve } from '../../../services/hub/test/support/http.ts';
import { hub, proxied } from '../../../services/hub/test/support/hub.ts';
import { as, SECRET, sign } from '../../../services/hub/test/support/tokens.ts';
import { sampleWith } from './support.ts';

const visit = browser();

/** Serves a page that runs this module, from the client's build. */
async function site(contents) {
  const stdin = { contents, loader: 'tsx', resolveDir: import.meta.dirname };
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
  const component = sampleWith('useDocument');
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

/** A page whose `show(props)` renders a component that passes those props to `useDocument`, inline. */
const hooked = (url) =>
  site(`import { StrictMode } from 'react';
    import { flushSync } from 'react-dom';
    import { createRoot } from 'react-dom/client';
    import { WeftClient } from 'y-weft-client';
    import { useDocument, useShared } from 'y-weft-client/react';
    import * as Y from 'yjs';
    const client = new WeftClient('${url}', { retryMs: 20, maxRetryMs: 100, breakerFailures: 1000 });
    Object.assign(window, { own: new Y.Doc(), seen: new Set() });
    function Notes({ id, token, ...options }) {
      window.notes = useDocument(client, id, { ...options, token: token && (() => token) });
      if (notes) seen.add(notes);
      return <p>{useShared(notes?.doc.getText('text')) ?? 'No document'}</p>;
    }
    const root = createRoot(document.getElementById('app'));
    window.show = (props) => flushSync(() => root.render(<StrictMode><Notes {...props} /></StrictMode>));`);

test('useDocument takes a new token without reopening, and a document that is still saving keeps its own', async () => {
  const server = await hub({ jwtSecret: SECRET });
  const link = await proxied(server.url);
  const page = await visit(await hooked(link.url));
  const show = (props) => page.evaluate((given) => show(given), props);
  await show({ id: 'first', token: await sign({ exp: 1 }) });
  await shows(page, 'window.notes?.status.reason?.code', 'TOKEN_EXPIRED');
  await show({ id: 'first', token: await sign({ docs: ['first'] }) });
  await shows(page, '[notes.synced, seen.size]', [true, 1]);

  link.cut();
  await shows(page, 'notes.status.state', 'offline');
  await page.evaluate("notes.doc.getText('text').insert(0, 'offline')");
  await page.getByText('offline').waitFor();
  await show({ id: 'second', token: await sign({ docs: ['second'] }), cache: 'ada' });
  link.heal();
  await shows(page, '[notes?.id, notes?.synced, notes?.status.cached]', ['second', true, true]);
  const ada = await as(server);
  await expect.poll(() => ada.text('first')).toBe('offline');
});

test("useDocument syncs an app's own Y.Doc once, though strict mode mounts twice", async () => {
  const server = await hub();
  const link = await proxied(server.url);
  link.cut();
  const page = await visit(await hooked(link.url));
  await page.evaluate("own.getText('text').insert(0, 'mine'), show({ id: 'notes', doc: own })");
  await page.getByText('mine').waitFor();
  // Each open document has one listener for updates.
  await shows(page, "[...own._observers.get('update')].length", 1);
  link.heal();
  await page.evaluate('notes.whenSaved()');
  expect(await server.text('notes')).toBe('mine');
});

test('a document that was read while deleted can be read once it is restored', async () => {
  const server = await hub();
  await server.put('notes', writing('a'));
  const page = await visit(
    await site(`import { WeftRest } from 'y-weft-client'; window.rest = new WeftRest('${server.url}');`),
  );
  const read = () => page.evaluate("rest.get('notes').then(({ id }) => id, ({ code }) => code)");
  await page.evaluate("rest.delete('notes')");
  expect(await read()).toBe('DOCUMENT_DELETED');
  await page.evaluate("rest.restore('notes')");
  expect(await read()).toBe('notes');
});
