import { setTimeout as sleep } from 'node:timers/promises';
import { WeftError } from '@weft/protocol';
import {
  createRemoteJWKSet,
  decodeProtectedHeader,
  errors,
  type JWTVerifyGetKey,
  type JWTVerifyOptions,
  type JWTVerifyResult,
  jwtVerify,
} from 'jose';
import type { Settings } from '../settings.ts';
import { ClaimMapping, type MappingSettings } from './claim-mapping.ts';
import { unauthenticated } from './grant.ts';
import { PUBLIC_ALGORITHMS, publicKey, secretKey } from './keys.ts';

export type TokenSettings = MappingSettings &
  Pick<Settings, 'jwtSecret' | 'jwtPublicKey' | 'jwksUrl' | 'jwtIssuer' | 'jwtAudience'>;

/** The least time between fetches of the key set, which anyone can cause by naming an unknown key. */
const COOLDOWN_MS = 1000;

export const expired = (): WeftError =>
  new WeftError('TOKEN_EXPIRED', 'The token has expired. Get a new one.');

function remoteKeys(url: string): JWTVerifyGetKey {
  const keys = createRemoteJWKSet(new URL(url), { cooldownDuration: COOLDOWN_MS });
  const find: JWTVerifyGetKey = async (header, token) => {
    const cooling = keys.coolingDown;
    try {
      return await keys(header, token);
    } catch (error) {
      // The key may have just been added, and a refusal would stop the client for good. So wait, and fetch again.
      if (!cooling || !(error instanceof errors.JWKSNoMatchingKey)) throw error;
      await sleep(COOLDOWN_MS + 10);
      return keys(header, token);
    }
  };
  return async (header, token) => {
    try {
      return await find(header, token);
    } catch (cause) {
      if (cause instanceof errors.JWKSNoMatchingKey || cause instanceof errors.JWKSMultipleMatchingKeys)
        throw cause;
      throw new WeftError('SERVICE_UNAVAILABLE', 'The keys for checking tokens cannot be fetched.', {
        cause,
      });
    }
  };
}

/** Tries each matching key. Several keys match a token while keys without a `kid` are being rotated. */
async function verifyWithAny(
  token: string,
  getKey: JWTVerifyGetKey,
  options: JWTVerifyOptions,
): Promise<JWTVerifyResult> {
  try {
    return await jwtVerify(token, getKey, options);
  } catch (error) {
    if (!(error instanceof errors.JWKSMultipleMatchingKeys)) throw error;
    for await (const key of error) {
      try {
        return await jwtVerify(token, key, options);
      } catch (failure) {
        if (!(failure instanceof errors.JWSSignatureVerificationFailed)) throw failure;
      }
    }
    throw new errors.JWSSignatureVerificationFailed();
  }
}

/**
 * Returns the function that checks a JWT and returns its claims in Weft's terms, or undefined if the settings name no
 * key.
 */
export function tokenChecker(
  settings: TokenSettings,
): ((token: string | undefined) => Promise<unknown>) | undefined {
  const { jwtSecret, jwtPublicKey, jwksUrl, jwtIssuer: issuer, jwtAudience: audience } = settings;
  const mapping = new ClaimMapping(settings);
  const fixed = [
    ...(jwtSecret ? [secretKey(jwtSecret)] : []),
    ...(jwtPublicKey ? [publicKey(jwtPublicKey)] : []),
  ];
  const sources: { getKey: JWTVerifyGetKey; algorithms: string[] }[] = [
    ...fixed.map(({ key, algorithms }) => ({ getKey: () => key, algorithms })),
    ...(jwksUrl ? [{ getKey: remoteKeys(jwksUrl), algorithms: PUBLIC_ALGORITHMS }] : []),
  ];
  if (sources.length === 0) {
    if (issuer || audience)
      throw new Error('JWT_ISSUER and JWT_AUDIENCE need JWT_SECRET, JWT_PUBLIC_KEY or JWKS_URL.');
    if (mapping.configured)
      throw new Error(
        'JWT_ROLE_CLAIM, JWT_WORKSPACE_CLAIM and JWT_ROLES need JWT_SECRET, JWT_PUBLIC_KEY or JWKS_URL.',
      );
    return undefined;
  }

  async function verify(token: string): Promise<unknown> {
    const { alg = '' } = decodeProtectedHeader(token);
    for (const { getKey, algorithms } of sources.filter((source) => source.algorithms.includes(alg))) {
      try {
        // The tolerance is for an issuer whose clock is ahead. Expiry is checked exactly, on the grant.
        const options = { algorithms, issuer, audience, requiredClaims: ['sub', 'exp'], clockTolerance: 30 };
        return mapping.read((await verifyWithAny(token, getKey, options)).payload);
      } catch (error) {
        if (
          !(
            error instanceof errors.JWSSignatureVerificationFailed ||
            error instanceof errors.JWKSNoMatchingKey
          )
        ) {
          throw error;
        }
      }
    }
    throw unauthenticated('The token is not signed with a key that this hub trusts.');
  }

  return async (token) => {
    if (!token)
      throw unauthenticated('A token is needed: as "Authorization: Bearer", or on a socket as "?token=".');
    return verify(token).catch((error: unknown) => {
      if (error instanceof WeftError) throw error;
      if (error instanceof errors.JWTExpired) throw expired();
      if (error instanceof errors.JWTClaimValidationFailed)
        throw unauthenticated(`The claim "${error.claim}" is missing or wrong.`);
      throw unauthenticated('The token is not a valid JWT.');
    });
  };
}
