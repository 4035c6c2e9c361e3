import {
  compose,
  mergeUpdates,
  placeholder,
  type Run,
  Summary,
  scanStructs,
  scanUpdate,
  type Update,
} from '@weft/protocol';
import * as Y from 'yjs';
import type { SetAside } from '../store/snapshots.ts';
import { build, discardWaiting, encode, itemsOf, waitingIn } from './build.ts';
import { describeWaiting, type Waiting } from './waiting.ts';

export interface Folded {
  readonly snapshot: Update;
  readonly setAside: SetAside[];
  readonly waiting: Waiting | undefined;
  /** The deleted content that was dropped from the snapshot, if the caller asked for it. */
  readonly deletedContent?: Uint8Array | undefined;
  /** The updates that were not reached before the deadline. They must be folded into `snapshot` next. */
  readonly rest: Uint8Array[];
}

/** A run this short is taken apart at once, which saves a rebuild if it throws. */
const FEW_STRUCTS = 16;
/** Replaying more steps than this costs more than encoding their result. */
const MOST_STEPS = 200;

const ofRun = (run: Run): Update => compose([run], new Map());

/** Each struct of an update, and each of its deleted ranges, as an update of its own. */
function atoms({ bytes, deletes }: Update): Update[] {
  const parts = scanStructs(bytes).map(ofRun);
  for (const [client, ranges] of deletes) {
    for (let index = 0; index < ranges.length; index += 2)
      parts.push(compose([], new Map([[client, ranges.slice(index, index + 2)]])));
  }
  return parts;
}

function pieces({ runs, deletes }: Update): Update[] {
  return [
    ...runs.flatMap((run) => (run.structs > FEW_STRUCTS ? ofRun(run) : atoms(ofRun(run)))),
    ...[...deletes].map((ofClient) => compose([], new Map([ofClient]))),
  ];
}

/**
 * Applies updates piece by piece, to set aside only the structs that throw. A placeholder takes the clocks of each,
 * so that its client's later edits do not wait for it.
 */
export class Sieve {
  readonly #keepDeleted: boolean;
  /** A Y.Doc that has thrown is unusable. It is made again from this update, and the steps that succeeded since. */
  #base: Uint8Array;
  #steps: ((doc: Y.Doc) => void)[] = [];
  #doc: Y.Doc;
  /** The pieces to apply, as a stack: the next piece is at the end. */
  #todo: Update[] = [];
  readonly #faults: SetAside[] = [];
  /** Items that lie next to or inside one that was set aside. Yjs would discard them. */
  readonly #orphans: Update[] = [];
  readonly #setAsideIds = new Summary();

  constructor(snapshot: Uint8Array, keepDeleted: boolean, earlier: readonly SetAside[]) {
    this.#keepDeleted = keepDeleted;
    this.#base = snapshot;
    this.#doc = build([snapshot], keepDeleted);
    for (const { bytes } of earlier) this.#setAsideIds.add(scanUpdate(bytes));
  }

  sift(updates: readonly Update[], deadline: number): Folded {
    this.#todo = updates.flatMap(pieces).reverse();
    for (let piece = this.#todo.pop(); piece; piece = this.#todo.pop()) {
      const faults = this.#faults.length;
      this.#take(piece);
      if (this.#faults.length === faults) continue;
      if (performance.now() > deadline) break;
      if (this.#steps.length > MOST_STEPS) {
        this.#base = Y.encodeStateAsUpdate(this.#doc);
        this.#steps = [];
      }
    }
    const reason = 'It builds on an item that was set aside';
    return {
      snapshot: encode(this.#doc),
      waiting: describeWaiting(this.#doc),
      setAside: [...this.#faults, ...mergeUpdates(this.#orphans).map(({ bytes }) => ({ bytes, reason }))],
      rest: this.#todo.reverse().map(({ bytes }) => bytes),
    };
  }

  #take(piece: Update): void {
    if (this.#hasOrphan(piece)) {
      if (this.#split(piece)) return;
      this.#orphans.push(piece);
      this.#replace(piece);
      return;
    }
    const error = this.#tryApplying(piece);
    if (error === undefined) return;
    // A good piece also throws if a bad piece was waiting for it.
    if (this.#postponeWaiting()) this.#todo.push(piece);
    else if (!this.#split(piece)) {
      this.#faults.push({ bytes: piece.bytes, reason: error });
      this.#replace(piece);
    }
  }

  #hasOrphan({ bytes }: Update): boolean {
    if (this.#setAsideIds.empty) return false;
    return itemsOf(bytes).some(({ origin, rightOrigin, parent }) =>
      [origin, rightOrigin, parent].some(
        (id) => id instanceof Y.ID && this.#setAsideIds.has(id.client, id.clock),
      ),
    );
  }

  /** Splits a piece into its atoms, and queues them. Returns false if the piece is a single atom. */
  #split(piece: Update): boolean {
    const parts = atoms(piece);
    if (parts.length <= 1) return false;
    for (const part of parts.reverse()) this.#todo.push(part);
    return true;
  }

  #replace({ runs }: Update): void {
    if (runs.length === 0) return;
    const substitute = placeholder({ runs, deletes: new Map() });
    this.#setAsideIds.add(substitute);
    this.#postponeWaiting();
    this.#tryApplying(substitute);
  }

  /** Takes what is waiting out of the Y.Doc, to be tried after all else. Says whether there was any. */
  #postponeWaiting(): boolean {
    const waiting = waitingIn(this.#doc);
    if (!waiting) return false;
    discardWaiting(this.#doc);
    this.#steps.push(discardWaiting);
    this.#todo = pieces(scanUpdate(waiting)).reverse().concat(this.#todo);
    return true;
  }

  /** Returns the error if Yjs throws. The Y.Doc is then as it was before. */
  #tryApplying({ bytes }: Update): string | undefined {
    const step = (doc: Y.Doc): void => Y.applyUpdate(doc, bytes);
    try {
      step(this.#doc);
      this.#steps.push(step);
      return undefined;
    } catch (error) {
      this.#doc = build([this.#base], this.#keepDeleted);
      for (const earlier of this.#steps) earlier(this.#doc);
      return String(error);
    }
  }
}
