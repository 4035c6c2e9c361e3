import { randomBytes } from 'node:crypto';
import { type DocumentId, WeftError } from '@weft/protocol';
import type { Settings } from '../settings.ts';
import type { Revocations } from '../store/revocations.ts';
import { limit } from '../timing/coalesce.ts';
import type { Caller } from '../transport/transport.ts';
import type { Claims, Credentials } from './claims.ts';
import type { Gate } from './gate.ts';
import { ANYONE, type Grant, grantOf } from './grant.ts';
import { expired, type TokenSettings, tokenChecker } from './tokens.ts';

/**
 * Asks the app who a caller is. Returns claims that are not validated yet, or throws a refusal. `address` is the
 * client's.
 */
export type AskApp = (credentials: Credentials, address: string) => Promise<object>;

/** Where a caller's claims come from: a token, or the app's `authenticate` callback. */
export type ClaimsSource =
  | { readonly is: 'tokens'; check(token: string | undefined): Promise<unknown> }
  | { readonly is: 'app'; readonly authenticate: AskApp };

/** Returns undefined if there is no access control. Throws if a configured key is unusable. */
export function claimsSource(settings: TokenSettings, authenticate?: AskApp): ClaimsSource | undefined {
  if (authenticate) return { is: 'app', authenticate };
  const check = tokenChecker(settings);
  return check && { is: 'tokens', check };
}

export function bearerToken({ headers }: Caller): string | undefined {
  return /^Bearer\s+(\S+)\s*$/i.exec(headers.authorization ?? '')?.[1];
}

interface IdentityParts {
  readonly source: ClaimsSource | undefined;
  readonly revocations: Revocations;
  readonly gate: Pick<Gate, 'addressOf'>;
  readonly settings: Pick<Settings, 'maxCallbacks'>;
}

/** Finds out who a caller is, and whether that still holds. */
export class Identities {
  /** Limits the rechecks of open sessions to half of MAX_CALLBACKS, so that new clients can still join. */
  readonly inBackground: ReturnType<typeof limit>;
  readonly #parts: IdentityParts;
  readonly #lent = new Map<string | undefined, Grant>();

  constructor(parts: IdentityParts) {
    this.#parts = parts;
    this.inBackground = limit(Math.ceil(parts.settings.maxCallbacks / 2));
  }

  /** Whether a caller with no token can only be refused. */
  get tokensOnly(): boolean {
    return this.#parts.source?.is === 'tokens';
  }

  async identify(caller: Caller, token: string | undefined, document?: DocumentId): Promise<Grant> {
    const { source, gate } = this.#parts;
    const lent = this.#lent.get(token);
    if (lent || !source) return lent ?? ANYONE;
    if (source.is === 'tokens') return this.#checked(grantOf(await source.check(token)));
    // The app checks its sessions now. So its answer counts as newer than any revocation so far, unless it has its own
    // `iat`.
    const iat = Date.now() / 1000;
    const credentials = { token, headers: caller.headers, url: caller.url, ...(document && { document }) };
    const claims = await source.authenticate(credentials, gate.addressOf(caller));
    return this.#checked(grantOf(claims, { iat, document }));
  }

  /** The grant for claims that the app in this process vouches for. */
  trust(claims: Claims | undefined): Grant {
    if (claims === undefined) return { workspace: 'default', role: 'admin' };
    return this.#checked(grantOf(claims, { iat: Date.now() / 1000 }));
  }

  /** Makes a temporary token for a grant. Only this hub accepts it, whatever access control is configured. */
  lend(grant: Grant): { token: string; withdraw(): void } {
    const token = randomBytes(32).toString('base64url');
    this.#lent.set(token, grant);
    return { token, withdraw: () => this.#lent.delete(token) };
  }

  /** Returns the refusal for a grant that has expired or was revoked, or undefined if the grant is still valid. */
  lapse(grant: Grant, now: number): WeftError | undefined {
    if (this.#parts.revocations.has(grant))
      return new WeftError('TOKEN_REVOKED', 'The token has been revoked.');
    return grant.exp !== undefined && now >= grant.exp * 1000 ? expired() : undefined;
  }

  #checked(grant: Grant): Grant {
    const lapse = this.lapse(grant, Date.now());
    if (lapse) throw lapse;
    return grant;
  }
}
