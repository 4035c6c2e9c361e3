import { setTimeout as sleep } from 'node:timers/promises';
import type { Holders } from '../store/holders.ts';
import { FALLBACK_LEASE_MARGIN_MS, FALLBACK_LEASE_MS, WITHDRAW_DEADLINE_MS } from '../timing/cluster.ts';
import { coalesce } from '../timing/coalesce.ts';
import { within } from '../timing/deadline.ts';

/** This hub's node lease and fallback lease, which are one row in Postgres. */
export class Leases {
  /** Renews the node lease, and renews or withdraws the fallback lease. Renewals run one at a time, in order. */
  readonly renew: () => Promise<void>;
  /** The time until which the other hubs may still see this hub's fallback lease. */
  #fallbackUntil = 0;

  /** `inFallback` is asked when a renewal starts, which may be some time after `renew` was called. */
  constructor(holders: Pick<Holders, 'renew'>, inFallback: () => boolean) {
    this.renew = coalesce(async () => {
      const fallback = inFallback();
      // Set before the query, because a renewal may commit even if its answer never arrives.
      if (fallback) this.#fallbackUntil = Date.now() + FALLBACK_LEASE_MS + FALLBACK_LEASE_MARGIN_MS;
      await holders.renew(fallback);
      if (!fallback) this.#fallbackUntil = 0;
    });
  }

  /** Withdraws the fallback lease or, if Postgres does not answer, waits until it expires. `inFallback` must be false. */
  async endFallback(): Promise<void> {
    const leftMs = (): number => Math.max(0, this.#fallbackUntil - Date.now());
    await within(WITHDRAW_DEADLINE_MS + leftMs(), this.renew(), 'Postgres did not answer.').catch(() =>
      sleep(leftMs()),
    );
  }
}
