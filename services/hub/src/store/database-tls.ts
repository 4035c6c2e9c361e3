import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { ConnectionOptions } from 'node:tls';
import pg from 'pg';
import type { Environment } from '../settings.ts';

type Encryption = ConnectionOptions | false;

export interface Target {
  /** Where the data is, for people. Holds no password. */
  readonly place: string;
  /** Everything but `ssl`. */
  readonly config: pg.ClientConfig;
  /** The ways to connect, in the order in which to try them. */
  readonly encryptions: readonly Encryption[];
}

/** These are taken out of the URL, because the driver reads them differently from `psql`. */
const TLS_PARAMETER = /^(ssl\w*|uselibpqcompat|channel_binding)(=|$)/;

/** What the driver's own parameter `ssl` means. */
const SSL_ALIASES: Readonly<Record<string, string>> = {
  true: 'verify-full',
  1: 'verify-full',
  false: 'disable',
  0: 'disable',
};

/** Reads DATABASE_URL as `psql` does, with the same environment variables and the same files in `~/.postgresql`. */
export function readTarget(url: string, environment: Environment = process.env): Target {
  const [, base, query = ''] = /^([^?#]*)(?:\?([^#]*))?/.exec(url) as RegExpExecArray;
  const others = query.split('&').filter((pair) => pair && !TLS_PARAMETER.test(pair));
  const connectionString = others.length > 0 ? `${base}?${others.join('&')}` : (base as string);
  const { host, port, database } = parse(connectionString);
  const place = `Postgres at ${host}:${port}/${database}`;
  if (host.startsWith('/')) return { place, config: { connectionString }, encryptions: [false] };

  const parameters = new URLSearchParams(query.replaceAll('+', '%2B'));
  const get = (name: string): string | undefined =>
    parameters.get(name) || environment[`PG${name.replace('_', '').toUpperCase()}`] || undefined;
  const ssl = parameters.get('ssl');
  const mode = parameters.get('sslmode') || (ssl && (SSL_ALIASES[ssl] ?? ssl)) || get('sslmode');
  const config: pg.ClientConfig = {
    connectionString,
    enableChannelBinding: get('channel_binding') === 'require',
    sslnegotiation: get('sslnegotiation') === 'direct' ? 'direct' : 'postgres',
  };
  return { place, config, encryptions: encryptionsFor(mode, get, environment.HOME ?? homedir()) };
}

function parse(connectionString: string): pg.Client {
  try {
    return new pg.Client({ connectionString, ssl: false, sslnegotiation: 'postgres' });
  } catch {
    throw new Error('DATABASE_URL is not a valid URL. Percent-encode any "#", "/" or "?" in its password.');
  }
}

function encryptionsFor(
  mode: string | undefined,
  get: (parameter: string) => string | undefined,
  home: string,
): Encryption[] {
  if (mode === 'disable') return [false];
  if (get('sslcrldir')) throw new Error('sslcrldir is not supported. Name one file with sslcrl instead.');

  const read = (parameter: string, usualName: string): string | undefined => {
    const usual = join(home, '.postgresql', usualName);
    const path = get(parameter) ?? (existsSync(usual) ? usual : undefined);
    try {
      return path && readFileSync(path, 'utf8');
    } catch (cause) {
      const { code } = cause as NodeJS.ErrnoException;
      throw new Error(`Cannot read ${path} (${code}). Correct ${parameter} in DATABASE_URL.`, { cause });
    }
  };
  const trustsSystem = get('sslrootcert') === 'system';
  const ca = trustsSystem ? undefined : read('sslrootcert', 'root.crt');
  const files = {
    ca,
    crl: read('sslcrl', 'root.crl'),
    cert: read('sslcert', 'postgresql.crt'),
    key: read('sslkey', 'postgresql.key'),
    passphrase: get('sslpassword'),
  };

  const verifyFull: ConnectionOptions = { ...files, rejectUnauthorized: true };
  // Anyone can get a certificate from a public authority, so without `ca` the host name must match too.
  const verifyCa = ca === undefined ? verifyFull : { ...verifyFull, checkServerIdentity: () => undefined };
  const unverified = { ...files, rejectUnauthorized: false };
  // The driver cannot insist on channel binding, so the certificate must prove who the server is instead.
  const mustVerify = trustsSystem || get('channel_binding') === 'require';
  const encrypted = mustVerify || ca !== undefined ? verifyCa : unverified;
  const mustEncrypt = mustVerify || get('sslnegotiation') === 'direct';

  switch (mode ?? 'prefer') {
    case 'allow':
      return mustEncrypt ? [encrypted] : [false, encrypted];
    case 'prefer':
      return mustEncrypt ? [encrypted] : [encrypted, false];
    case 'require':
      return [encrypted];
    case 'verify-ca':
      return [verifyCa];
    case 'verify-full':
      return [verifyFull];
    case 'no-verify':
      return [unverified];
    default:
      throw new Error(
        `sslmode must be disable, allow, prefer, require, verify-ca or verify-full, not ${JSON.stringify(mode)}.`,
      );
  }
}
