type Listeners<Events> = { [Name in keyof Events]?: Set<(value: Events[Name]) => void> };

/** A listener that throws is reported as uncaught, and disturbs neither the others nor the sync. */
export class Emitter<Events> {
  #listeners: Listeners<Events> = Object.create(null);

  /** Gives the function that stops listening. */
  on<Name extends keyof Events>(name: Name, listener: (value: Events[Name]) => void): () => void {
    this.#listeners[name] = (this.#listeners[name] ?? new Set()).add(listener);
    return () => this.off(name, listener);
  }

  off<Name extends keyof Events>(name: Name, listener: (value: Events[Name]) => void): void {
    this.#listeners[name]?.delete(listener);
  }

  /** @internal */
  emit<Name extends keyof Events>(name: Name, value: Events[Name]): void {
    for (const listener of [...(this.#listeners[name] ?? [])]) {
      try {
        listener(value);
      } catch (error) {
        queueMicrotask(() => {
          throw error;
        });
      }
    }
  }

  destroy(): void {
    this.#listeners = Object.create(null);
  }
}
