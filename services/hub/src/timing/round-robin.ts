const SLICE_MS = 1;

/** A round-robin scheduler: runs one step of each long job in rotation, and yields to the event loop after each time slice. */
export class RoundRobin {
  readonly #waiting = new Set<() => void>();
  #scheduled = false;

  enqueue(step: () => void): void {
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
