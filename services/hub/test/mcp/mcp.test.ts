import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import * as Y from 'yjs';
import { createHub } from '../../src/index.ts';
import { agent, changesIn } from '../support/agent.ts';
import { by, gate } from '../support/backend.ts';
import { editor } from '../support/clients.ts';
import { root } from '../support/content.ts';
import { example } from '../support/examples.ts';
import { refused, serve } from '../support/http.ts';
import { hub, hubProcess, newDatabase, newFolder, TRANSPORTS } from '../support/hub.ts';
import { as, SECRET, sign } from '../support/tokens.ts';

/** The client speaks the protocol of 2025 unless it is told otherwise. */
const PROTOCOLS = { 2025: {}, 2026: { versionNegotiation: { mode: { pin: '2026-07-28' } } } };
const HEADERS = { 'Content-Type': 'application/json', Accept: 'application/json, text/event-stream' };
const PING = { jsonrpc: '2.0', id: 1, method: 'ping' };

const post = (caller, body, headers) =>
  caller.request('POST', '/api/mcp', { body, headers: { ...HEADERS, ...headers } });
const append = (id, text, more) => ({ id, edits: [{ append: text }], ...more });
const replace = (id, find, text) => ({ id, edits: [{ find, replace: text }] });

let sharedUrl = '';
beforeAll(async () => {
  const shared = await createHub({
    databaseUrl: await newDatabase(),
    jwtSecret: SECRET,
    port: 0,
    logLevel: 'silent',
  });
  sharedUrl = (await shared.listen()).url;
  return () => shared.close();
});

/** The editor ada and the agent `bot`, in a new workspace. A test that gives no options shares its hub, which is quicker. */
async function setUp(options) {
  const server = options ? await hub({ jwtSecret: SECRET, ...options }) : { url: sharedUrl };
  const workspace = randomUUID();
  const signIn = (claims) => as(server, { workspace, ...claims });
  return { server, signIn, ada: await signIn(), bot: await agent(await signIn({ sub: 'bot' })) };
}

function stateOf(fill) {
  const doc = new Y.Doc();
  fill(doc);
  return Y.encodeStateAsUpdate(doc);
}

describe.each(TRANSPORTS)('on %s', (transport) => {
  test('an agent creates, finds, reads and edits a document, in either protocol', async () => {
    const { signIn, ada } = await setUp({ transport, basePath: '/collab' });
    for (const [id, options] of Object.entries(PROTOCOLS)) {
      const bot = await agent(await signIn({ sub: 'bot' }), options);
      expect(bot.client.getNegotiatedProtocolVersion()).toContain(id);
      const created = await bot.call('create_document', {
        id,
        title: 'Plan',
        content: `# P${id}\n\nOn Friday.`,
      });
      expect(created).toMatchObject({ id, title: 'Plan', root: 'default' });
      const open = await editor(ada, id);

      await bot.call('edit_document', replace(id, 'Friday', '**time**'));

      expect(await bot.call('read_document', { id })).toEqual({
        id,
        root: 'default',
        format: 'markdown',
        next_cursor: null,
        text: `# P${id}\n\nOn **time**.\n`,
      });
      await expect.poll(() => open.doc.getXmlFragment('default').toString()).toContain('<bold>time</bold>');
      expect((await bot.call('list_documents')).documents[0]).toMatchObject({ id, title: 'Plan' });
      await expect
        .poll(async () => (await bot.call('search_documents', { query: `P${id} time` })).documents)
        .toMatchObject([{ id, snippet: expect.stringContaining('time') }]);
    }
  });

  test('a request with no token, a foreign origin or a bad body is refused, and none stays open', async () => {
    const { server, signIn, ada, bot } = await setUp({ transport, maxMessageBytes: 4096 });
    const anonymous = await post(server, PING);
    expect(anonymous.headers.get('www-authenticate')).toBe('Bearer');
    await refused(anonymous, 401, 'UNAUTHORIZED');
    await refused(post(by(server, 'forged'), PING), 401, 'UNAUTHORIZED');
    await refused(post(await signIn({ exp: 1 }), PING), 401, 'UNAUTHORIZED');
    await refused(post(ada, PING, { Origin: 'https://other.example' }), 403, 'FORBIDDEN');
    await refused(post(ada, { ...PING, params: { padding: 'x'.repeat(4096) } }), 413, 'TOO_LARGE');
    await refused(post(ada, '{"jsonrpc":'), 422, 'VALIDATION_ERROR', 'not JSON');
    await refused(post(ada, Uint8Array.of(0x22, 0xe9, 0x22)), 422, 'VALIDATION_ERROR', 'UTF-8');
    await refused(post(ada, [PING]), 422, 'VALIDATION_ERROR', 'not a batch');
    for (const body of ['', 'null', '7', '{}']) expect((await post(ada, body)).status, body).toBe(400);
    expect((await post(ada, PING, { 'Content-Type': 'text/plain' })).status).toBe(415);
    for (const method of ['GET', 'DELETE']) expect((await ada.request(method, '/api/mcp')).status).toBe(405);

    const modern = await agent(ada, PROTOCOLS[2026]);
    await expect(modern.client.listen({ toolsListChanged: true })).rejects.toThrow('Subscription limit');
    await expect(bot.client.callTool({ name: 'delete_document' })).rejects.toThrow('not found');
    const served = await post(ada, `\ufeff${JSON.stringify(PING)}\r\n`);
    expect([served.status, served.headers.get('mcp-session-id')]).toEqual([200, null]);
  });
});

describe('content', () => {
  test('the seven tools say which of them write, and refuse arguments that they do not know', async () => {
    const { bot } = await setUp();
    const { tools } = await bot.client.listTools();
    const effect = ({ readOnlyHint, destructiveHint }) =>
      readOnlyHint ? 'reads' : destructiveHint ? 'changes' : 'adds';
    expect(Object.fromEntries(tools.map(({ name, annotations }) => [name, effect(annotations)]))).toEqual({
      list_documents: 'reads',
      search_documents: 'reads',
      create_document: 'adds',
      read_document: 'reads',
      edit_document: 'changes',
      list_changes: 'reads',
      revert_changes: 'changes',
    });
    for (const { name } of tools) expect(await bot.refusal(name, { after: 1 })).toContain('"after"');
    expect(await bot.refusal('edit_document', { id: 'a', edits: [{ find: 'x' }] })).toContain('"replace"');
    expect(await bot.refusal('create_document', { content: '\ud83d' })).toContain('surrogate');
    expect(await bot.refusal('list_documents', { limit: 51 })).toContain('limit');
    expect(await bot.refusal('read_document', { id: 'a' })).toContain('list_documents');
    expect(await bot.refusal('edit_document', append('a', 'x'))).toContain('create_document');
    expect((await bot.call('list_documents')).documents).toEqual([]);
  });

  test('a find that does not match once writes nothing, and says what to do', async () => {
    const { bot } = await setUp();
    await bot.call('create_document', { id: 'a', content: 'la la la', format: 'text' });
    expect(await bot.refusal('edit_document', replace('a', 'la', 'x'))).toMatch(
      /matches 3 times.*words around it/,
    );
    const edits = [{ append: '!' }, { find: 'lo', replace: 'x' }];
    expect(await bot.refusal('edit_document', { id: 'a', edits })).toMatch(
      /edits\[1].*0 times.*read_document/,
    );
    expect(await bot.refusal('create_document', { id: 'a', content: 'other' })).toContain('already exists');
    expect(await bot.call('read_document', { id: 'a' })).toMatchObject({ root: 'text', text: 'la la la' });
  });

  test('the only text root is meant; otherwise the roots are named', async () => {
    const { ada, bot } = await setUp();
    await root(ada, 'a', 'cards').put('json', { type: 'card' });
    expect(await bot.refusal('read_document', { id: 'a' })).toMatch(/no text root.*"cards" \(map\)/);
    expect(await bot.call('read_document', { id: 'a', root: 'cards' })).toMatchObject({
      format: 'json',
      text: '{"type":"card"}',
    });
    expect(await bot.refusal('edit_document', append('a', 'x', { root: 'cards' }))).toMatch(
      /only text.*read_document.*revert_changes/,
    );
    expect(changesIn(await bot.call('list_changes', { id: 'a', root: 'cards' }))).toMatchObject([
      { op: 'insert', path: ['type'], after: 'card', user: 'ada' },
    ]);

    // Quill's text has Markdown too, but a `find` that was copied from that would not match.
    await ada.put(
      'a',
      stateOf((doc) => doc.getText().insert(0, 'a*b\n', { bold: true })),
    );
    const read = await bot.call('read_document', { id: 'a' });
    expect(read).toMatchObject({ root: '', format: 'text', text: 'a*b\n', other_roots: '"cards" (map)' });
    await bot.call('edit_document', replace('a', read.text.trim(), 'c'));
    expect(await root(ada, 'a', '').get('text')).toBe('c\n');

    const odd = { root: 'x&root=cards#+%' };
    expect(await bot.refusal('edit_document', append('a', 'Hi', odd))).toMatch(/is empty.*with `editor`/);
    await bot.call('edit_document', append('a', 'Hi', { ...odd, editor: 'tiptap' }));
    const several = await bot.refusal('edit_document', append('a', 'x'));
    for (const words of ['several', '"" (plain text)', `"${odd.root}" (rich text)`])
      expect(several).toContain(words);
  });

  test('an empty document reads as empty, and takes its first text', async () => {
    const { ada, bot } = await setUp();
    const { id } = await bot.call('create_document');
    expect(await bot.call('read_document', { id })).toMatchObject({ text: '', note: 'This root is empty.' });
    expect(await bot.call('edit_document', append(id, '# Hi'))).toMatchObject({ root: 'default' });
    expect(await root(ada, id, 'default').get('html')).toContain('<h1>Hi</h1>');
  });

  test('if first content is refused, the agent is told that the document exists', async () => {
    const { bot } = await setUp({ maxDocumentItems: 100 });
    const refusal = await bot.refusal('create_document', { id: 'a', content: 'a\n\n'.repeat(200) });
    expect(refusal).toMatch(/"a" now exists.*edit_document.*Write less/);
    expect((await bot.call('read_document', { id: 'a' })).text).toBe('');
  });

  test('a long document comes in whole characters, with a warning only if what was read has changed', async () => {
    const { bot } = await setUp();
    const content = `start${'😀'.repeat(15_000)}\n${'A line of text.\n'.repeat(2000)}end`;
    await bot.call('create_document', { id: 'a', content, format: 'text' });
    const read = (cursor) => bot.call('read_document', { id: 'a', cursor });

    const parts = [await read()];
    await bot.call('edit_document', replace('a', 'end', 'finish'));
    while (parts.at(-1).next_cursor) parts.push(await read(parts.at(-1).next_cursor));

    expect(parts.map(({ text }) => text).join('')).toBe(content.replace('end', 'finish'));
    expect(parts.map(({ text }) => text.slice(-2))).toEqual(['😀', '.\n', '.\n', 'sh']);
    expect(parts.filter(({ text, warning }) => text.length > 20_000 || warning)).toEqual([]);
    await bot.call('edit_document', replace('a', 'start', 'go'));
    const shifted = await read(parts[0].next_cursor);
    expect([shifted.warning, shifted.text.isWellFormed()]).toEqual([
      expect.stringContaining('has changed'),
      true,
    ]);
    expect(await bot.refusal('read_document', { id: 'a', cursor: '2' })).toContain('Leave it out');
  });

  test('an odd id names its own document and no other route, and lists come in pages', async () => {
    const { ada, bot } = await setUp();
    const ids = ['a', 'a/versions', '../me', 'a?root=x', 'a#b', '%2e%2e', 'a%2Fversions', '\\..\\', ' é+'];
    for (const id of ids) await bot.call('create_document', { id, content: id, format: 'text' });
    await root(ada, 'a#sub:notes').put('text', 'a#sub:notes');
    for (const id of [...ids, 'a#sub:notes']) {
      await bot.call('edit_document', append(id, '!'));
      expect([(await bot.call('read_document', { id })).text, await ada.text(id)]).toEqual([
        `${id}!`,
        `${id}!`,
      ]);
    }
    for (const id of ['', '.', '..', '.\t.', '\ud83d', 'x'.repeat(256)]) {
      for (const name of ['create_document', 'read_document', 'list_changes', 'revert_changes'])
        expect(await bot.refusal(name, { id })).toContain('A document id must');
    }

    const first = await bot.call('list_documents', { limit: 5 });
    const second = await bot.call('list_documents', { limit: 5, cursor: first.next_cursor });
    expect([...first.documents, ...second.documents].map(({ id }) => id).sort()).toEqual(ids.toSorted());
    expect(second.next_cursor).toBe(null);
  });
});

describe('changes', () => {
  const summary = (result) => changesIn(result).map(({ op, text, user }) => [op, text, user]);

  test('an agent finds versions, sees who changed what, and undoes its own edits without naming itself', async () => {
    const { signIn, ada, bot } = await setUp();
    const filler = 'Unchanged. '.repeat(100);
    await root(ada, 'a').put('text', `${filler}one two`);
    await bot.call('edit_document', append('a', ' early'));
    const version = (await ada.json('POST', '/api/documents/a/versions', { name: 'Draft' })).data.id;
    await bot.call('edit_document', replace('a', 'one ', ''));
    await root(ada, 'a').patch([{ append: ' three' }]);

    const latest = await bot.call('list_changes', { id: 'a' });
    expect(latest).toMatchObject({ from: version, to: 'now', versions: [{ id: version, name: 'Draft' }] });
    expect(summary(latest)).toEqual([
      ['delete', 'one ', 'bot'],
      ['insert', ' three', 'ada'],
    ]);
    expect(latest.text.length).toBeLessThan(filler.length / 2);
    expect(summary(await bot.call('list_changes', { id: 'a', to: version }))).toEqual([
      ['insert', `${filler}one two`, 'ada'],
      ['insert', ' early', 'bot'],
    ]);

    const preview = await bot.call('revert_changes', { id: 'a', from: version, preview: true });
    expect(changesIn(preview)).toMatchObject([{ root: 'text', op: 'insert', text: 'one ' }]);
    expect(await bot.call('revert_changes', { id: 'a', since: '2999-01-01T00:00:00Z' })).toMatchObject({
      reverted: false,
    });
    expect(await bot.refusal('revert_changes', { id: 'a', since: 'yesterday' })).toContain('since');
    expect(await bot.refusal('revert_changes', { id: 'a', cursor: 'x' })).toContain('preview');
    expect(await bot.refusal('revert_changes', { id: 'a', user: 'ada' })).toContain('admin');
    expect(await ada.text('a')).toBe(`${filler}two early three`);

    const reverted = await bot.call('revert_changes', { id: 'a', from: version });
    expect(reverted).toMatchObject({ user: 'bot', reverted: true, version_id: version + 1 });
    expect(await ada.text('a')).toBe(`${filler}one two early three`);
    const admin = await agent(await signIn({ sub: 'root', role: 'admin' }));
    await admin.call('revert_changes', { id: 'a', user: 'ada', from: version });
    expect(await ada.text('a')).toBe(`${filler}one two early`);
  });

  test('long changes and old versions come in parts, also when all the text was deleted', async () => {
    const { ada, bot } = await setUp();
    const text = 'word '.repeat(5000);
    await root(ada, 'a', 'code').put('text', text);
    for (let count = 0; count < 11; count++)
      await ada.json('POST', '/api/documents/a/versions', { name: 'v' });
    await bot.call('edit_document', replace('a', text, ''));

    const first = await bot.call('list_changes', { id: 'a' });
    const second = await bot.call('list_changes', { id: 'a', cursor: first.next_cursor });
    expect([first.root, first.text.length, second.next_cursor]).toEqual(['code', 20_000, null]);
    expect(summary({ text: first.text + second.text })).toEqual([['delete', text, 'bot']]);
    const older = await bot.call('list_changes', { id: 'a', versions_before: first.next_versions_before });
    expect([first.versions.length, older.versions.map(({ id }) => id)]).toEqual([10, [1]]);
  });

  test('with no access control, an agent is told that its edits have no author', async () => {
    const bot = await agent(await hub());
    const { id } = await bot.call('create_document', { content: 'Hi' });
    expect(await bot.refusal('revert_changes', { id })).toContain('no author');
  });
});

describe('rights', () => {
  test("a token's role, documents and workspace hold, as do locks, maintenance and revocation", async () => {
    const { signIn, ada, bot } = await setUp({});
    const operator = await signIn({ sub: 'root', role: 'operator' });
    await root(ada, 'a').put('text', 'secret');

    const viewer = await agent(await signIn({ role: 'viewer' }));
    expect((await viewer.call('read_document', { id: 'a' })).text).toBe('secret');
    expect(await viewer.refusal('edit_document', append('a', '!'))).toContain('needs the role editor');
    for (const name of ['create_document', 'revert_changes'])
      expect(await viewer.refusal(name, { id: 'a' })).toContain('needs the role editor');

    for (const [claims, words] of [
      [{ docs: ['b'] }, 'not for this document'],
      [{ workspace: 'other' }, 'no such document'],
    ]) {
      const outsider = await agent(await signIn(claims));
      for (const name of ['read_document', 'list_changes', 'revert_changes'])
        expect(await outsider.refusal(name, { id: 'a' })).toContain(words);
      expect(await outsider.refusal('edit_document', append('a', '!'))).toContain(words);
      expect((await outsider.call('list_documents')).documents).toEqual([]);
      expect((await outsider.call('search_documents', { query: 'secret' })).documents).toEqual([]);
    }

    await operator.json('PATCH', '/api/documents/a', { locked: true });
    expect(await bot.refusal('edit_document', append('a', '!'))).toContain('unlock');
    expect(await ada.text('a')).toBe('secret');
    await operator.request('POST', '/api/revocations', { body: { sub: 'bot' } });
    await expect(bot.call('list_documents')).rejects.toMatchObject({ status: 401 });
    await operator.request('PUT', '/api/maintenance', { body: { enabled: true } });
    expect(await (await agent(ada)).refusal('read_document', { id: 'a' })).toMatch(/maintenance. Wait 5 s/);
  });

  test("an agent's requests and its REST calls share one rate limit", async () => {
    const server = await hub({ jwtSecret: SECRET, rateLimits: true, maxRequestsPerMinute: 3 });
    const ada = await as(server);
    const list = { ...PING, method: 'tools/call', params: { name: 'list_documents' } };
    expect(await (await post(ada, list)).text()).toContain('next_cursor');
    expect(await (await post(ada, list)).text()).toMatch(/over 3 requests in a minute .* Wait \d+ s/);
    await refused(post(ada, PING), 429, 'RATE_LIMITED');
    await refused(ada.request('GET', '/api/documents'), 429, 'RATE_LIMITED');
  });

  test('an app that answers only for documents lets an agent load, edit and revert those', async () => {
    const server = await hub({
      authenticate: ({ token, headers, document }) =>
        (token === 'key' || headers.cookie === 'id=1') && document === 'mine' && { sub: 7, role: 'editor' },
      load: () => ({ root: 'default', markdown: 'Loaded' }),
    });
    await refused(post(server, PING), 401, 'UNAUTHORIZED');
    const stranger = await agent(by(server, 'wrong'));
    expect(await stranger.refusal('read_document', { id: 'mine' })).toContain('not accepted');

    for (const bot of [
      await agent(by(server, 'key')),
      await agent(server, { headers: { Cookie: 'id=1' } }),
    ]) {
      await bot.call('edit_document', append('mine', 'Added'));
      expect((await bot.call('read_document', { id: 'mine' })).text).toBe('Loaded\n\nAdded\n');
      expect(await bot.refusal('read_document', { id: 'other' })).toContain('not accepted');
      expect(await bot.refusal('list_documents')).toContain('not accepted');
      expect(await bot.call('revert_changes', { id: 'mine' })).toMatchObject({ user: '7', reverted: true });
      expect((await bot.call('read_document', { id: 'mine' })).text).toBe('Loaded\n');
    }
  });

  test("an answer without a document opens none, and first content never replaces the app's", async () => {
    const server = await hub({
      authenticate: ({ headers, document }) =>
        headers['x-key'] === 'key' && document !== 'closed' && { sub: 'bot', role: 'admin' },
      load: () => ({ root: 'default', markdown: 'Loaded' }),
    });
    const bot = await agent(server, { headers: { 'X-Key': 'key' } });
    for (const name of ['read_document', 'list_changes', 'revert_changes'])
      expect(await bot.refusal(name, { id: 'closed' })).toContain('not accepted');
    expect(await bot.refusal('edit_document', append('closed', '!'))).toContain('not accepted');

    expect(await bot.refusal('create_document', { id: 'a', content: 'Mine' })).toContain(
      'has content already',
    );
    expect((await bot.call('read_document', { id: 'a' })).text).toBe('Loaded\n');
  });
});

test("a hub in an app's own server answers an agent's call before it stops", async () => {
  const [asked, answered] = [gate(), gate()];
  const mounted = await createHub({
    databaseUrl: await newDatabase(),
    logLevel: 'silent',
    async load() {
      asked.open();
      await answered.opened;
    },
  });
  onTestFinished(() => mounted.close());
  const url = await serve((request, response) =>
    mounted.handleRequest(request, response, () => response.writeHead(404).end()),
  );
  const creating = (await agent({ url })).call('create_document', { id: 'a' });
  await asked.opened;
  const closing = mounted.close();
  answered.open();
  expect(await creating).toMatchObject({ id: 'a' });
  await closing;
});

test("the built hub loads the SDK only for the first agent, and the agents page's example runs", async () => {
  const hooks = join(newFolder(), 'hooks.mjs');
  writeFileSync(
    hooks,
    `import { writeSync } from 'node:fs';
     export async function load(url, context, next) {
       const loaded = await next(url, context);
       if (String(loaded.source).includes('node_modules/@modelcontextprotocol')) writeSync(1, 'Importing the SDK\\n');
       return loaded;
     }`,
  );
  const register = `import { register } from 'node:module'; register(${JSON.stringify(`file://${hooks}`)});`;
  const server = await hubProcess({
    DATABASE_URL: await newDatabase(),
    JWT_SECRET: SECRET,
    NODE_OPTIONS: `--import=data:text/javascript;base64,${btoa(register)}`,
  });
  await refused(post(server, PING), 401, 'UNAUTHORIZED');
  expect(server.output()).not.toContain('Importing the SDK');

  const file = example('docs/agents.md', 'callTool', (code) =>
    code.replace('http://127.0.0.1:8080', server.url),
  );
  const env = { WEFT_TOKEN: await sign({ sub: 'helper' }) };
  const { stdout } = await promisify(execFile)(process.execPath, [file], { env });
  expect(stdout).toBe('We ship on **Monday**.\n\n');
  await expect.poll(server.output).toContain('Importing the SDK');
});
