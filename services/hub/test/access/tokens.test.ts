import { generateKeyPairSync } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { decodeJwt, UnsecuredJWT } from 'jose';
import { expect, test } from 'vitest';
import { publicKey } from '../../src/access/keys.ts';
import { connect, editor, socket } from '../support/clients.ts';
import { fails, weft } from '../support/command.ts';
import { raw, refused, serve } from '../support/http.ts';
import { hub, newFolder, reach } from '../support/hub.ts';
import { as, SECRET, sign } from '../support/tokens.ts';

const list = (caller) => caller.request('GET', '/api/documents');
const pem = (key) => key.export({ type: 'spki', format: 'pem' });
const curve = () => generateKeyPairSync('ec', { namedCurve: 'P-256' });

test('a token that is missing, forged, incomplete or not for this hub is refused, with the cause', async () => {
  const server = await hub({ jwtSecret: SECRET, jwtIssuer: 'app', jwtAudience: 'weft' });
  const right = { iss: 'app', aud: 'weft' };
  const wrong = [
    [undefined, 'A token is needed'],
    ['nonsense', 'not a valid JWT'],
    [new UnsecuredJWT({ ...decodeJwt(await sign(right)) }).encode(), 'not signed'],
    [await sign(right, { key: Buffer.from(`another ${SECRET}`) }), 'not signed'],
    [await sign({ ...right, exp: undefined }), '"exp"'],
    [await sign({ ...right, sub: undefined }), '"sub"'],
    [await sign({ ...right, iss: 'other' }), '"iss"'],
    [await sign({ ...right, aud: 'other' }), '"aud"'],
    [await sign({ ...right, role: 'owner' }), '"role"'],
    [await sign({ ...right, docs: 'notes' }), '"docs"'],
    [await sign({ ...right, workspace: 'a\0b' }), '"workspace"'],
  ];
  for (const [token, words] of wrong) {
    const caller = reach(server.url, token);
    await refused(list(caller), 401, 'UNAUTHORIZED', words);
    const bare = await socket(caller, 'notes');
    expect([await bare.closed, bare.messages]).toEqual([[4401, 'AUTHENTICATION_FAILED'], []]);
  }
  expect((await list(await as(server, right))).status).toBe(200);
});

test('any text in a claim is kept', async () => {
  const sub = "a\0'\ud83d";
  const ada = await as(await hub({ jwtSecret: SECRET }), { sub, name: sub, docs: ['notes', sub] });
  expect((await ada.json('POST', '/api/documents', { id: 'notes' })).data.owner_id).toBe(sub);
  expect((await ada.json('GET', '/api/documents')).data).toHaveLength(1);
});

test.each([
  ['RS256', () => generateKeyPairSync('rsa', { modulusLength: 2048 })],
  ['ES256', curve],
  ['EdDSA', () => generateKeyPairSync('ed25519')],
])('a public key checks %s, and is never taken for a secret', async (alg, generate) => {
  const keys = generate();
  const server = await hub({ jwtPublicKey: pem(keys.publicKey) });
  expect((await list(await as(server, {}, { alg, key: keys.privateKey }))).status).toBe(200);
  await refused(list(await as(server, {}, { key: Buffer.from(pem(keys.publicKey)) })), 401, 'UNAUTHORIZED');
});

test('a public key is read however it was pasted or saved', () => {
  const key = curve().publicKey;
  const file = join(newFolder(), 'key.pem');
  writeFileSync(file, `\ufeff${pem(key).replaceAll('\n', '\r\n')}`, 'utf16le');
  const jwk = JSON.stringify(key.export({ format: 'jwk' }));
  for (const form of [file, jwk, pem(key).replaceAll('\n', '\\n'), pem(key).replaceAll('\n', ' ')]) {
    expect(publicKey(form).key.equals(key)).toBe(true);
  }
});

test('an unfit key stops the start', async () => {
  const start = (env) => weft(['serve'], { PORT: '0', ...env });
  const weak = pem(generateKeyPairSync('rsa', { modulusLength: 1024 }).publicKey);
  const secret = curve().privateKey.export({ type: 'pkcs8', format: 'pem' });
  await fails(start({ JWT_SECRET: 'hunter2' }), 'too weak');
  await fails(start({ JWT_PUBLIC_KEY: weak }), '2048');
  await fails(start({ JWT_PUBLIC_KEY: secret }), 'private key');
  await fails(start({ JWT_ISSUER: 'app' }), 'need JWT_SECRET');
});

test('a key set is cached and follows a rotation, and its outage is a retryable refusal', async () => {
  const pairs = { old: curve(), new: curve(), stranger: curve() };
  let published = null;
  let fetches = 0;
  const jwksUrl = await serve((_, response) => {
    fetches++;
    const keys = published?.map((kid) => ({ ...pairs[kid].publicKey.export({ format: 'jwk' }), kid }));
    response.writeHead(keys ? 200 : 502).end(JSON.stringify({ keys }));
  });
  const server = await hub({ jwksUrl });
  const bearer = (kid) => as(server, {}, { alg: 'ES256', kid, key: pairs[kid].privateKey });

  await refused(list(await bearer('old')), 503, 'SERVICE_UNAVAILABLE', 'cannot be fetched');
  const ada = connect(await bearer('old'), 'notes');
  await expect.poll(() => ada.closes[0]).toEqual([1013, 'SERVICE_UNAVAILABLE']);
  published = ['old'];
  await ada.synced();

  const before = fetches;
  expect([(await list(await bearer('old'))).status, fetches]).toEqual([200, before]);
  published = ['new'];
  expect((await list(await bearer('new'))).status).toBe(200);
  const unnamed = await as(await hub({ jwksUrl }), {}, { alg: 'ES256', key: pairs.new.privateKey });
  published = ['old', 'new'];
  expect((await list(unnamed)).status).toBe(200);
  await refused(list(await bearer('stranger')), 401, 'UNAUTHORIZED');
});

test('an embedding app decides instead, and its failure is a retryable refusal', async () => {
  const server = await hub({
    authenticate({ headers: { cookie } }) {
      if (cookie === 'user=broken') throw new Error('hunter2');
      return cookie ? { sub: cookie.slice(5), role: 'editor' } : null;
    },
  });
  const create = (headers) => server.request('POST', '/api/documents', { headers });
  expect((await (await create({ cookie: 'user=ada' })).json()).data.owner_id).toBe('ada');
  await refused(create({}), 401, 'UNAUTHORIZED');
  await refused(create({ cookie: 'user=broken' }), 503, 'SERVICE_UNAVAILABLE', 'cannot be checked now');
  await (await socket(server, 'notes', { headers: { cookie: 'user=ada' } })).sync();
  expect(await (await socket(server, 'notes')).closed).toEqual([4401, 'AUTHENTICATION_FAILED']);
});

test('with access control, the hub answers to any host name', async () => {
  const headers = { host: 'weft.example.test', authorization: `Bearer ${await sign()}` };
  expect((await raw(await hub({ jwtSecret: SECRET }), 'GET', '/api/documents', { headers })).status).toBe(
    200,
  );
});

test('weft token makes one that the hub takes', async () => {
  const env = { JWT_SECRET: SECRET };
  const flags = '--sub ada --role editor --workspace w --doc a --doc b* --ttl 15m'.split(' ');
  const token = (await weft(['token', ...flags], env)).stdout.trim();
  const claims = decodeJwt(token);
  expect(claims).toMatchObject({ sub: 'ada', workspace: 'w', docs: ['a', 'b*'], exp: claims.iat + 900 });
  await editor(reach((await hub({ jwtSecret: SECRET })).url, token), 'board');
  await fails(weft(['token', '--sub', 'ada']), 'JWT_SECRET');
  await fails(weft(['token', '--sub', 'ada', '--ttl', 'soon'], env), '--ttl');
});
