const SLICE_MS = 1;

/** Runs steps of long jobs in rotation, and lets the event loop turn between slices. */
export class Turns {
  readonly #waiting = new Set<() => void>();
  #scheduled = false;

  take(step: () => void): void {
    this.#waiting.add(step);
    this.#schedule();
  }

  #schedule(): void {
    if (this.#scheduled || this.#waiting.size === 0) return;
    this.#scheduled = true;
    setImmediate(() => {
      const end = performance.now() + SLICE_MS;
      for (const step of this.#waiting) {
        this.#waiting.delete(step);
        step();
        if (performance.now() > end) break;
      }
      this.#scheduled = false;
      this.#schedule();
    });
  }
}
