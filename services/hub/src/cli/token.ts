import { randomUUID } from 'node:crypto';
import { SignJWT } from 'jose';
import { ClaimMapping } from '../access/claim-mapping.ts';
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

export async function token(settings: Settings, flags: TokenFlags): Promise<void> {
  const { jwtSecret, jwtIssuer, jwtAudience } = settings;
  if (!jwtSecret)
    throw new Error('A token is signed with JWT_SECRET. Set it to the same value that the hub uses.');
  const [, count, unit = ''] = /^([1-9]\d{0,8})\s*([smhd]?)$/.exec(flags.ttl) ?? [];
  if (!count) throw new Error(`--ttl must be like 90s, 15m, 1h or 7d, not ${JSON.stringify(flags.ttl)}.`);
  const iat = Math.floor(Date.now() / 1000);
  const exp = iat + Number(count) * (SECONDS[unit] as number);
  const { role, workspace, ...claims } = grantOf({ ...flags, docs: flags.doc, iat, exp, jti: randomUUID() });
  const mapping = new ClaimMapping(settings);
  const payload = {
    ...mapping.write(role, workspace),
    ...claims,
    ...(jwtIssuer && { iss: jwtIssuer }),
    ...(jwtAudience && { aud: jwtAudience }),
  };
  // The settings may name a claim that already has a value, as JWT_WORKSPACE_CLAIM=sub does.
  const read = mapping.read(payload);
  if (read.role !== role || (flags.workspace !== undefined && read.workspace !== workspace)) {
    throw new Error(
      `With this JWT_ROLE_CLAIM and JWT_WORKSPACE_CLAIM, the hub would read the role ${read.role} ` +
        `and the workspace ${JSON.stringify(read.workspace)} from the token.`,
    );
  }
  const jwt = new SignJWT(payload);
  console.log(await jwt.setProtectedHeader({ alg: 'HS256', typ: 'JWT' }).sign(secretKey(jwtSecret).key));
}
