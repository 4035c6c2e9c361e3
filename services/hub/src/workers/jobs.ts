import { createHash } from 'node:crypto';
import { type ErrorKind, Summary, scanUpdate, type Update, WeftError } from '@weft/protocol';
import { workerData } from 'piscina';
import * as Y from 'yjs';
import { decodeTextBody, decodeUpdateBody } from './body.ts';
import type * as Operations from './content/operations.ts';
import { type Folded, fold } from './fold.ts';
import { type Packed, unpack } from './packed.ts';
import { searchable } from './searchable.ts';

const { keepDeleted } = workerData as { keepDeleted: boolean };

/** A whole document as one update. */
export interface State {
  readonly bytes: Uint8Array;
  /** The same for the same set of edits, on any hub and whenever they were compacted. */
  readonly tag: string;
  readonly empty: boolean;
}

/** The libraries for content are loaded only in a thread that comes to need them. */
function onContent<Input extends unknown[], Result>(
  pick: (content: typeof Operations) => (...input: Input) => Result,
): (...input: Input) => Promise<Result> {
  return async (...input) => {
    const operation = pick(await import('./content/operations.ts'));
    try {
      return operation(...input);
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      throw new WeftError('INVALID_OPERATION', 'The content is nested too deeply, or too large, for this.');
    }
  };
}

export const jobs = {
  scan: scanUpdate,
  decodeUpdateBody: (body: Uint8Array, maxBytes: number): Update => decodeUpdateBody(body, maxBytes),
  decodeTextBody,
  fold: (snapshot: Uint8Array, tail: Packed): Folded => fold(snapshot, unpack(tail), keepDeleted),
  index: (snapshot: Uint8Array, tail: Packed) => searchable(snapshot, unpack(tail)),
  read: onContent((content) => content.read),
  replace: onContent((content) => content.replace),
  restore: onContent((content) => content.restore),

  state(snapshot: Uint8Array, tail: Packed): State {
    const whole =
      tail.ends.length === 0 ? scanUpdate(snapshot) : fold(snapshot, unpack(tail), keepDeleted).snapshot;
    const summary = new Summary(whole);
    const tag = createHash('sha256').update(summary.fingerprint()).digest('base64url').slice(0, 22);
    return { bytes: whole.bytes, tag, empty: summary.empty };
  },

  convert(state: Uint8Array, { vector, v2 }: { vector: Uint8Array | undefined; v2: boolean }): Uint8Array {
    const difference = vector ? Y.diffUpdate(state, vector) : state;
    return v2 ? Y.convertUpdateFormatV1ToV2(difference) : difference;
  },
};

export type Jobs = typeof jobs;
export type Outcome = { result: unknown } | { refusal: { kind: ErrorKind; message: string } };

/** The entry of a worker thread. A WeftError would lose its class on the way back, so it goes as data. */
export default async function run({ name, input }: { name: keyof Jobs; input: unknown[] }): Promise<Outcome> {
  try {
    return { result: await (jobs[name] as (...input: unknown[]) => unknown)(...input) };
  } catch (error) {
    if (error instanceof WeftError) return { refusal: { kind: error.kind, message: error.message } };
    throw error;
  }
}
