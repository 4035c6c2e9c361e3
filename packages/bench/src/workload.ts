import { scanUpdate, type Update } from '@weft/protocol';
import { authorDoc, keystrokes, take } from '@weft/testbed/clients/edits';
import type { Recording } from '@weft/testbed/clients/recording';
import type { Layout } from './deployment.ts';
import type { Stage } from './stage.ts';

/** Long enough for a server to have saved what it was sent: Hocuspocus waits 2 s. */
export const SETTLE_MS = 3000;

export interface Figure {
  readonly label: string;
  /** The most that Weft may take, as a multiple of what Hocuspocus does. */
  readonly target?: number;
  /** For servers whose target is another. */
  readonly targetOf?: Readonly<Record<string, number>>;
  /** The most that Weft may take, as a multiple of its own figure of the same label in another workload. */
  readonly versus?: { readonly workload: string; readonly atMost: number };
  /** A value that meets the target whatever the ratio. With no target, the figure is only reported. */
  readonly orUnder?: number;
}

export const CPU_PARTS = {
  server: { label: 'CPU ms of the server' },
  postgres: { label: 'CPU ms of Postgres' },
  redis: { label: 'CPU ms of Redis' },
} satisfies Record<string, Figure>;

export interface Input {
  readonly recording: Recording;
  /** Multiplies one count of each workload, so that the work grows in proportion. */
  readonly scale: number;
}

export interface Workload<Name extends string = string> {
  readonly figures: Readonly<Record<Name, Figure>>;
  /** A server that only relays has no documents, and one without Postgres has no storage. */
  readonly needs?: 'documents' | 'storage';
  /** It runs only if `--only` names it. */
  readonly onRequest?: boolean;
  /** It is for Weft with Redis alone, in this layout. */
  readonly cluster?: Layout;
  /** Encodes the edits, once for all servers, and gives the function that measures one. */
  prepare(input: Input): (stage: Stage) => Promise<Record<Name, number>>;
}

export function scaled(count: number, scale: number, least = 1): number {
  return Math.max(least, Math.round(count * scale));
}

/** A duration, which shrinks with a scale below 1 so that a trial is quick. */
export function shortened(duration: number, scale: number): number {
  return duration * Math.min(1, scale);
}

export function recordedEdits(recording: Recording, count: number, author = 0): Update[] {
  return take(keystrokes(recording, authorDoc(author)), count).map(scanUpdate);
}
