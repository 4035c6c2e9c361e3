import { HocuspocusProvider } from 'hocuspocus-provider-1';
import { expect, onTestFinished, test } from 'vitest';
import WebSocket from 'ws';
import { editor } from '../support/clients.ts';
import { hub, hubProcess, newDatabase } from '../support/hub.ts';
import { as, SECRET, sign } from '../support/tokens.ts';

const REMEDY = 'Pass `parameters: { token }` instead';

function open(server, options, headers = {}) {
  class Socket extends WebSocket {
    constructor(url) {
      super(url, { headers });
    }
  }
  const heard = { denials: [], closes: [] };
  const provider = new HocuspocusProvider({
    url: server.ws,
    name: 'notes',
    WebSocketPolyfill: Socket,
    broadcast: false,
    quiet: true,
    delay: 50,
    minDelay: 50,
    onAuthenticationFailed: ({ reason }) => heard.denials.push(reason),
    onClose: ({ event }) => heard.closes.push(event.code),
    ...options,
  });
  onTestFinished(() => {
    provider.destroy();
    provider.awareness.destroy();
  });
  return { ...heard, provider, text: provider.document.getText('text') };
}

async function editsWith(bob, { provider, text }) {
  text.insert(0, 'one');
  await expect.poll(() => provider.synced).toBe(true);
  await bob.sees('one');
  bob.type(' two');
  await expect.poll(() => text.toString()).toBe('one two');
}

test('Hocuspocus provider 1.1 is told to move its token into the URL, as is the log, and that works', async () => {
  const env = { DATABASE_URL: await newDatabase(), JWT_SECRET: SECRET, LOG_LEVEL: 'info' };
  const server = await hubProcess(env);
  const token = await sign();
  const hints = () => server.output().split(REMEDY).length - 1;
  const refused = open(server, { token });
  await expect.poll(() => refused.closes).toEqual([4401]);
  expect(refused.denials).toEqual([expect.stringContaining(REMEDY)]);
  expect(refused.provider.shouldConnect).toBe(false);
  await expect.poll(hints).toBe(1);

  const slow = open(server, { token: () => new Promise(() => {}) });
  await expect.poll(() => slow.closes).toEqual([4401]);
  await expect.poll(hints).toBe(2);

  await editsWith(await editor(await as(server), 'notes'), open(server, { parameters: { token } }));
});

test('Hocuspocus provider 1.1 reconnects with new parameters when its token has expired', async () => {
  const server = await hub({ jwtSecret: SECRET });
  const [expired, token] = [await sign({ exp: 1 }), await sign()];
  const ada = open(server, { parameters: { token: expired } });
  ada.provider.on('close', () => ada.provider.setConfiguration({ parameters: { token } }));
  await editsWith(await editor(await as(server), 'notes'), ada);
  expect(ada.closes).toEqual([4001]);
});

test('Hocuspocus provider 1.1 may keep its token option when the URL has the token, or none is needed', async () => {
  const token = await sign();
  for (const server of [await hub(), await as(await hub({ jwtSecret: SECRET }))]) {
    const ada = open(server, { token, parameters: server.token ? { token } : {} });
    await expect.poll(() => ada.provider.isAuthenticated).toBe(true);
    await editsWith(await editor(server, 'notes'), ada);
  }
});

test('cookies let Hocuspocus provider 1.1 in, whether its token comes before or after that', async () => {
  const server = await hub({
    authenticate: ({ headers }) => (headers.cookie === 'user=ada' ? { sub: 'ada', role: 'editor' } : null),
  });
  const cookie = { cookie: 'user=ada' };
  const early = open(server, { token: 'unused' }, cookie);
  early.text.insert(0, 'one');
  await expect.poll(() => early.provider.synced).toBe(true);
  const late = open(
    server,
    { token: () => new Promise((resolve) => late.provider.on('message', () => resolve('unused'))) },
    cookie,
  );
  await expect.poll(() => [late.provider.synced, late.text.toString()]).toEqual([true, 'one']);

  const stranger = open(server, { token: 'unused' });
  await expect.poll(() => stranger.closes).toEqual([4401]);
  expect(stranger.denials).toEqual([expect.stringContaining('not accepted')]);
  expect([stranger.provider.isAuthenticated, stranger.text.toString()]).toEqual([false, '']);
});
