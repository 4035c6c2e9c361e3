import { type DocumentId, WeftError } from '@weft/protocol';
import type { Grant } from '../access/grant.ts';
import type { Identities } from '../access/identities.ts';
import { demand } from '../access/policy.ts';
import { type Close, withClose } from '../backend/close.ts';
import { isOutage } from '../rooms/refusals.ts';
import type { Caller } from '../transport/transport.ts';

const EXPIRING_MS = 15_000;
/** The pause before a check is retried, if the app could not be reached. The session stays open meanwhile. */
const RETRY_MS = 1000;

/** An order to authenticate sessions again. */
export interface Recheck {
  concerns(grant: Grant): boolean;
  /** The close code and reason for the sessions that are refused. */
  readonly close?: Close | undefined;
}

/** What a login tells its session. */
export interface LoginEvents {
  /** Runs the first check, and may retry it if it fails. */
  attempt(check: () => Promise<Grant>): Promise<Grant>;
  granted(grant: Grant): Promise<void>;
  renewed(grant: Grant, before: Grant): void;
  expiring(): void;
  refused(reason: unknown): void;
}

/** Authenticates a session's client, and checks it again when its token is renewed, expires or is revoked. */
export class Login {
  grant: Grant | undefined;
  readonly #id: DocumentId;
  readonly #identities: Identities;
  readonly #events: LoginEvents;
  /** The latest credentials that the client has presented. */
  #credentials: { readonly caller: Caller; readonly token: string | undefined } | undefined;
  /** The latest check. Each check waits for the one before it. */
  #checking: Promise<void> | undefined;
  /** A check that has not begun yet. Further requests for a check share this one. */
  #next: { close: Close | undefined; retryAt?: number | undefined } | undefined;
  #warned = false;
  #ended = false;

  constructor(id: DocumentId, identities: Identities, events: LoginEvents) {
    this.#id = id;
    this.#identities = identities;
    this.#events = events;
  }

  get started(): boolean {
    return this.#checking !== undefined;
  }

  /** The first call opens the document. Later ones renew the grant. */
  present(caller: Caller, token: string | undefined): void {
    this.#credentials = { caller, token };
    if (this.started) this.#checkAgain(undefined);
    else this.#enqueue(() => this.#checkFirst());
  }

  recheck(order: Recheck): void {
    const apply = (): void => {
      if (this.grant && order.concerns(this.grant)) this.#checkAgain(order.close);
    };
    if (this.grant) apply();
    // The first check is still running, and its answer may predate the change of rights. So check again after it.
    else this.#checking?.then(apply, () => {});
  }

  sweep(now: number): void {
    if (!this.grant?.sub || this.#ended) return;
    const lapse = this.#identities.lapse(this.grant, now);
    if (lapse) this.#events.refused(lapse);
    else if (!this.#warned && now > (this.grant.exp ?? Number.POSITIVE_INFINITY) * 1000 - EXPIRING_MS) {
      this.#warned = true;
      this.#events.expiring();
    }
    if (this.#next?.retryAt !== undefined && now >= this.#next.retryAt) this.#checkAgain(undefined);
  }

  end(): void {
    this.#ended = true;
  }

  #enqueue(check: () => Promise<void>): void {
    this.#checking = this.#checking?.then(check) ?? check();
    this.#checking.catch((error: unknown) => this.#events.refused(error));
  }

  async #identify(): Promise<Grant> {
    const { caller, token } = this.#credentials as { caller: Caller; token: string | undefined };
    const grant = await this.#identities.identify(caller, token, this.#id);
    demand(grant, 'read', { id: this.#id });
    return grant;
  }

  async #checkFirst(): Promise<void> {
    this.grant = await this.#events.attempt(() => this.#identify());
    // Opening the document may take long, and later checks must not wait for that.
    this.#events.granted(this.grant).catch((error: unknown) => this.#events.refused(error));
  }

  #checkAgain(close: Close | undefined): void {
    const queued = this.#next !== undefined && this.#next.retryAt === undefined;
    this.#next = { close: close ?? this.#next?.close };
    if (!queued) this.#enqueue(() => this.#identities.inBackground(() => this.#renew()));
  }

  async #renew(): Promise<void> {
    const close = this.#next?.close;
    this.#next = undefined;
    if (this.#ended) return;
    try {
      this.#take(await this.#identify());
    } catch (error) {
      if (!isOutage(error)) throw withClose(WeftError.from(error), { close });
      // The session stays open while the app is down, and the check is retried later.
      this.#next ??= { close, retryAt: Date.now() + RETRY_MS };
      this.#next.close ??= close;
    }
  }

  #take(grant: Grant): void {
    const before = this.grant as Grant;
    if (grant.sub !== before.sub || grant.workspace !== before.workspace) {
      throw new WeftError(
        'TOKEN_EXPIRED',
        'The new token is for another user or workspace. Open the document again.',
      );
    }
    this.grant = grant;
    this.#warned &&= grant.exp === before.exp;
    if (!this.#ended) this.#events.renewed(grant, before);
  }
}
