import { createHash } from 'node:crypto';
import { mergeCredits, Summary, scanUpdate, type Update, WeftError } from '@weft/protocol';
import { workerData } from 'piscina';
import * as Y from 'yjs';
import type { SetAside } from '../store/snapshots.ts';
import { decodeUpdateBody } from './body.ts';
import { build } from './build.ts';
import { compare } from './compare.ts';
import { decodeContent } from './content-body.ts';
import { deletesMuch } from './deletion.ts';
import { droppedBetween, type Folded, fold, foldAtOnce } from './fold.ts';
import { collectLargeGarbage } from './garbage.ts';
import { type Packed, pack, unpack } from './packed.ts';
import { searchable } from './searchable.ts';
import { trial } from './trial.ts';
import { discard } from './waiting.ts';

const { keepDeleted, keepHistory, sliceMs } = workerData as {
  keepDeleted: boolean;
  keepHistory: boolean;
  sliceMs: number;
};

/** A whole document as one update. */
export interface State {
  readonly bytes: Uint8Array;
  /** The ETag. It is the same for the same set of edits, on any hub, whenever they were compacted. */
  readonly tag: string;
  readonly empty: boolean;
}

type FoldedSlice = Omit<Folded, 'rest'> & { readonly rest: Packed };

/** The libraries for content are loaded only in a thread that comes to need them. */
function lazy<Module, Input extends unknown[], Result>(
  load: () => Promise<Module>,
  pick: (module: Module) => (...input: Input) => Result,
): (...input: Input) => Promise<Result> {
  return async (...input) => {
    const operation = pick(await load());
    try {
      return operation(...input);
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      throw new WeftError(
        'INVALID_OPERATION',
        'The content is nested too deeply, or is too large, for the hub to process.',
      );
    }
  };
}

const loadContent = (): Promise<typeof import('./content.ts')> => import('./content.ts');
const loadAuthorship = (): Promise<typeof import('./authorship.ts')> => import('./authorship.ts');

function stateOf(whole: Update): State {
  const summary = new Summary(whole);
  const tag = createHash('sha256').update(summary.fingerprint()).digest('base64url').slice(0, 22);
  return { bytes: whole.bytes, tag, empty: summary.empty };
}

export const jobs = {
  scan: scanUpdate,
  decodeUpdateBody: (body: Uint8Array, maxBytes: number, maxItems: number): Update =>
    decodeUpdateBody(body, maxBytes, maxItems),
  decodeContent,
  deletesMuch,
  fold(snapshot: Uint8Array, tail: Packed, earlier: readonly SetAside[] = []): FoldedSlice {
    const folded = fold(snapshot, unpack(tail), { keepDeleted, keepHistory, sliceMs, earlier });
    return { ...folded, rest: pack(folded.rest) };
  },
  droppedBetween: (before: Uint8Array, tail: Packed, after: Uint8Array, setAside: readonly SetAside[]) =>
    droppedBetween(before, unpack(tail), after, setAside),
  mergeCredits: (credits: Packed): Uint8Array => mergeCredits(unpack(credits)),
  discard: (snapshot: Uint8Array, dropped: Packed) => discard(snapshot, unpack(dropped), keepDeleted),
  compare: (known: Packed, update: Uint8Array, mutableObjects: boolean) =>
    compare(unpack(known), update, mutableObjects),
  trial: (snapshot: Uint8Array, tail: Packed, update: Uint8Array) =>
    trial(snapshot, unpack(tail), update, sliceMs),
  index: (snapshot: Uint8Array, tail: Packed) => searchable(snapshot, unpack(tail), sliceMs),
  read: lazy(loadContent, ({ read }) => read),
  replace: lazy(loadContent, ({ replace }) => replace),
  decodeEdits: lazy(loadContent, ({ decodeEdits }) => decodeEdits),
  patch: lazy(loadContent, ({ patch }) => patch),
  restore: lazy(loadContent, ({ restore }) => restore),
  seed: lazy(
    () => import('./seed.ts'),
    ({ seed }) => seed,
  ),
  authors: lazy(loadAuthorship, ({ authors }) => authors),
  changes: lazy(loadAuthorship, ({ changes }) => changes),
  firstMinute: lazy(loadAuthorship, ({ firstMinute }) => firstMinute),
  revert: lazy(loadAuthorship, ({ revert }) => revert),
  previewRevert: lazy(loadAuthorship, ({ previewRevert }) => previewRevert),

  /** Returns undefined if Yjs throws. Finding out why can take long, so it is not done on a thread kept for REST. */
  state(snapshot: Uint8Array, tail: Packed): State | undefined {
    if (tail.ends.length === 0) return stateOf(scanUpdate(snapshot));
    const folded = foldAtOnce(snapshot, unpack(tail).map(scanUpdate), keepDeleted);
    return folded && stateOf(folded.snapshot);
  },
  subdocuments: (state: Uint8Array): string[] => [...build([state]).getSubdocGuids()],
  stateOf: (whole: Uint8Array): State => stateOf(scanUpdate(whole)),

  convert(state: Uint8Array, { vector, v2 }: { vector: Uint8Array | undefined; v2: boolean }): Uint8Array {
    const difference = vector ? Y.diffUpdate(state, vector) : state;
    return v2 ? Y.convertUpdateFormatV1ToV2(difference) : difference;
  },
};

export type Jobs = typeof jobs;
export type Outcome = { result: unknown } | { refusal: Pick<WeftError, 'kind' | 'message' | 'details'> };

/** The entry of a worker thread. A WeftError would lose its class on the way back, so it goes as data. */
export default async function run({ name, input }: { name: keyof Jobs; input: unknown[] }): Promise<Outcome> {
  try {
    return { result: await (jobs[name] as (...input: unknown[]) => unknown)(...input) };
  } catch (error) {
    if (!(error instanceof WeftError)) throw error;
    return { refusal: { kind: error.kind, message: error.message, details: error.details } };
  } finally {
    await collectLargeGarbage();
  }
}
