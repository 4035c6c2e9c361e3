import { type DocumentId, MAX_ID_LENGTH, WeftError } from '@weft/protocol';
import { z } from 'zod';
import { type Claims, ROLES, type Role } from './claims.ts';

/** Who a caller is, and what it may reach. */
export interface Grant extends Partial<Omit<Claims, 'workspace' | 'role'>> {
  readonly workspace: string;
  readonly role: Role;
}

/** Everyone, when there is no access control. */
export const ANYONE: Grant = { workspace: 'default', role: 'operator' };

export const WORKSPACE = z
  .string()
  .normalize('NFC')
  .regex(
    new RegExp(`^[^\\p{Cc}\\p{Cs}]{1,${MAX_ID_LENGTH}}$`, 'u'),
    `must have 1 to ${MAX_ID_LENGTH} printable characters`,
  );

export const IDENTIFIER = z.string().min(1).max(MAX_ID_LENGTH);

const CLAIMS = z.object({
  sub: IDENTIFIER,
  exp: z.number().optional(),
  iat: z.number().optional(),
  jti: IDENTIFIER.optional(),
  // Only shown, so whatever an identity provider puts here keeps nobody out.
  name: z.string().optional().catch(undefined),
  workspace: WORKSPACE.default('default'),
  role: z.enum(ROLES).default('viewer'),
  docs: z.array(z.string().normalize('NFC')).optional(),
});

export function grantOf(claims: unknown): Grant {
  const { data, error } = CLAIMS.safeParse(claims);
  if (data) return data;
  const [{ path, message }] = error.issues as [z.core.$ZodIssue];
  throw new WeftError(
    'AUTHENTICATION_FAILED',
    `The claim "${String(path[0] ?? 'sub')}" is not valid: ${message}.`,
  );
}

export function covers({ docs }: Grant, id: DocumentId): boolean {
  return docs?.some((item) => (item.endsWith('*') ? id.startsWith(item.slice(0, -1)) : id === item)) ?? true;
}
