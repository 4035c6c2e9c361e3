import { coalesce } from '../timing/coalesce.ts';
import type { State } from '../workers/jobs.ts';
import type { Workers } from '../workers/workers.ts';
import type { Content } from './content.ts';

/** The state is a second copy of the document, so it is kept only long enough for concurrent readers to share it. */
const KEPT_MS = 2000;

/** A room's whole content as one update, which a worker encodes. */
export class StateCache {
  readonly #content: Content;
  readonly #workers: Workers;
  /**
   * The content without its bad updates. Readers that arrive during one search for bad updates share the next search.
   */
  readonly #repaired = coalesce(async () => (await this.#workers.fold(...this.#content.parts)).snapshot);
  #cached: { changeCount: number; state: Promise<State> } | undefined;

  constructor(content: Content, workers: Workers) {
    this.#content = content;
    this.#workers = workers;
  }

  get(): Promise<State> {
    const { changeCount } = this.#content;
    if (this.#cached?.changeCount !== changeCount) {
      const state = this.#encode();
      this.#cached = { changeCount, state };
      const forget = (): void => {
        if (this.#cached?.state === state) this.clear();
      };
      state.then(() => setTimeout(forget, KEPT_MS).unref(), forget);
    }
    return this.#cached.state;
  }

  clear(): void {
    this.#cached = undefined;
  }

  async #encode(): Promise<State> {
    const state = await this.#workers.run('state', ...this.#content.parts);
    if (state) return state;
    this.#content.suspect = true;
    return this.#workers.run('stateOf', (await this.#repaired()).bytes);
  }
}
