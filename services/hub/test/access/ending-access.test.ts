import { expect, test } from 'vitest';
import { connect, editor, socket, writing } from '../support/clients.ts';
import { healthy, pair } from '../support/cluster.ts';
import { refused } from '../support/http.ts';
import { hub } from '../support/hub.ts';
import { as, SECRET, sign } from '../support/tokens.ts';

const ACCESS = { jwtSecret: SECRET };
const ADMIN = { sub: 'root', role: 'admin' };
const OPERATOR = { sub: 'root', role: 'operator' };
const seconds = () => Math.floor(Date.now() / 1000);

async function seated(caller, room = 'notes') {
  const bare = await socket(caller, room);
  await bare.sync();
  return bare;
}

test('a token that expires closes its socket with 4001, and a fresh one resumes with the offline edits', async () => {
  const server = await hub(ACCESS);
  const expiring = await as(server, { exp: seconds() + 2 });
  const ada = connect(expiring, 'notes');
  await expect.poll(() => ada.closes.slice(0, 2)).toEqual(Array(2).fill([4001, 'TOKEN_EXPIRED']));
  await refused(expiring.request('GET', '/api/documents'), 401, 'UNAUTHORIZED', 'expired');
  ada.type('offline');
  ada.provider.params.token = await sign();
  await (await editor(await as(server), 'notes')).sees('offline');
});

test('a revocation ends sockets on every node, with Redis down too, and outlasts the hubs and Redis', async () => {
  const { left, right, redis, databaseUrl } = await pair(ACCESS);
  const admin = await as(left, ADMIN);
  const revoke = (body) => admin.request('POST', '/api/revocations', { body });
  const tokens = [{ jti: 'one' }, { sub: 'bob', iat: seconds() - 1 }];
  const [one, bob, other, foreign] = await Promise.all(
    [...tokens, { jti: 'two' }, { sub: 'bob', workspace: 'w' }].map(async (claims) =>
      seated(await as(right, claims)),
    ),
  );
  await revoke({ jti: 'one' });
  expect(await one.closed).toEqual([4401, 'TOKEN_REVOKED']);
  await redis.stop('SIGKILL');
  await revoke({ sub: 'bob' });
  await seated(await as(left, { sub: 'bob' }), 'fresh');
  expect(await bob.closed).toEqual([4401, 'TOKEN_REVOKED']);
  await Promise.all([other.sync(), foreign.sync()]);
  await refused(revoke({ jti: 'a', sub: 'b' }), 422, 'VALIDATION_ERROR', 'either');
  await refused(revoke({ sub: 'bob', workspace: 'w' }), 403, 'FORBIDDEN');

  const later = await hub({ ...ACCESS, databaseUrl });
  const list = async (claims) => (await as(later, claims)).request('GET', '/api/documents');
  for (const claims of tokens) await refused(list(claims), 401, 'UNAUTHORIZED', 'revoked');
  expect((await list({ sub: 'bob', iat: seconds() + 1 })).status).toBe(200);
});

test('an admin lists and kicks the connections of its own workspace, on any node', async () => {
  const { left, right, redis } = await pair(ACCESS);
  const [ada, bob] = [
    await seated(await as(right, { name: 'Ada' })),
    await seated(await as(right, { sub: 'bob' }), 'b'),
  ];
  const eve = await seated(await as(left, { sub: 'eve', workspace: 'w' }));
  const [admin, operator] = [await as(left, ADMIN), await as(right, OPERATOR)];
  const listed = async (caller, query = '') => caller.json('GET', `/api/connections${query}`);
  const all = (await listed(operator)).data;
  const kick = (sub) =>
    admin.request('DELETE', `/api/connections/${all.find((each) => each.sub === sub).id}`);

  expect((await listed(admin)).data.map(({ sub }) => sub).sort()).toEqual(['ada', 'bob']);
  expect((await listed(admin, '?document=notes')).data).toMatchObject([
    { name: 'Ada', protocol: 'y-websocket', address: '127.0.0.1', documents: ['notes'], titles: ['notes'] },
  ]);
  const first = await listed(operator, '?limit=2');
  expect([...first.data, ...(await listed(operator, `?cursor=${first.next_cursor}`)).data]).toEqual(all);

  await refused(kick('eve'), 404, 'NOT_FOUND');
  expect([(await kick('ada')).status, await ada.closed]).toEqual([204, [4403, 'KICKED']]);
  await redis.stop('SIGKILL');
  await healthy([left], { redis: 'down' });
  expect([(await kick('bob')).status, await bob.closed]).toEqual([202, [4403, 'KICKED']]);
  await eve.sync();
});

test('maintenance drains every node, refuses politely, and loses nothing', async () => {
  const { left, right } = await pair(ACCESS);
  const [operator, user] = [await as(left, OPERATOR), await as(right)];
  const ada = await editor(user, 'notes');
  ada.type('before ');
  await operator.json('PUT', '/api/maintenance', { enabled: true });
  await expect.poll(() => ada.closes.slice(0, 2)).toEqual(Array(2).fill([1012, 'MAINTENANCE_MODE']));
  ada.type('during');
  const answer = await user.put('notes', writing('a'));
  expect(answer.headers.get('retry-after')).toBe('5');
  await refused(answer, 503, 'SERVICE_UNAVAILABLE', 'maintenance');
  expect(await right.json('GET', '/ready')).toEqual({ ready: false });
  expect((await operator.json('GET', '/api/maintenance')).data).toEqual({ enabled: true });

  await operator.json('PUT', '/api/maintenance', { enabled: false });
  await expect.poll(() => operator.text('notes')).toBe('before during');
});
