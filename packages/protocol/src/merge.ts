import { addIds, forEachRange, type IdSet, type ReadonlyIdSet } from './ranges.ts';
import { RUN_BYTES, SKIP } from './structs.ts';
import type { Run, Update } from './update.ts';
import { MAX_UINT_BYTES, Writer } from './writer.ts';

/** Merging stops at this size: past it, copying costs more than another frame or row. */
export const MERGED_BYTES = 64 * 1024;

/**
 * Joins updates into as few as it can, in linear time, by copying their runs side by side.
 * Runs that overlap cannot share an update, so they start a new one.
 */
export function mergeUpdates(updates: readonly Update[]): Update[] {
  if (updates.length === 1) return updates.slice();
  const merged: Update[] = [];
  const reached = new Map<number, number>();
  let group: Update[] = [];
  let size = 0;
  for (const update of updates) {
    const overlaps = update.runs.some((run) => run.from < (reached.get(run.client) ?? 0));
    if (group.length > 0 && (overlaps || size + update.bytes.length > MERGED_BYTES)) {
      merged.push(join(group));
      reached.clear();
      group = [];
      size = 0;
    }
    group.push(update);
    size += update.bytes.length;
    for (const run of update.runs) reached.set(run.client, run.to);
  }
  if (group.length > 0) merged.push(join(group));
  return merged;
}

function join(group: readonly Update[]): Update {
  if (group.length === 1) return group[0] as Update;
  const runs: Run[] = [];
  const deletes: IdSet = new Map();
  for (const update of group) {
    for (const run of update.runs) runs.push(run);
    addIds(deletes, update.deletes);
  }
  return compose(runs, deletes);
}

/** Encodes runs and deletions as one update. A client's runs must ascend without overlap. */
export function compose(runs: readonly Run[], deletes: ReadonlyIdSet): Update {
  const byClient = new Map<number, Run[]>();
  let numbers = 2;
  let content = 0;
  for (const run of runs) {
    const own = byClient.get(run.client);
    if (own) own.push(run);
    else byClient.set(run.client, [run]);
    if (own?.at(-2)?.to !== run.from) numbers += 3;
    content += run.end - run.start;
  }
  for (const ranges of deletes.values()) numbers += 2 + ranges.length;

  const writer = new Writer(content + numbers * MAX_UINT_BYTES).uint(byClient.size);
  const written: Run[] = [];
  for (const [, own] of descending(byClient)) writeClient(writer, own, written);
  writeIds(writer, deletes);
  return { bytes: writer.finish(), runs: written, deletes };
}

function writeClient(writer: Writer, runs: readonly Run[], written: Run[]): void {
  const { client, from } = runs[0] as Run;
  let structs = 0;
  let clock = from;
  for (const run of runs) {
    structs += run.structs + (run.from > clock ? 1 : 0);
    clock = run.to;
  }
  writer.uint(structs).uint(client).uint(from);

  let last: Run | undefined;
  for (const run of runs) {
    if (last && run.from > last.to) writer.uint(SKIP).uint(run.from - last.to);
    const start = writer.position;
    writer.raw(run.source.subarray(run.start, run.end));
    if (last?.to !== run.from || start - last.start >= RUN_BYTES) {
      last = { client, from: run.from, to: run.to, structs: 0, source: writer.target, start, end: start };
      written.push(last);
    }
    last.to = run.to;
    last.structs += run.structs;
    last.end = writer.position;
  }
}

function writeIds(writer: Writer, ids: ReadonlyIdSet): void {
  writer.uint(ids.size);
  for (const [client, ranges] of descending(ids)) {
    writer.uint(client).uint(ranges.length / 2);
    forEachRange(ranges, (start, end) => writer.uint(start).uint(end - start));
  }
}

/** Y.mergeUpdates relies on this order of clients. */
export function descending<Value>(byClient: ReadonlyMap<number, Value>): [number, Value][] {
  return [...byClient].sort((a, b) => b[0] - a[0]);
}
