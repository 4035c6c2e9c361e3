import { WeftError } from '@weft/protocol';
import type { Logger } from 'pino';
import type { Settings } from '../settings.ts';
import type { Metrics } from '../telemetry/metrics.ts';
import { Breaker } from '../timing/breaker.ts';
import { limit } from '../timing/coalesce.ts';
import { within } from '../timing/deadline.ts';
import { AppDown } from './endpoint.ts';

/** The breaker opens after this many failures with no answer between them. */
const FAILURES_TO_OPEN = 5;
/** While the breaker is open, one call is let through this often, to find out whether the app is back. */
const PROBE_MS = 1000;

const UNAVAILABLE = {
  authenticate: 'Credentials cannot be checked now. Try again shortly.',
  load: 'The document cannot be loaded from its app now. Try again shortly.',
};

export type CallbackName = keyof typeof UNAVAILABLE;

export const unavailable = (name: CallbackName, cause?: unknown): WeftError =>
  new WeftError('SERVICE_UNAVAILABLE', UNAVAILABLE[name], { cause });

export interface CallbackParts {
  readonly settings: Pick<Settings, 'callbackTimeoutMs' | 'maxCallbacks'>;
  readonly metrics: Pick<Metrics, 'calledBack'>;
  readonly logger: Logger;
}

/** Guards one kind of call to the app with a timeout, a queue and a circuit breaker. */
export class Callback {
  readonly #name: CallbackName;
  readonly #timeoutMs: number;
  readonly #metrics: CallbackParts['metrics'];
  readonly #inTurn: ReturnType<typeof limit>;
  readonly #breaker: Breaker;
  readonly #failures = new Set<string | symbol>();
  #probeAt = 0;

  constructor(name: CallbackName, { settings, metrics, logger }: CallbackParts) {
    this.#name = name;
    this.#timeoutMs = settings.callbackTimeoutMs;
    this.#metrics = metrics;
    this.#inTurn = limit(settings.maxCallbacks);
    this.#breaker = new Breaker(`The app's ${name} callback`, logger);
  }

  /**
   * Any failure becomes SERVICE_UNAVAILABLE. `subject` is what the call is about, such as a document. Failures that may
   * be due to their subject count only once for it, so that one bad token or one broken page cannot open the breaker
   * for everyone.
   */
  call<Answer>(subject: string, ask: (signal: AbortSignal) => Promise<Answer>): Promise<Answer> {
    return new Promise((resolve, reject) => {
      let waiting = true;
      const skip = (why: string): void => {
        waiting = false;
        this.#metrics.calledBack(this.#name, 'skipped');
        reject(unavailable(this.#name, new Error(why)));
      };
      // Waiting in the queue has its own timeout. If the wait counted towards the call's timeout, a long queue would
      // fail every call.
      const timer = setTimeout(skip, this.#timeoutMs / 2, 'Too many calls are waiting. See MAX_CALLBACKS.');
      void this.#inTurn(async () => {
        clearTimeout(timer);
        if (!waiting) return;
        if (this.#mayCall()) await this.#ask(subject, ask).then(resolve, reject);
        else skip('The app was not called, because the last calls failed and the circuit breaker is open.');
      });
    });
  }

  #mayCall(): boolean {
    if (!this.#breaker.failure) return true;
    if (Date.now() < this.#probeAt) return false;
    this.#probeAt = Date.now() + PROBE_MS;
    return true;
  }

  async #ask<Answer>(subject: string, ask: (signal: AbortSignal) => Promise<Answer>): Promise<Answer> {
    const abort = new AbortController();
    try {
      const answer = await within(
        this.#timeoutMs,
        ask(abort.signal),
        'The app did not answer within CALLBACK_TIMEOUT_MS.',
      );
      this.#close();
      this.#metrics.calledBack(this.#name, 'answered');
      return answer;
    } catch (cause) {
      abort.abort();
      this.#metrics.calledBack(this.#name, 'failed');
      this.#count(subject, cause);
      throw unavailable(this.#name, cause);
    }
  }

  #close(): void {
    this.#failures.clear();
    this.#breaker.reset();
  }

  #count(subject: string, cause: unknown): void {
    const silent = cause instanceof WeftError && cause.kind === 'OPERATION_TIMEOUT';
    const down = silent || cause instanceof AppDown;
    if (this.#breaker.failure) {
      // The app answered, although with an error. If that kept the breaker open, one bad caller could use up every
      // probe.
      if (!down) this.#close();
      return;
    }
    this.#failures.add(down ? Symbol('concerns everyone') : subject);
    if (this.#failures.size < FAILURES_TO_OPEN) return;
    this.#breaker.trip(cause, 'failing');
    this.#probeAt = Date.now() + PROBE_MS;
  }
}
