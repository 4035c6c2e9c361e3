import { SignJWT } from 'jose';
import { reach } from './hub.ts';

export const SECRET = 'a secret of more than thirty-two bytes';

/** A token of the editor ada, unless the claims say otherwise. */
export function sign(claims = {}, { key = Buffer.from(SECRET), ...header } = {}) {
  const iat = Math.floor(Date.now() / 1000);
  return new SignJWT({ sub: 'ada', role: 'editor', iat, exp: iat + 3600, ...claims })
    .setProtectedHeader({ alg: 'HS256', ...header })
    .sign(key);
}

/** A hub as the bearer of a token reaches it, by REST and by socket. */
export async function as(hub, claims, signing) {
  return reach(hub.url, await sign(claims, signing));
}
