import { WeftError } from '@weft/protocol';
import type { Logger } from 'pino';

/**
 * A circuit breaker for a store. While the store is down, calls fail at once instead of each waiting for a timeout. The
 * store's own probe finds out when it is back.
 */
export class Breaker {
  readonly #store: string;
  readonly #logger: Logger;
  #failure: string | undefined;

  constructor(store: string, logger: Logger) {
    this.#store = store;
    this.#logger = logger;
  }

  /** Why the store counts as down, if it does. */
  get failure(): string | undefined {
    return this.#failure;
  }

  trip(cause: unknown, how?: string): void {
    const silent = cause instanceof WeftError && cause.kind === 'OPERATION_TIMEOUT';
    const first = !this.#failure;
    this.#failure = how ?? (silent ? 'silent' : 'unreachable');
    if (first) this.#logger.warn({ err: cause }, `${this.#store} is ${this.#failure}`);
  }

  reset(): void {
    if (this.#failure) this.#logger.info(`${this.#store} is back`);
    this.#failure = undefined;
  }

  refusal(cause?: unknown): WeftError {
    return new WeftError('SERVICE_UNAVAILABLE', `${this.#store} is unavailable. Try again shortly.`, {
      cause,
    });
  }
}
