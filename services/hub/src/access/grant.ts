import { requirement } from '@weft/content/requirement';
import { type DocumentId, MAX_ID_LENGTH, WeftError } from '@weft/protocol';
import { z } from 'zod';
import { type Claims, ROLES, type Role } from './claims.ts';

/** Who a caller is, and what it may reach. */
export interface Grant extends Partial<Omit<Claims, 'workspace' | 'role'>> {
  readonly workspace: string;
  readonly role: Role;
  /** Set if the app gave this grant for one document. The grant is then valid for no other. */
  readonly document?: DocumentId | undefined;
}

/** Every caller's grant when there is no access control. */
export const ANYONE: Grant = { workspace: 'default', role: 'operator' };

export const unauthenticated = (message: string): WeftError =>
  new WeftError('AUTHENTICATION_FAILED', message);

export const WORKSPACE = z
  .string()
  .normalize('NFC')
  .regex(
    new RegExp(`^[^\\p{Cc}\\p{Cs}]{1,${MAX_ID_LENGTH}}$`, 'u'),
    `must have 1 to ${MAX_ID_LENGTH} printable characters`,
  );

export const IDENTIFIER = z.string().min(1).max(MAX_ID_LENGTH);

/** A user's id. Integers are accepted too, because many backends number their users. */
export const SUBJECT = z.preprocess((sub) => (Number.isSafeInteger(sub) ? String(sub) : sub), IDENTIFIER);

const CLAIMS = z.object({
  sub: SUBJECT,
  exp: z.number().optional(),
  iat: z.number().optional(),
  jti: IDENTIFIER.optional(),
  // The name is only displayed, so an invalid one is ignored and does not lock the user out.
  name: z.string().optional().catch(undefined),
  workspace: WORKSPACE.default('default'),
  role: z.enum(ROLES).default('viewer'),
  docs: z.array(z.string().normalize('NFC')).optional(),
});

/**
 * Each grant's original claims. They are not in the grant, which is sent to other hubs, because they may hold secrets.
 */
const originals = new WeakMap<Grant, object>();

/** Validates claims. `defaults` fill in what the hub knows and the claims do not say. */
export function grantOf(claims: unknown, defaults: Pick<Grant, 'iat' | 'document'> = {}): Grant {
  const { data, error } = CLAIMS.safeParse(claims, { error: requirement });
  if (data) {
    const grant = { ...defaults, ...data, iat: data.iat ?? defaults.iat };
    originals.set(grant, claims as object);
    return grant;
  }
  const [{ path, message }] = error.issues as [z.core.$ZodIssue];
  throw unauthenticated(`The claim "${String(path[0] ?? 'sub')}" is not valid: it ${message}.`);
}

/** All the claims that a grant was made from, including those that mean nothing to the hub. */
export function claimsOf(grant: Grant): Partial<Claims> & Record<string, unknown> {
  const { sub, workspace, role } = grant;
  return { ...originals.get(grant), sub, workspace, role };
}

export function covers({ docs }: Grant, id: DocumentId): boolean {
  return docs?.some((item) => (item.endsWith('*') ? id.startsWith(item.slice(0, -1)) : id === item)) ?? true;
}
