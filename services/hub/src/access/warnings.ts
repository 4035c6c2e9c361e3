import type { Settings } from '../settings.ts';

/** What is allowed but unsafe in the access settings. `byApp` says that the app decides, so no token is checked. */
export function accessWarnings(settings: Settings, byApp: boolean): string[] {
  const { jwtSecret, jwtPublicKey, jwksUrl, jwtIssuer, jwtAudience } = settings;
  const { jwtRoleClaim, jwtWorkspaceClaim, jwtRoles } = settings;
  if (byApp) {
    return jwtSecret || jwtPublicKey || jwksUrl || jwtRoleClaim || jwtWorkspaceClaim || jwtRoles
      ? ['Your app decides who gets in, so the hub checks no tokens. The JWT settings have no effect.']
      : [];
  }
  // One of the two is not enough. Google's sign-in has one issuer for all its customers' apps,
  // and Microsoft Entra gives a multi-tenant app's audience to tokens from every tenant.
  const missing = [...(jwtIssuer ? [] : ['JWT_ISSUER']), ...(jwtAudience ? [] : ['JWT_AUDIENCE'])];
  if (!jwksUrl || missing.length === 0) return [];
  return [
    `JWKS_URL is set without ${missing.join(' or ')}. If your identity provider signs with the same keys ` +
      `for other customers or apps, their tokens may be accepted too. Set ${missing.join(' and ')}.`,
  ];
}
