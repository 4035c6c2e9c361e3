import { compose } from './merge.ts';
import { structsOf } from './scan.ts';
import { after, Slicer } from './slice.ts';
import { RUN_BYTES, SKIP } from './structs.ts';
import type { Run, Update } from './update.ts';
import { MAX_UINT_BYTES, Writer } from './writer.ts';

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

  /**
   * The next piece, of about this size, as parts to be joined. Long parts are views of the update, so a crowd of
   * readers costs no copies. A single value is never cut, so a large one makes a larger piece.
   */
  take(bytes: number): Uint8Array[] {
    const runs: Run[] = [];
    for (this.#space = bytes; this.#space > 0; ) {
      const next = this.#otherItems.next();
      if (next.done) break;
      append(runs, next.value);
      this.#space -= next.value.end - next.value.start;
    }
    if (runs.length > 0) return encodeAsParts(runs);
    this.done = true;
    return [compose(this.#firstItems, this.#update.deletes).bytes];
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

  /** Returns what is left of the run. */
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

/** Joins a run to the one before it, if their bytes lie side by side. */
function append(runs: Run[], run: Run): void {
  const last = runs.at(-1);
  if (last?.source === run.source && last.end === run.start && last.to === run.from) {
    runs[runs.length - 1] = { ...last, to: run.to, end: run.end, structs: last.structs + run.structs };
  } else runs.push(run);
}

/** As `compose` with no deletions, but it copies only the short runs. A client's runs must be adjacent. */
function encodeAsParts(runs: readonly Run[]): Uint8Array[] {
  const isShort = ({ start, end }: Run): boolean => end - start <= LONG_RUN_BYTES;
  const gapBefore = (index: number): number => {
    const [last, run] = [runs[index - 1], runs[index] as Run];
    return last?.client === run.client ? run.from - last.to : 0;
  };
  const structsByClient = new Map<number, number>();
  let capacity = 2 * MAX_UINT_BYTES;
  runs.forEach((run, index) => {
    const structs = run.structs + (gapBefore(index) > 0 ? 1 : 0);
    structsByClient.set(run.client, (structsByClient.get(run.client) ?? 0) + structs);
    capacity += 3 * MAX_UINT_BYTES + (isShort(run) ? run.end - run.start : 0);
  });

  const writer = new Writer(capacity).uint(structsByClient.size);
  const parts: Uint8Array[] = [];
  let flushed = 0;
  runs.forEach((run, index) => {
    const { client, from } = run;
    if (client !== runs[index - 1]?.client)
      writer
        .uint(structsByClient.get(client) as number)
        .uint(client)
        .uint(from);
    else if (gapBefore(index) > 0) writer.uint(SKIP).uint(gapBefore(index));
    const content = run.source.subarray(run.start, run.end);
    if (isShort(run)) writer.raw(content);
    else {
      if (writer.position > flushed) parts.push(writer.finish().subarray(flushed));
      parts.push(content);
      flushed = writer.position;
    }
  });
  return [...parts, writer.uint(0).finish().subarray(flushed)];
}
