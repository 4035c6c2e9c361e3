import { createPublicKey, createSecretKey, type KeyObject } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { decodeSaved } from '@weft/protocol';

/** A key with the only algorithms that it may be used for. */
export interface PinnedKey {
  readonly key: KeyObject;
  readonly algorithms: string[];
}

const MIN_SECRET_BYTES = 32;

const ALGORITHMS: Record<string, string[]> = {
  rsa: ['RS256', 'RS384', 'RS512', 'PS256', 'PS384', 'PS512'],
  prime256v1: ['ES256'],
  secp384r1: ['ES384'],
  secp521r1: ['ES512'],
  ed25519: ['EdDSA', 'Ed25519'],
};

export const PUBLIC_ALGORITHMS = Object.values(ALGORITHMS).flat();

export function secretKey(secret: string): PinnedKey {
  if (secret.includes('-----BEGIN'))
    throw new Error('JWT_SECRET holds a PEM key. A public key goes in JWT_PUBLIC_KEY.');
  if (Buffer.byteLength(secret) < MIN_SECRET_BYTES) {
    throw new Error(
      `JWT_SECRET is too weak: it needs ${MIN_SECRET_BYTES} bytes. Make one with: openssl rand -hex 32`,
    );
  }
  return { key: createSecretKey(secret, 'utf8'), algorithms: ['HS256', 'HS384', 'HS512'] };
}

/** Takes PEM, however its lines were joined to fit in a variable, or a JWK, or the path of a file with either. */
export function publicKey(setting: string): PinnedKey {
  const text = (existsSync(setting) ? (decodeSaved(readFileSync(setting)) ?? '') : setting).trim();
  if (/PRIVATE KEY|"d"\s*:/.test(text))
    throw new Error('JWT_PUBLIC_KEY holds a private key. Give only its public half.');
  let key: KeyObject;
  try {
    const [, begin, body = '', end] = /(-----BEGIN.+?-----)(.*?)(-----END.+?-----)/s.exec(text) ?? [];
    key = begin
      ? createPublicKey(`${begin}\n${body.replace(/\\[rn]|\s/g, '')}\n${end}\n`)
      : createPublicKey({ key: JSON.parse(text), format: 'jwk' });
  } catch (cause) {
    throw new Error('JWT_PUBLIC_KEY must be a public key as PEM or JWK, or the path of a file with one.', {
      cause,
    });
  }
  const { namedCurve, modulusLength = 2048 } = key.asymmetricKeyDetails ?? {};
  const algorithms = ALGORITHMS[namedCurve ?? key.asymmetricKeyType ?? ''];
  if (algorithms && modulusLength >= 2048) return { key, algorithms };
  throw new Error('JWT_PUBLIC_KEY must be RSA of at least 2048 bits, P-256, P-384, P-521 or Ed25519.');
}
