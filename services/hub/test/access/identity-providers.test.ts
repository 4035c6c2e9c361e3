import { generateKeyPairSync } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { parse } from 'dotenv';
import { expect, test } from 'vitest';
import { packageFile } from '../../src/package-files.ts';
import { SETTINGS, variableOf } from '../../src/settings.ts';
import { editor } from '../support/clients.ts';
import { weft } from '../support/command.ts';
import { refused, serve } from '../support/http.ts';
import { hub, reach } from '../support/hub.ts';
import { as, SECRET } from '../support/tokens.ts';

const PAGE = readFileSync(packageFile('docs/access.md'), 'utf8');
const KEYS = {
  ES256: generateKeyPairSync('ec', { namedCurve: 'P-256' }),
  RS256: generateKeyPairSync('rsa', { modulusLength: 2048 }),
};

/** A recipe's settings, and the alternatives that its text gives. */
function recipe(provider) {
  const [, block, text] = new RegExp(`^### ${provider}\n+\`\`\`sh\n(.*?)\`\`\`(.*?)^#`, 'ms').exec(PAGE);
  const alternatives = [...text.matchAll(/`(JWT_\w+=[^`]+)`/g)].map(([, line]) => line);
  return { env: parse(block), alternatives: parse(alternatives.join('\n')) };
}

/** A hub with these settings, but with the key set on loopback. Gives the function that signs a user in. */
async function hubWith(env, alg) {
  const keys = [{ ...KEYS[alg].publicKey.export({ format: 'jwk' }), kid: 'one', alg, use: 'sig' }];
  const origin = await serve((_, response) => response.end(JSON.stringify({ keys })));
  const names = new Map(Object.keys(SETTINGS).map((name) => [variableOf(name), name]));
  const options = Object.fromEntries(Object.entries(env).map(([name, value]) => [names.get(name), value]));
  const server = await hub({ ...options, jwksUrl: origin + new URL(env.JWKS_URL).pathname });
  const signing = { alg, kid: 'one', key: KEYS[alg].privateKey };
  return { url: server.url, signIn: (claims) => as(server, { role: undefined, ...claims }, signing) };
}

const me = async (caller) => (await caller.json('GET', '/api/me')).data;
const turnedAway = (caller, words) => refused(caller.request('GET', '/api/me'), 401, 'UNAUTHORIZED', words);

// Each gives the claims of the provider's documented token, for a role in an organisation.
const supabase = (role, team) => ({
  iss: 'https://your-project.supabase.co/auth/v1',
  aud: 'authenticated',
  sub: '6f1c2a9e-41d7-4b58-9c03-7a5e8d2b1f60',
  role: 'authenticated',
  aal: 'aal1',
  is_anonymous: false,
  app_metadata: { provider: 'email', providers: ['email'], role, team_id: team },
  user_metadata: { role: 'owner', team_id: 'chosen-by-the-user' },
});
const auth0 = (role, organisation) => ({
  iss: 'https://your-tenant.auth0.com/',
  aud: ['https://weft.example.com', 'https://your-tenant.auth0.com/userinfo'],
  sub: 'auth0|64b7f0c2a1',
  scope: 'openid profile email',
  org_id: organisation,
  'https://example.com/roles': ['billing', role],
});
const CLERK = { iss: 'https://your-app.clerk.accounts.dev', aud: 'weft', sub: 'user_2x', sid: 'sess_2x' };
const clerk = (rol, id) => ({ ...CLERK, v: 2, fva: [0, -1], o: id && { id, rol, slg: 'slug' } });
const keycloak = (role) => ({
  iss: 'https://keycloak.example.com/realms/your-realm',
  aud: ['weft', 'account'],
  azp: 'frontend',
  sub: '0b9d4c1e-7f35-4a62-8e17-c2d6a5f39b48',
  realm_access: { roles: ['offline_access', 'owner'] },
  resource_access: { weft: { roles: [role] }, account: { roles: ['manage-account'] } },
});

test.each([
  ['Supabase', 'ES256', supabase, 'owner'],
  ['Auth0', 'RS256', auth0, 'owner'],
  ['Clerk', 'RS256', clerk, 'admin'],
])("the %s recipe keeps an organisation's admin inside that organisation", async (name, alg, token, top) => {
  const { signIn } = await hubWith(recipe(name).env, alg);
  const member = await signIn(token('member', 'acme'));
  expect(await me(member)).toMatchObject({ role: 'editor', workspace: 'acme' });
  (await editor(member, 'plan')).type('ours');
  await expect.poll(() => member.text('plan')).toBe('ours');

  const outsider = await signIn(token(top, 'other'));
  expect(await me(outsider)).toMatchObject({ role: 'admin', workspace: 'other' });
  await refused(outsider.request('DELETE', '/api/documents/plan'), 404, 'NOT_FOUND');
  await turnedAway(await signIn(token('member', undefined)), 'JWT_WORKSPACE_CLAIM');
  await turnedAway(await signIn(token('operator', 'acme')), 'JWT_ROLES');
  await turnedAway(await signIn({ ...token(top, 'acme'), iss: 'https://other.test' }), '"iss"');
  await turnedAway(await signIn({ ...token(top, 'acme'), aud: 'other' }), '"aud"');
});

test("the Keycloak recipe reads the client's roles, and not the realm's", async () => {
  const { signIn } = await hubWith(recipe('Keycloak').env, 'RS256');
  for (const [theirs, role] of Object.entries({ reader: 'viewer', member: 'editor', owner: 'admin' }))
    expect(await me(await signIn(keycloak(theirs)))).toMatchObject({ role, workspace: 'default' });
  await turnedAway(await signIn(keycloak('other')), 'JWT_ROLES');
  await turnedAway(await signIn({ ...keycloak('owner'), aud: 'account' }), '"aud"');
});

test.each([
  ['Supabase', supabase(), { role: 'editor', workspace: 'default' }],
  ['Clerk', { ...CLERK, org_id: 'acme', org_role: 'org:admin' }, { role: 'admin', workspace: 'acme' }],
  ['Keycloak', keycloak('reader'), { role: 'admin', workspace: 'default' }],
])('the alternative under the %s recipe works', async (name, claims, expected) => {
  const { env, alternatives } = recipe(name);
  const { JWT_ROLE_CLAIM: _role, JWT_WORKSPACE_CLAIM: _workspace, ...kept } = env;
  const { signIn } = await hubWith({ ...kept, ...alternatives }, 'RS256');
  expect(await me(await signIn(claims))).toMatchObject(expected);
});

test("beside a recipe, weft token makes an operator's token for the console", async () => {
  const { env } = recipe('Auth0');
  Object.assign(env, { JWT_SECRET: SECRET, JWT_ROLES: `${env.JWT_ROLES},weft-operator=operator` });
  const { url } = await hubWith(env, 'RS256');
  const { stdout } = await weft(['token', '--sub', 'you', '--role', 'operator'], env);
  const { nodes } = (await reach(url, stdout.trim()).json('GET', '/api/metrics')).data;
  expect(nodes).toMatchObject([{ warnings: [] }]);
});
