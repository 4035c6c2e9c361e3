import { expect, test } from 'vitest';
import { grantOf } from '../../src/access/grant.ts';
import { tokenChecker } from '../../src/access/tokens.ts';
import { readSettings } from '../../src/settings.ts';
import { fails, weft } from '../support/command.ts';
import { hub } from '../support/hub.ts';
import { SECRET, sign } from '../support/tokens.ts';

const checker = (env) => tokenChecker(readSettings({}, { JWT_SECRET: SECRET, ...env }));

/** "role in workspace", or the message of the refusal. */
async function outcome(env, token) {
  try {
    const { role, workspace } = grantOf(await checker(env)(token));
    return `${role} in ${workspace}`;
  } catch (error) {
    expect(error.kind).toBe('AUTHENTICATION_FAILED');
    return error.message;
  }
}

const role = (claim) => ({ JWT_ROLE_CLAIM: claim });
const roles = (map) => ({ JWT_ROLES: map });
const ORG = { JWT_WORKSPACE_CLAIM: 'org.id' };

test.each([
  [{}, {}, 'viewer in default'],
  [{}, { role: 'admin', workspace: 'w' }, 'admin in w'],
  [{}, { role: 'authenticated' }, /"role" is "authenticated".* JWT_ROLES.* JWT_ROLE_CLAIM/],
  [{}, { role: ['admin'] }, /JWT_ROLE_CLAIM/],
  [{}, { role: null }, /"role" is null/],
  [{}, { workspace: 7 }, /"workspace" is not valid/],

  [role('role'), { role: ['viewer', 'admin', 'other', 'editor'] }, 'admin in default'],
  [role('a.b'), { a: { b: 'editor' }, role: 'operator', workspace: 'w' }, 'editor in w'],
  [role('a.b'), { role: 'operator' }, 'viewer in default'],
  [role('a.b'), { a: null }, 'viewer in default'],
  [role('a.b'), { a: { b: [] } }, 'viewer in default'],
  [role('a.b'), { a: { b: ['other'] } }, /"a.b" is \["other"\]/],
  [role('a.b'), { 'a.b': 'editor', a: { b: 'admin' } }, 'editor in default'],
  [role('https://a.test/x.roles'), { 'https://a.test/x': { roles: ['admin'] } }, 'admin in default'],
  [role('apps.my.app.roles'), { apps: { my: {}, 'my.app': { roles: 'admin' } } }, 'admin in default'],
  [role('a.constructor'), { a: {} }, 'viewer in default'],
  [{ ...role('a'), ...roles('*=editor') }, { a: { roles: [] } }, /"a" must be a role or a list/],

  [roles(' org:admin = admin , Team Lead=editor,'), { role: 'org:admin' }, 'admin in default'],
  [roles('org:admin=admin,Team Lead=editor'), { role: ['x', 'Team Lead'] }, 'editor in default'],
  [roles('1=admin,2=editor'), { role: [2, 1] }, 'admin in default'],
  [roles('member=editor'), { role: 'operator' }, /"operator". JWT_ROLES does not map/],
  [roles('member=editor'), { role: 'constructor' }, /JWT_ROLES does not map/],
  [roles('member=editor'), { role: 'Member' }, /JWT_ROLES does not map/],
  [roles('member=editor'), { role: [] }, /JWT_ROLES does not map/],
  [roles('member=editor'), {}, /"role" is missing/],
  [roles('member=editor,*=viewer'), {}, 'viewer in default'],
  [roles('member=editor,*=viewer'), { role: 'operator' }, 'viewer in default'],
  [roles('guest=viewer,*=editor'), { role: ['guest', 'offline_access'] }, 'viewer in default'],

  [ORG, { org: { id: 'acme' }, workspace: 'other' }, 'viewer in acme'],
  [ORG, { org: { id: 0 } }, 'viewer in 0'],
  [ORG, { workspace: 'other' }, /"org.id" is missing/],
  [ORG, { org: { id: null } }, /"org.id" is missing/],
  [ORG, { org: { id: '' } }, /"org.id" must be one workspace/],
  [ORG, { org: { id: ['a', 'b'] } }, /"org.id" must be one workspace/],
  [ORG, { org: { id: 2 ** 53 } }, /"org.id" must be one workspace/],
  [{ JWT_WORKSPACE_CLAIM: 'orgs.length' }, { orgs: ['a'] }, /"orgs.length" is missing/],
  [{ JWT_WORKSPACE_CLAIM: 'workspace' }, {}, /"workspace" is missing/],
])('with the settings %j, the claims %j give: %s', async (env, claims, expected) => {
  const result = await outcome(env, await sign({ role: undefined, ...claims }));
  if (typeof expected === 'string') expect(result).toBe(expected);
  else expect(result).toMatch(expected);
});

test('a malformed JWT_ROLES, or a claim setting with no key, stops the start', async () => {
  for (const map of ['member', 'member=owner', '=editor', 'member:editor', 'a=editor;b=admin', ','])
    expect(() => checker(roles(map))).toThrow('JWT_ROLES must be like');
  expect(() => checker(roles('a=viewer,a=admin'))).toThrow('maps "a" twice');
  for (const env of [role('a'), roles('a=admin'), ORG])
    expect(() => checker({ ...env, JWT_SECRET: '' })).toThrow('need JWT_SECRET');
  await fails(weft(['serve'], { PORT: '0', JWT_SECRET: SECRET, ...roles('a=owner') }), '"a=owner" is not');
});

test("the settings do not apply to an app's own answer", async () => {
  const claims = { sub: 'ada', role: 'admin', workspace: 'w' };
  const server = await hub({ jwtRoles: '*=viewer', jwtWorkspaceClaim: 'org', authenticate: () => claims });
  expect((await server.json('GET', '/api/me')).data).toEqual(claims);
});

test('weft token makes a token that the same settings accept, or says why it cannot', async () => {
  const env = { JWT_SECRET: SECRET, ...ORG, ...role('org.role'), ...roles('org:admin=admin,*=viewer') };
  const personal = { ...env, JWT_WORKSPACE_CLAIM: 'sub' };
  const run = (settings, ...flags) => weft(['token', '--sub', 'ada', ...flags], settings);
  const read = async (settings, ...flags) => outcome(settings, (await run(settings, ...flags)).stdout.trim());
  expect(await read(env, '--role', 'admin', '--workspace', 'acme')).toBe('admin in acme');
  expect(await read(env)).toBe('viewer in default');
  expect(await read(personal)).toBe('viewer in ada');
  await fails(run(env, '--role', 'operator'), 'JWT_ROLES maps no role to operator');
  await fails(run(personal, '--workspace', 'acme'), 'the workspace "ada"');
});
