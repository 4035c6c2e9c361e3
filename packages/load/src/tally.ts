import type { RecordableHistogram } from 'node:perf_hooks';
import { durations } from '@weft/testbed/statistics';

const COUNTS = [
  /** Clients that were started; that have synced at some time; that are synced now. */
  'clients',
  'admitted',
  'connected',
  'attempts',
  /** Failed attempts and lost links, outside faults. */
  'errors',
  'sent',
  'delivered',
  'lost',
  'outOfOrder',
  /** Documents whose stored state was checked, and was wrong. */
  'documents',
  'wrongDocuments',
  /** 1 from the start of a fault until all have recovered. */
  'disturbed',
] as const;

export type Count = (typeof COUNTS)[number];

/** What all threads measure into. Its memory is shared, so it survives being sent to one. */
export interface Tally {
  /** They wrap after four billion, which only `delivered` can reach. */
  readonly counts: Uint32Array;
  /** From when an edit was due until a reader had it: outside faults; and all of the last second. */
  readonly latency: RecordableHistogram;
  readonly recent: RecordableHistogram;
  /** From when an edit was due until the generator got round to sending it. */
  readonly lag: RecordableHistogram;
  readonly connect: RecordableHistogram;
}

export function newTally(): Tally {
  const counts = new Uint32Array(new SharedArrayBuffer(4 * COUNTS.length));
  return { counts, latency: durations(), recent: durations(), lag: durations(), connect: durations() };
}

/** Gives the count after. */
export function count({ counts }: Tally, name: Count, more = 0): number {
  return Atomics.add(counts, COUNTS.indexOf(name), more) + more;
}
