import { spawn } from 'node:child_process';
import { freePort } from '@weft/testbed/servers/ports';
import { expect, onTestFinished, test, vi } from 'vitest';
import WebSocket from 'ws';
import { by, webhookSecret } from '../support/backend.ts';
import { editor } from '../support/clients.ts';
import { example } from '../support/examples.ts';
import { refused } from '../support/http.ts';
import { hub, newDatabase, reach } from '../support/hub.ts';

const page = (text) => ({ type: 'doc', content: [{ type: 'paragraph', content: [{ type: 'text', text }] }] });

test("the backend page's Node sample loads a page, and saves an edit with its editor", async () => {
  vi.stubEnv('DATABASE_URL', await newDatabase())
    .stubEnv('PORT', '0')
    .stubEnv('LOG_LEVEL', 'silent');
  onTestFinished(() => void vi.unstubAllEnvs());
  const { startHub } = await import(example('docs/backend.md', 'startHub'));
  const pages = { roleOf: () => 'editor', find: () => ({ content: page('Plan') }), save: vi.fn() };
  const started = await startHub({
    sessions: { find: (cookie) => cookie === 'id=1' && { id: 'ada' } },
    pages,
  });
  onTestFinished(() => started.close());
  const server = reach((await started.listen()).url);

  const headers = { Cookie: 'id=1' };
  class WebSocketPolyfill extends WebSocket {
    constructor(url) {
      super(url, { headers });
    }
  }
  const client = await editor(server, 'a', { WebSocketPolyfill });
  client.doc.getXmlFragment('default').get(0).get(0).insert(4, ' B');
  client.leave();
  await expect.poll(() => pages.save.mock.lastCall).toEqual(['a', page('Plan B'), 'ada']);
  await refused(server.request('GET', '/api/documents', { headers }), 401, 'UNAUTHORIZED');
});

test("the backend page's Python sample checks signatures, decides rights and gives a page", async () => {
  const port = await freePort();
  const script = example('docs/backend.md', 'is_signed', (code) => code.replace('8000', port));
  const env = { ...process.env, WEBHOOK_SECRET: webhookSecret };
  const python = spawn('python3', [script], { env, stdio: 'ignore' });
  onTestFinished(() => void python.kill());
  const urls = { authUrl: `http://127.0.0.1:${port}/auth`, loadUrl: `http://127.0.0.1:${port}/load` };
  const server = await hub({ ...urls, webhookSecret });
  const read = (from, token) =>
    by(from, token).request('GET', '/api/documents/plan/content?root=default&format=markdown');

  await expect.poll(async () => (await read(server, 'a-session-token')).text()).toBe('# Plan\n');
  await refused(read(server, undefined), 401, 'UNAUTHORIZED');
  const impostor = await hub({ ...urls, webhookSecret: Buffer.alloc(32, 1).toString('base64') });
  await refused(read(impostor, 'a-session-token'), 503, 'SERVICE_UNAVAILABLE');
});
