import { compose } from './merge.ts';
import { type Run, structsOf, type Update } from './scan.ts';
import { after, Slicer } from './slice.ts';
import { RUN_BYTES } from './structs.ts';

/** A run of more than this ends in a long item. */
const LONG_RUN_BYTES = 4 * RUN_BYTES;

/**
 * Cuts an update into smaller ones, none of which has any effect until the last is applied.
 *
 * An editor must never see half an update: y-prosemirror deletes nodes that look invalid. Yjs holds back a client's
 * items while an earlier one is missing, so each client's first item goes in the last piece, as do all deletions.
 */
export class Pieces {
  /** Whether the last piece has been taken. */
  done = false;
  readonly #update: Update;
  readonly #firstItems: Run[] = [];
  readonly #otherItems = this.#walk();
  /** How many more bytes the piece that is being filled should get. */
  #space = 0;

  constructor(update: Update) {
    this.#update = update;
  }

  /** The next piece, of about this size. A single value is never cut, so a large one makes a larger piece. */
  take(bytes: number): Uint8Array {
    const runs: Run[] = [];
    for (this.#space = bytes; this.#space > 0; ) {
      const next = this.#otherItems.next();
      if (next.done) break;
      runs.push(next.value);
      this.#space -= next.value.end - next.value.start;
    }
    if (runs.length > 0) return compose(runs, new Map()).bytes;
    this.done = true;
    return compose(this.#firstItems, this.#update.deletes).bytes;
  }

  *#walk(): Generator<Run, void> {
    for (const run of this.#update.runs) {
      const startsClient = run.client !== this.#firstItems.at(-1)?.client;
      for (const rest of startsClient ? this.#holdBackFirst(run) : [run]) {
        if (rest instanceof Slicer) yield* this.#slices(rest);
        else if (rest.end - rest.start <= LONG_RUN_BYTES) yield rest;
        else for (const struct of structsOf(rest)) yield* this.#cutIfLong(struct);
      }
    }
  }

  /** Gives what is left of the run. */
  #holdBackFirst(run: Run): (Run | Slicer)[] {
    const first = structsOf(run).next().value as Run;
    const slicer = Slicer.of(first);
    this.#firstItems.push(slicer?.take(1) ?? first);
    return [...(slicer ? [slicer] : []), ...after(run, first, 1)];
  }

  #cutIfLong(struct: Run): Iterable<Run> {
    const slicer = struct.end - struct.start > RUN_BYTES ? Slicer.of(struct) : undefined;
    return slicer ? this.#slices(slicer) : [struct];
  }

  *#slices(slicer: Slicer): Generator<Run, void> {
    while (!slicer.done) yield slicer.take(this.#space);
  }
}
