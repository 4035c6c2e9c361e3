import { compose, descending } from './merge.ts';
import {
  addIds,
  addRange,
  contains,
  firstMissing,
  forEachRange,
  type IdSet,
  overlaps,
  type ReadonlyIdSet,
  removeIds,
  without,
} from './ranges.ts';
import { Reader } from './reader.ts';
import { runFrom } from './slice.ts';
import { RUN_BYTES } from './structs.ts';
import type { Run, Update } from './update.ts';
import { MAX_UINT_BYTES, Writer } from './writer.ts';

/** For each client, the clock below which a peer has everything. */
export type StateVector = ReadonlyMap<number, number>;

export function decodeStateVector(bytes: Uint8Array): StateVector {
  const reader = new Reader(bytes);
  const vector = new Map<number, number>();
  for (let left = reader.count(); left > 0; left--) vector.set(reader.uint(), reader.uint());
  reader.end();
  return vector;
}

/** What a peer lacks of an update. A state vector says nothing of deletions, so they all stay. */
export function beyond(update: Update, vector: StateVector): Update | undefined {
  const hasSome = update.runs.some((run) => run.from < (vector.get(run.client) ?? 0));
  const runs = hasSome
    ? update.runs.flatMap((run) => runFrom(run, vector.get(run.client) ?? 0))
    : update.runs;
  if (runs.length === 0 && update.deletes.size === 0) return undefined;
  return hasSome ? compose(runs, update.deletes) : update;
}

function idsOf(runs: readonly Run[]): IdSet {
  const ids: IdSet = new Map();
  for (const run of runs) addRange(ids, run.client, run.from, run.to);
  return ids;
}

/** How many clocks an update deletes. For text, that is the number of characters. */
export function deletedClocks({ deletes }: Update): number {
  let count = 0;
  for (const ranges of deletes.values()) forEachRange(ranges, (start, end) => (count += end - start));
  return count;
}

/** Which items and deletions a document holds, without their content. */
export class Summary {
  readonly #items: IdSet = new Map();
  readonly #deletes: IdSet = new Map();

  constructor(...updates: Update[]) {
    for (const update of updates) this.add(update);
  }

  get empty(): boolean {
    return this.#items.size === 0 && this.#deletes.size === 0;
  }

  add({ runs, deletes }: Update): void {
    addIds(this.#deletes, deletes);
    const [only] = runs;
    if (only && runs.length === 1) {
      addRange(this.#items, only.client, only.from, only.to);
      return;
    }
    addIds(this.#items, idsOf(runs));
  }

  remove({ runs, deletes }: Update): void {
    removeIds(this.#items, idsOf(runs));
    removeIds(this.#deletes, deletes);
  }

  has(client: number, clock: number): boolean {
    return contains(this.#items.get(client), clock, clock + 1);
  }

  /** The clock after a client's last item, or 0. */
  endOf(client: number): number {
    const ranges = this.#items.get(client);
    return ranges ? (ranges[ranges.length - 1] as number) : 0;
  }

  /** A client's first clock, from `clock` on, that it does not hold. */
  firstGapOf(client: number, clock = 0): number {
    return firstMissing(this.#items.get(client), clock);
  }

  /** Whether the summary has an item, but not all the earlier items of the same client. */
  get hasGap(): boolean {
    for (const ranges of this.#items.values()) if (ranges.length > 2 || ranges[0] !== 0) return true;
    return false;
  }

  overlapsRun({ client, from, to }: Run): boolean {
    return overlaps(this.#items.get(client), from, to);
  }

  /** Whether it holds any of an update's items or deletions. */
  overlaps({ runs, deletes }: Update): boolean {
    let found = runs.some((run) => this.overlapsRun(run));
    for (const [client, ranges] of deletes) {
      forEachRange(ranges, (start, end) => {
        found ||= overlaps(this.#deletes.get(client), start, end);
      });
    }
    return found;
  }

  /** The part of an update that is not held yet, if any. */
  news(update: Update): Update | undefined {
    const runs = update.runs.filter((run) => !contains(this.#items.get(run.client), run.from, run.to));
    const deletes = without(update.deletes, this.#deletes);
    if (runs.length === 0 && deletes.size === 0) return undefined;
    if (update.bytes.length > RUN_BYTES && runs.some((run) => this.#firstMissing(run) > run.from)) {
      // A long item that has grown would otherwise be stored and relayed whole again.
      return compose(
        runs.flatMap((run) => runFrom(run, this.#firstMissing(run))),
        deletes,
      );
    }
    return runs.length === update.runs.length && deletes === update.deletes ? update : compose(runs, deletes);
  }

  /** Exactly the ids that updates insert and delete, and that are not held yet. */
  unknownIds(updates: readonly Update[]): { inserted: IdSet; deleted: IdSet } {
    const inserted: IdSet = new Map();
    const deleted: IdSet = new Map();
    for (const { runs, deletes } of updates) {
      for (const { client, from, to } of runs) addRange(inserted, client, from, to);
      addIds(deleted, deletes);
    }
    removeIds(inserted, this.#items);
    removeIds(deleted, this.#deletes);
    return { inserted, deleted };
  }

  /** Whether it holds every one of these insertions and deletions. */
  holds({ inserted, deleted }: { inserted: ReadonlyIdSet; deleted: ReadonlyIdSet }): boolean {
    return without(inserted, this.#items).size === 0 && without(deleted, this.#deletes).size === 0;
  }

  #firstMissing({ client, from }: Run): number {
    return firstMissing(this.#items.get(client), from);
  }

  /** The state vector stops at each client's first gap, so that peers resend what is missing. */
  encodeStateVector(): Uint8Array {
    const known = descending(this.#items).filter(([, ranges]) => ranges[0] === 0);
    const writer = new Writer((1 + 2 * known.length) * MAX_UINT_BYTES).uint(known.length);
    for (const [client, ranges] of known) writer.uint(client).uint(ranges[1] as number);
    return writer.finish();
  }

  /** The same text for the same set of edits, in whatever order and pieces they came. */
  fingerprint(): string {
    return JSON.stringify([descending(this.#items), descending(this.#deletes)]);
  }
}
