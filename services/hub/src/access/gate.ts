import { BlockList, isIP } from 'node:net';
import { WeftError } from '@weft/protocol';
import type { Settings } from '../settings.ts';
import type { Caller } from '../transport/transport.ts';

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet('127.0.0.0', 8);
LOOPBACK.addAddress('::1', 'ipv6');

/** Takes a host name or an address. */
function isLoopback(host: string): boolean {
  const bare = host.replace(/^\[(.*)\]$/, '$1');
  const family = isIP(bare);
  return family ? LOOPBACK.check(bare, family === 4 ? 'ipv4' : 'ipv6') : /(^|\.)localhost\.?$/i.test(bare);
}

function parseUrl(text: string): URL | undefined {
  return URL.canParse(text) ? new URL(text) : undefined;
}

const forbidden = (message: string): WeftError => new WeftError('INSUFFICIENT_PERMISSIONS', message);

export const stopping = (): WeftError => new WeftError('SHUTTING_DOWN', 'The hub is stopping.');
export const underMaintenance = (): WeftError =>
  new WeftError('MAINTENANCE_MODE', 'The hub is under maintenance.', { details: { retry_after: 5 } });
export const outOfDate = (): WeftError =>
  new WeftError('SERVICE_UNAVAILABLE', 'This hub cannot reach the database. Try again shortly.');

type GateSettings = Pick<Settings, 'allowAnonymous' | 'allowedOrigins' | 'trustProxy'>;

/** Decides whether a request or a socket is allowed at all, by its address and origin, before authentication. */
export class Gate {
  /** Set when the hub begins to stop. */
  closing = false;
  readonly #settings: GateSettings;
  readonly #localOnly: boolean;

  constructor(settings: GateSettings, accessControl: boolean) {
    this.#settings = settings;
    this.#localOnly = !accessControl && !settings.allowAnonymous;
  }

  checkListening(host: string): void {
    if (this.#localOnly && !isLoopback(host)) {
      throw new Error(
        `On ${host}, anyone could read and write every document. Set JWT_SECRET to require tokens, or set ALLOW_ANONYMOUS=true to allow this.`,
      );
    }
  }

  check({ address, headers: { host = 'localhost', origin } }: Caller): void {
    // The Host header is checked too, because a web page can reach loopback by DNS rebinding.
    if (this.#localOnly && !(isLoopback(address) && isLoopback(parseUrl(`http://${host}`)?.hostname ?? ''))) {
      throw forbidden('This hub has no access control, so it serves only localhost. See ALLOW_ANONYMOUS.');
    }
    if (origin && !this.#allows(origin, host)) throw forbidden('This origin is not in ALLOWED_ORIGINS.');
  }

  /**
   * The client's address. Each trusted proxy appends to X-Forwarded-For the address that it saw. Earlier entries come
   * from the client, and are not trusted.
   */
  addressOf({ address, headers }: Caller): string {
    const { trustProxy } = this.#settings;
    const forwarded =
      trustProxy > 0 ? headers['x-forwarded-for']?.split(',').slice(-trustProxy)[0]?.trim() : '';
    return forwarded && isIP(forwarded) ? forwarded : address;
  }

  #allows(origin: string, host: string): boolean {
    const origins = this.#settings.allowedOrigins;
    if (origins?.includes('*') || origins?.includes(origin)) return true;
    const url = parseUrl(origin);
    if (!url?.host) return false;
    return url.host === parseUrl(`${url.protocol}//${host}`)?.host || (!origins && isLoopback(url.hostname));
  }
}
