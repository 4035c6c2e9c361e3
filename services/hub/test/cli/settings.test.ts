import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readEnvFile } from '../../src/cli/env-file.ts';
import { readSettings } from '../../src/settings.ts';
import { newFolder } from '../support/hub.ts';

function fromFile(content) {
  const path = join(newFolder(), '.env');
  writeFileSync(path, content);
  return readSettings({}, readEnvFile(path));
}

test('the defaults are those of a private hub on this machine', () => {
  expect(readSettings({})).toMatchObject({
    port: 8080,
    host: '127.0.0.1',
    databaseUrl: undefined,
    dataDir: './weft-data',
    allowAnonymous: false,
    autoCreate: true,
    maxMessageBytes: 64 * 2 ** 20,
  });
});

test('the first source that has a value wins; an empty one is unset, but 0 and false are not', () => {
  expect(
    readSettings(
      { port: 0, autoCreate: false },
      { PORT: '1', HOST: ' ', AUTO_CREATE: 'on' },
      { HOST: '::1' },
    ),
  ).toMatchObject({ port: 0, autoCreate: false, host: '::1' });
});

test('origins are spelled as browsers send them', () => {
  const ALLOWED_ORIGINS = 'https://App.example.test:443/, http://localhost:3000,';
  expect(readSettings({}, { ALLOWED_ORIGINS }).allowedOrigins).toEqual([
    'https://app.example.test',
    'http://localhost:3000',
  ]);
});

test.each([
  ['PORT', '65536'],
  ['PORT', '80.5'],
  ['ALLOW_ANONYMOUS', 'maybe'],
  ['MAX_MESSAGE_BYTES', '64MB'],
  ['LOG_LEVEL', 'loud'],
  ['ALLOWED_ORIGINS', 'example.test'],
  ['ALLOWED_ORIGINS', 'https://*.example.test'],
])('%s=%s is refused by name', (variable, value) => {
  expect(() => readSettings({}, { [variable]: value })).toThrow(new RegExp(`^${variable} must be .*, not "`));
});

test.each(['postgres://a:p%2F@h/d', 'postgres://a:p@ss@h/d', 'postgresql:///d?host=/run&user=a@b'])(
  '%s is a database URL',
  (DATABASE_URL) => {
    expect(readSettings({}, { DATABASE_URL }).databaseUrl).toBe(DATABASE_URL);
  },
);

test('a misspelt option is refused', () => {
  expect(() => readSettings({ databaseURL: 'x' })).toThrow('no option "databaseURL"');
});

const ENV = 'PORT=1234\nDATA_DIR=données\n';

test.each([
  ['a byte order mark and CRLF', `\ufeff${ENV.replaceAll('\n', '\r\n')}`],
  ['UTF-16', Buffer.from(`\ufeff${ENV}`, 'utf16le')],
  ['export, quotes and comments', `# PORT=1\nexport PORT = "1234" # web\nDATA_DIR='données'`],
  ['a comment in a legacy code page', Buffer.concat([Buffer.from('# café\n', 'latin1'), Buffer.from(ENV)])],
])('a .env with %s reads like a clean one', (_, content) => {
  expect(fromFile(content)).toMatchObject({ port: 1234, dataDir: 'données' });
});

test.each([
  ['no equals sign', '\nDATABASE_URL postgres://localhost/a', /Line 2 .* DATABASE_URL=value/],
  ['the syntax of PowerShell', '$env:PORT="1"', /Line 1 .* PORT=value/],
  ['a bare # inside a value', 'DATA_DIR=notes#2', /Line 1 .* in quotes/],
  ['a name in lower case', 'port=1', /Line 1 .* PORT=value/],
  ['UTF-16 without a mark', Buffer.from(ENV, 'utf16le'), /Save it as UTF-8/],
  ['a value in a legacy code page', Buffer.from(ENV, 'latin1'), /DATA_DIR .* Save it as UTF-8/],
])('a .env with %s is refused, not misread', (_, content, message) => {
  expect(() => fromFile(content)).toThrow(message);
});

test('a missing .env, or a folder of that name, sets nothing', () => {
  const path = join(newFolder(), '.env');
  expect(readEnvFile(path)).toEqual({});
  mkdirSync(path);
  expect(readEnvFile(path)).toEqual({});
});
