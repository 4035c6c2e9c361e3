import type { Settings } from '../settings.ts';

/** What is allowed but unsafe in the access settings. `byApp` says that the app decides, so no token is checked. */
export function accessWarnings(settings: Settings, byApp: boolean): string[] {
  const { jwtSecret, jwtPublicKey, jwksUrl, jwtIssuer, jwtAudience } = settings;
  if (byApp) {
    return jwtSecret || jwtPublicKey || jwksUrl
      ? ['Your app decides who gets in, so the hub checks no tokens. The JWT settings have no effect.']
      : [];
  }
  return jwksUrl && !jwtIssuer && !jwtAudience
    ? [
        'JWKS_URL is set without JWT_ISSUER or JWT_AUDIENCE. If your identity provider signs with the same keys ' +
          'for all its customers, their tokens are accepted too. Set JWT_ISSUER and JWT_AUDIENCE.',
      ]
    : [];
}
