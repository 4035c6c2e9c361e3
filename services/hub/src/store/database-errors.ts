import pg from 'pg';

export const SQLSTATE = {
  readOnly: '25006',
  notAuthorized: '28000',
  deadlock: '40P01',
  noPrivilege: '42501',
  diskFull: '53100',
  tooManyConnections: '53300',
  lockTimeout: '55P03',
} as const;

/** SQLSTATEs that blame the server or the link: connection, resources, timeouts, shutdown, I/O, a read-only server. */
const OUTAGE = /^(08|53|57|58|25006|25P03)/;

/** Returns undefined for an error that Postgres did not send. */
export const sqlstateOf = (error: unknown): string | undefined =>
  error instanceof pg.DatabaseError ? error.code : undefined;

/** Whether an error is the fault of the server or the connection, and not of the statement. */
export const isOutage = (error: unknown): boolean =>
  !(error instanceof pg.DatabaseError) || OUTAGE.test(error.code ?? '');

/** Whether the server answered a new connection, and might take one with or without TLS instead. */
export function mayDependOnTls(error: unknown): boolean {
  const { message, code } = error as NodeJS.ErrnoException;
  return code === SQLSTATE.notAuthorized || /SSL|TLS|cert|CRL/i.test(`${code} ${message}`);
}

/** Each symptom is matched against an error's code and message. The first match counts. */
const REMEDIES: readonly [symptom: RegExp, remedy: string][] = [
  [/does not support SSL/, 'Turn TLS on in Postgres, or set sslmode=prefer in DATABASE_URL'],
  [
    /CERT_ALTNAME/,
    "Use the host name that is in the server's certificate, or set sslmode=verify-ca with sslrootcert",
  ],
  [/CERT_HAS_EXPIRED|CERT_NOT_YET_VALID|CERT_REVOKED/, "Renew the server's certificate"],
  [
    /SELF_SIGNED|UNABLE_TO_(GET_ISSUER|VERIFY_LEAF)|CERT_SIGNATURE|CERT_UNTRUSTED/,
    'Add sslrootcert=FILE to DATABASE_URL, with the certificate of the authority that signed it',
  ],
  [/client certificate|certificate required/i, 'Add sslcert=FILE and sslkey=FILE to DATABASE_URL'],
  [
    /no encryption|SSL off|SSL required/,
    'Set sslmode=require in DATABASE_URL, or let this user connect from this address in pg_hba.conf',
  ],
  [/pg_hba/, 'Let this user connect from this address in pg_hba.conf'],
  [
    /unsupported startup parameter/,
    'The connection pooler does not accept that parameter: remove it from DATABASE_URL',
  ],
  [/^28|password|SASL/, 'Correct the user and password in DATABASE_URL'],
  [/^3D000|no such database/, 'Create the database, or correct DATABASE_URL'],
  [/^42501/, 'Grant this user CONNECT on the database'],
  [/^53300|no more connections/, 'Lower DATABASE_POOL_SIZE, or let the server take more connections'],
];

/** Says why a connection failed, and what to do about it. */
export function explain(error: unknown): string {
  const { message, code } = error as NodeJS.ErrnoException;
  const remedy = REMEDIES.find(([symptom]) => symptom.test(`${code} ${message}`))?.[1];
  return `${(message || String(code)).replace(/[.\s]+$/, '')}. ${remedy ?? 'Start Postgres, or correct DATABASE_URL'}.`;
}
