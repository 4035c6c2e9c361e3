import type { Run } from '../shape.ts';

export const lengthOf = ({ insert }: Run): number => (typeof insert === 'string' ? insert.length : 1);

/** The characters of some runs, with `embed` in place of each embed. */
export const charactersOf = (runs: readonly Run[], embed = ''): string =>
  runs.map(({ insert }) => (typeof insert === 'string' ? insert : embed)).join('');

/** Reads runs by the character. */
export class Cursor {
  at = 0;
  readonly #runs: readonly Run[];
  #index = 0;
  #used = 0;

  constructor(runs: readonly Run[]) {
    this.#runs = runs;
  }

  /** The run that comes next. Undefined at the end. */
  get run(): Run | undefined {
    return this.#runs[this.#index];
  }

  /** What is left of that run. */
  get left(): number {
    return lengthOf(this.run as Run) - this.#used;
  }

  take(most: number): Run {
    const { insert, format } = this.run as Run;
    const [start, length] = [this.#used, Math.min(most, this.left)];
    this.at += length;
    this.#used += length;
    if (this.left === 0) [this.#index, this.#used] = [this.#index + 1, 0];
    return { insert: typeof insert === 'string' ? insert.slice(start, start + length) : insert, format };
  }
}
