import { expect, test } from 'vitest';
import { accessWarnings } from '../../src/access/warnings.ts';
import { readSettings } from '../../src/settings.ts';
import { serve } from '../support/http.ts';
import { hubProcess, newDatabase } from '../support/hub.ts';
import { SECRET } from '../support/tokens.ts';

const jwksUrl = 'https://keys.example.test';

test.each([
  [{ jwksUrl }, false, ['without JWT_ISSUER or JWT_AUDIENCE.']],
  [{ jwksUrl, jwtIssuer: 'app' }, false, ['without JWT_AUDIENCE.']],
  [{ jwksUrl, jwtAudience: 'weft' }, false, ['without JWT_ISSUER.']],
  [{ jwksUrl, jwtIssuer: 'app', jwtAudience: 'weft' }, false, []],
  [{ jwtSecret: SECRET }, false, []],
  [{ jwksUrl }, true, ['no effect']],
  [{ jwtRoles: '*=viewer' }, true, ['no effect']],
  [{}, true, []],
])('the settings %j (the app decides: %s) give the warnings %j', (options, byApp, expected) => {
  expect(accessWarnings(readSettings(options), byApp)).toEqual(
    expected.map((words) => expect.stringContaining(words)),
  );
});

test.each([
  ['info', [/^\{"level":"warn".*JWKS_URL is set without/m, /^WARNING: Check your access settings/m]],
  ['silent', [/^WARNING: JWKS_URL is set without/m]],
])('with LOG_LEVEL=%s, weft serve prints a warning, and its text only once', async (level, lines) => {
  const JWKS_URL = await serve((_, response) => response.end('{"keys":[]}'));
  const { output } = await hubProcess({ DATABASE_URL: await newDatabase(), JWKS_URL, LOG_LEVEL: level });
  for (const line of lines) await expect.poll(output).toMatch(line);
  expect(output().match(/JWKS_URL is set without/g)).toHaveLength(1);
});

test('with AUTH_URL, weft serve listens beyond localhost, and warns that JWT settings have no effect', async () => {
  const { output } = await hubProcess({
    DATABASE_URL: await newDatabase(),
    HOST: '0.0.0.0',
    AUTH_URL: await serve((_, response) => response.writeHead(401).end()),
    WEBHOOK_SECRET: `whsec_${Buffer.from(SECRET).toString('base64')}`,
    JWT_ROLES: '*=viewer',
    LOG_LEVEL: 'silent',
  });
  await expect.poll(output).toMatch(/^WARNING: Your app decides who gets in/m);
});
