import { scanUpdate, type Update } from '@weft/protocol';
import { authorDoc, keystrokes, take } from '../edits.ts';
import type { Recording } from '../recording.ts';
import type { Stage } from './stage.ts';

/** Long enough for a server to have saved what it was sent: Hocuspocus waits 2 s. */
export const SETTLE_MS = 3000;

export interface Figure {
  readonly label: string;
  /** The most that Weft may take, as a multiple of what Hocuspocus does. */
  readonly target?: number;
  /** A value that meets the target whatever the ratio. With neither, the figure is only reported. */
  readonly orUnder?: number;
}

export interface Input {
  readonly recording: Recording;
  /** Multiplies one count of each workload, so that the work grows in proportion. */
  readonly scale: number;
}

export interface Workload<Name extends string = string> {
  readonly figures: Readonly<Record<Name, Figure>>;
  /** It cannot run on a server that only relays. */
  readonly needsDocuments?: boolean;
  /** It is for Weft with Redis alone: on so many nodes, each behind a fault proxy if `faults` is set. */
  readonly cluster?: { readonly nodes: number; readonly faults?: boolean };
  /** Encodes the edits, once for all servers, and gives the function that measures one. */
  prepare(input: Input): (stage: Stage) => Promise<Record<Name, number>>;
}

export function scaled(count: number, scale: number, least = 1): number {
  return Math.max(least, Math.round(count * scale));
}

export function recordedEdits(recording: Recording, count: number, author = 0): Update[] {
  return take(keystrokes(recording, authorDoc(author)), count).map(scanUpdate);
}
