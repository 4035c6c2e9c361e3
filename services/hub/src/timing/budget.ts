/** The most that can be saved up, and so the longest burst of work. */
const CAPACITY_MS = 500;
/** A small share accumulates for at most this long, so that a hub which has become busy does not start with a burst. */
const SAVING_MS = 10_000;

/** A token bucket of CPU time, for work that can wait. A job may overdraw it; the next then waits longer. */
export class Budget {
  readonly #share: () => number;
  #balance = CAPACITY_MS;
  #at = performance.now();

  /** `share` gives the part of one core that the work may take at present. */
  constructor(share: () => number) {
    this.#share = share;
  }

  get available(): boolean {
    return this.#refill() > 0;
  }

  /** Whether the budget has been unused lately. */
  get full(): boolean {
    return this.#refill() >= this.#capacity;
  }

  spend(ms: number): void {
    this.#balance = this.#refill() - ms;
  }

  get #capacity(): number {
    return Math.min(CAPACITY_MS, this.#share() * SAVING_MS);
  }

  #refill(): number {
    const now = performance.now();
    this.#balance = Math.min(this.#capacity, this.#balance + (now - this.#at) * this.#share());
    this.#at = now;
    return this.#balance;
  }
}
