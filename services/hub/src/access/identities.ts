import { randomBytes } from 'node:crypto';
import { WeftError } from '@weft/protocol';
import type { Revocations } from '../store/revocations.ts';
import { within } from '../timing/deadline.ts';
import type { Caller } from '../transport/transport.ts';
import type { Authenticate, Credentials } from './claims.ts';
import { ANYONE, type Grant, grantOf } from './grant.ts';
import { expired, type TokenSettings, tokenChecker } from './tokens.ts';

const AUTHENTICATE_MS = 8000;

export interface ClaimsSource {
  /** Whether a caller with no token can only be refused. */
  readonly tokensOnly: boolean;
  /** Gives a caller's claims, unchecked, or throws a refusal. */
  claimsOf(credentials: Credentials): Promise<unknown>;
}

/** Nothing, if there is no access control. Throws if a key is unfit. */
export function claimsSource(settings: TokenSettings, authenticate?: Authenticate): ClaimsSource | undefined {
  if (!authenticate) {
    const check = tokenChecker(settings);
    return check && { tokensOnly: true, claimsOf: ({ token }) => check(token) };
  }
  return {
    tokensOnly: false,
    async claimsOf(credentials) {
      const answer = (async () => authenticate(credentials))();
      const claims = await within(AUTHENTICATE_MS, answer, 'No answer in time.').catch((cause: unknown) => {
        throw new WeftError('SERVICE_UNAVAILABLE', 'Credentials cannot be checked now. Try again shortly.', {
          cause,
        });
      });
      if (!claims) throw new WeftError('AUTHENTICATION_FAILED', 'The credentials were not accepted.');
      return claims;
    },
  };
}

export function bearerToken({ headers }: Caller): string | undefined {
  return /^Bearer\s+(\S+)\s*$/i.exec(headers.authorization ?? '')?.[1];
}

/** Finds out who a caller is, and whether that still holds. */
export class Identities {
  readonly #source: ClaimsSource | undefined;
  readonly #revocations: Revocations;
  readonly #lent = new Map<string | undefined, Grant>();

  constructor(source: ClaimsSource | undefined, revocations: Revocations) {
    this.#source = source;
    this.#revocations = revocations;
  }

  get tokensOnly(): boolean {
    return this.#source?.tokensOnly ?? false;
  }

  async identify({ url, headers }: Caller, token: string | undefined): Promise<Grant> {
    const lent = this.#lent.get(token);
    if (lent || !this.#source) return lent ?? ANYONE;
    const grant = grantOf(await this.#source.claimsOf({ token, headers, url }));
    const lapse = this.lapse(grant, Date.now());
    if (lapse) throw lapse;
    return grant;
  }

  /** A token of this hub's own, whatever the access control. */
  lend(grant: Grant): { token: string; withdraw(): void } {
    const token = randomBytes(32).toString('base64url');
    this.#lent.set(token, grant);
    return { token, withdraw: () => this.#lent.delete(token) };
  }

  /** Why a grant no longer holds, if it does not. */
  lapse(grant: Grant, now: number): WeftError | undefined {
    if (this.#revocations.has(grant)) return new WeftError('TOKEN_REVOKED', 'The token has been revoked.');
    return grant.exp !== undefined && now >= grant.exp * 1000 ? expired() : undefined;
  }
}
