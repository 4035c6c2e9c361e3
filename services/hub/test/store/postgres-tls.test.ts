import { execFile, execFileSync } from 'node:child_process';
import { chownSync, copyFileSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { tempFolder } from '@weft/testbed/servers/child';
import { startPostgres, unprivilegedUser } from '@weft/testbed/servers/postgres';
import { pino } from 'pino';
import { afterAll, afterEach, beforeAll, beforeEach, expect, inject, test, vi } from 'vitest';
import { PostgresDatabase } from '../../src/store/database-postgres.ts';
import { newFolder, sql } from '../support/hub.ts';

const folder = tempFolder('tls');
const file = (name) => join(folder.path, name);
const server = {};

function certify(name, subject, ...more) {
  const key = [
    '-newkey',
    'ec',
    '-pkeyopt',
    'ec_paramgen_curve:prime256v1',
    '-nodes',
    '-keyout',
    `${name}.key`,
  ];
  const args = ['req', '-x509', ...key, '-out', `${name}.crt`, '-subj', `/CN=${subject}`, ...more];
  execFileSync('openssl', args, { cwd: folder.path, stdio: 'pipe' });
}

beforeAll(async () => {
  const signed = ['-CA', 'ours.crt', '-CAkey', 'ours.key', '-addext', 'basicConstraints=CA:FALSE'];
  certify('ours', 'Our authority');
  certify('other', 'Another authority');
  certify('server', 'localhost', ...signed, '-addext', 'subjectAltName=DNS:localhost');
  certify('client', 'certified', ...signed);
  const rules = ['host all postgres', 'hostssl all secure', 'hostnossl all plain'].map(
    (rule) => `${rule} all trust`,
  );
  writeFileSync(file('hba.conf'), [...rules, 'hostssl all certified all cert'].join('\n'));
  if (process.getuid() === 0) {
    const { uid, gid } = unprivilegedUser();
    for (const name of ['.', ...readdirSync(folder.path)])
      if (!name.startsWith('client')) chownSync(file(name), uid, gid);
  }
  const files = {
    ssl_cert_file: 'server.crt',
    ssl_key_file: 'server.key',
    ssl_ca_file: 'ours.crt',
    hba_file: 'hba.conf',
  };
  Object.assign(
    server,
    await startPostgres(['ssl=on', ...Object.entries(files).map(([name, path]) => `${name}=${file(path)}`)]),
  );
  for (const user of ['secure', 'plain', 'certified']) await sql(server.url, `create role ${user} login`);
});
afterAll(async () => {
  await server.remove();
  folder.remove();
});
beforeEach(() => void vi.stubEnv('HOME', newFolder()));
afterEach(() => void vi.unstubAllEnvs());

const ASK =
  "select case when ssl then 'TLS' else 'plain' end as link from pg_stat_ssl where pid = pg_backend_pid()";

/** How the hub's connection for edits is made, or why the hub does not start. */
async function hubGets(url) {
  try {
    const database = await PostgresDatabase.open(url, 4, pino({ level: 'silent' }));
    return (await database.express.query(ASK).finally(() => database.close()))[0].link;
  } catch (error) {
    return error.message;
  }
}

const psqlGets = (url) =>
  promisify(execFile)('psql', ['-XAtwc', ASK, url]).then(
    ({ stdout }) => stdout.trim(),
    ({ code }) => (code === 2 ? 'refused' : code),
  );

async function bothGet(url, expected) {
  expect(await hubGets(url)).toMatch(typeof expected === 'string' ? new RegExp(`^${expected}$`) : expected);
  expect(await psqlGets(url)).toBe(typeof expected === 'string' ? expected : 'refused');
}

const urlOf = (who, query) =>
  `postgres://${who}:${new URL(server.url).port}/postgres?${query.replace(/\w+\.(crt|key)/g, file)}`;

test.each([
  ['postgres@localhost', '', 'TLS'],
  ['postgres@localhost', 'sslmode=disable', 'plain'],
  ['postgres@localhost', 'sslmode=allow', 'plain'],
  ['secure@localhost', 'sslmode=allow', 'TLS'],
  ['secure@localhost', 'sslmode=disable', /Set sslmode=require/],
  ['postgres@localhost', 'sslmode=prefer', 'TLS'],
  ['plain@localhost', 'sslmode=prefer', 'plain'],
  ['secure@localhost', 'sslmode=prefer&sslrootcert=other.crt', /Add sslrootcert=FILE/],
  ['postgres@127.0.0.1', 'sslmode=require', 'TLS'],
  ['postgres@127.0.0.1', 'sslmode=require&sslrootcert=ours.crt', 'TLS'],
  ['postgres@localhost', 'sslmode=require&sslrootcert=other.crt', /Add sslrootcert=FILE/],
  ['postgres@localhost', 'sslmode=require&channel_binding=require', /Add sslrootcert=FILE/],
  ['postgres@127.0.0.1', 'sslmode=verify-ca&sslrootcert=ours.crt', 'TLS'],
  ['postgres@localhost', 'sslmode=verify-ca&sslrootcert=other.crt', /Add sslrootcert=FILE/],
  ['postgres@localhost', 'sslmode=verify-ca', /Add sslrootcert=FILE/],
  ['postgres@localhost', 'sslmode=verify-full&sslrootcert=ours.crt', 'TLS'],
  ['postgres@127.0.0.1', 'sslmode=verify-full&sslrootcert=ours.crt', /host name that is in the server's/],
  ['postgres@localhost', 'sslmode=verify-full', /Add sslrootcert=FILE/],
  ['postgres@localhost', 'sslmode=verify-full&sslrootcert=missing.crt', /missing.crt.*Correct sslrootcert/],
  ['postgres@localhost', 'sslmode=required', /sslmode must be/],
  ['certified@localhost', 'sslmode=require&sslcert=client.crt&sslkey=client.key', 'TLS'],
  ['certified@localhost', 'sslmode=require', /Add sslcert=FILE/],
])('%s with "%s" fares as with psql: %s', (who, query, expected) => bothGet(urlOf(who, query), expected));

test('a server without TLS is used if TLS is only preferred', async () => {
  await bothGet(`${inject('postgresUrl')}?sslmode=prefer`, 'plain');
  await bothGet(`${inject('postgresUrl')}?sslmode=require`, /Turn TLS on in Postgres/);
});

test("psql's variables count", async () => {
  vi.stubEnv('PGSSLMODE', 'verify-full');
  await bothGet(urlOf('postgres@localhost', ''), /Add sslrootcert=FILE/);
  vi.stubEnv('PGSSLROOTCERT', file('ours.crt'));
  await bothGet(urlOf('postgres@localhost', ''), 'TLS');
});

test('with an authority in ~/.postgresql, sslmode=require verifies', async () => {
  mkdirSync(join(process.env.HOME, '.postgresql'));
  copyFileSync(file('other.crt'), join(process.env.HOME, '.postgresql', 'root.crt'));
  expect(await hubGets(urlOf('postgres@localhost', 'sslmode=require'))).toMatch('Add sslrootcert=FILE');
});
