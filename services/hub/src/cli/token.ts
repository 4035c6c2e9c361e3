import { randomUUID } from 'node:crypto';
import { SignJWT } from 'jose';
import { grantOf } from '../access/grant.ts';
import { secretKey } from '../access/keys.ts';
import type { Settings } from '../settings.ts';

export interface TokenFlags {
  readonly sub: string;
  readonly role: string;
  readonly ttl: string;
  readonly name?: string;
  readonly workspace?: string;
  readonly doc?: string[];
}

const SECONDS: Record<string, number> = { '': 1, s: 1, m: 60, h: 3600, d: 86_400 };

export async function token(
  { jwtSecret, jwtIssuer, jwtAudience }: Settings,
  flags: TokenFlags,
): Promise<void> {
  if (!jwtSecret) throw new Error('A token is signed with JWT_SECRET. Set it as the hub has it.');
  const [, count, unit = ''] = /^([1-9]\d{0,8})\s*([smhd]?)$/.exec(flags.ttl) ?? [];
  if (!count) throw new Error(`--ttl must be like 90s, 15m, 1h or 7d, not ${JSON.stringify(flags.ttl)}.`);
  const iat = Math.floor(Date.now() / 1000);
  const exp = iat + Number(count) * (SECONDS[unit] as number);
  const { docs, ...claims } = grantOf({ ...flags, docs: flags.doc, iat, exp, jti: randomUUID() });
  const jwt = new SignJWT({ ...claims, docs, iss: jwtIssuer, aud: jwtAudience });
  console.log(await jwt.setProtectedHeader({ alg: 'HS256', typ: 'JWT' }).sign(secretKey(jwtSecret).key));
}
