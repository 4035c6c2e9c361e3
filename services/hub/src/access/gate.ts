import { BlockList, isIP } from 'node:net';
import { WeftError } from '@weft/protocol';
import type { Settings } from '../settings.ts';
import type { Caller } from '../transport/transport.ts';

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet('127.0.0.0', 8);
LOOPBACK.addAddress('::1', 'ipv6');

/** Takes a host name or an address. */
export function isLoopback(host: string): boolean {
  const bare = host.replace(/^\[(.*)\]$/, '$1');
  const family = isIP(bare);
  return family ? LOOPBACK.check(bare, family === 4 ? 'ipv4' : 'ipv6') : /(^|\.)localhost\.?$/i.test(bare);
}

function parseUrl(text: string): URL | undefined {
  return URL.canParse(text) ? new URL(text) : undefined;
}

const forbidden = (message: string): WeftError => new WeftError('INSUFFICIENT_PERMISSIONS', message);

/** Whether a request or a socket gets in at all, whoever it is from. */
export class Gate {
  /** Set when the hub begins to stop. */
  closing = false;
  readonly #origins: readonly string[] | undefined;
  readonly #localOnly: boolean;

  constructor(settings: Pick<Settings, 'allowAnonymous' | 'allowedOrigins'>) {
    this.#origins = settings.allowedOrigins;
    this.#localOnly = !settings.allowAnonymous;
  }

  checkListening(host: string): void {
    if (this.#localOnly && !isLoopback(host)) {
      throw new Error(
        `On ${host}, anyone could read and write every document. To allow that, set ALLOW_ANONYMOUS=true.`,
      );
    }
  }

  check(caller: Pick<Caller, 'address' | 'header'>): void {
    const host = caller.header('host') ?? 'localhost';
    // A web page can reach loopback under a name of its own, by rebinding that name.
    const local = (): boolean =>
      isLoopback(caller.address) && isLoopback(parseUrl(`http://${host}`)?.hostname ?? '');
    if (this.#localOnly && !local()) {
      throw forbidden('This hub has no access control, so it serves only localhost. See ALLOW_ANONYMOUS.');
    }
    const origin = caller.header('origin');
    if (origin && !this.#allows(origin, host)) throw forbidden('This origin is not in ALLOWED_ORIGINS.');
  }

  checkServing(): void {
    if (this.closing) throw new WeftError('SHUTTING_DOWN', 'The hub is stopping.');
  }

  #allows(origin: string, host: string): boolean {
    if (this.#origins?.includes('*') || this.#origins?.includes(origin)) return true;
    const url = parseUrl(origin);
    if (!url?.host) return false;
    return (
      url.host === parseUrl(`${url.protocol}//${host}`)?.host || (!this.#origins && isLoopback(url.hostname))
    );
  }
}
